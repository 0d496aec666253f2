"""The applied model's inputs as plain arrays, which need not balance yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from scge_jax.core import settings
from scge_jax.core.labels import Labels
from scge_jax.core.model import require_model
from scge_jax.core.parameters import check_size
from scge_jax.errors import InputError
from scge_jax.models.applied.model import Applied
from scge_jax.models.applied.options import INSTITUTIONS
from scge_jax.models.dynamic.model import Dynamic

MONEY = tuple(n for n, p in Applied.parameters.items() if p.benchmark and n not in INSTITUTIONS)
"""The names of the money tables that make up the benchmark's two balances."""


@dataclass(frozen=True)
class Benchmark:
    """Money tables with their labels. `benchmark["freight"]` is 0 if there is no such table."""

    labels: Labels
    money: Mapping[str, np.ndarray]
    """Each has the full shape of the parameter of its name."""
    others: Mapping[str, Any] = field(default_factory=dict)
    """The elasticities, shocks, paths and settings that are not at their defaults."""

    @classmethod
    def of(cls, model: Applied) -> "Benchmark":
        """Take a model apart."""
        require_model(model)
        if not isinstance(model, Applied) or model.kind not in (Applied.kind, Dynamic.kind):
            raise InputError(f"this needs an applied model's tables; this one is {model.kind}.")
        given = {
            name: model.array(name)
            for name in model.parameters
            if not model.is_default(name) or model.turns_option_on(name)
        }
        money = {name: given.pop(name) for name in (*MONEY, *INSTITUTIONS) if name in given}
        return cls(model.labels, money, given | model.chosen_settings())

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self.money:
            return self.money[name]
        shape = self.labels.shape(Applied.parameters[name].axes)
        check_size(name, shape)
        return np.broadcast_to(0.0, shape)

    @property
    def carrier(self) -> int | None:
        """The position of the transport sector, if one is named."""
        name = self.others.get("transport_sector")
        return None if name is None else self.labels.position("sector", name)

    def non_traded(self) -> np.ndarray:
        """Return a mask of the sectors whose output stays in its region."""
        listed = settings.sectors(self.others.get("non_traded"), self.labels)
        return np.isin(self.labels["sector"], listed or ())

    def with_non_traded(self, mask: np.ndarray) -> "Benchmark":
        """Return the benchmark with these sectors, and no others, listed as non-traded."""
        names = tuple(
            name for name, is_in in zip(self.labels["sector"], mask, strict=True) if is_in
        )
        return replace(self, others={**self.others, "non_traded": names or None})

    def with_money(self, **tables: np.ndarray) -> "Benchmark":
        """Return the benchmark with some money tables replaced."""
        return replace(self, money={**self.money, **tables})

    def with_institutions(self, old: "Benchmark", parent: Any = slice(None)) -> "Benchmark":
        """Give each region the institutions of its `parent` in `old`, in proportion to its size.

        Each buyer keeps its part of every good's final demand, and each owner of every factor.
        """

        def ratio(name: str, *summed: int) -> np.ndarray:
            new, before = (each[name].clip(min=0).sum(axis=summed) for each in (self, old))
            return np.divide(new, before[parent], out=np.zeros(new.shape), where=before[parent] > 0)

        tables = {}
        for name in old.money.keys() & set(INSTITUTIONS):
            axes, cells = Applied.parameters[name].axes, old[name][parent]
            if "sector" in axes or "factor" in axes:
                scale = ratio("final_demand") if "sector" in axes else ratio("value_added", 2)
            else:
                scale = ratio("value_added", 1, 2)
            tables[name] = cells * (scale[:, None] if "household" in axes else scale)
        return self.with_money(**tables)

    def sales(self) -> np.ndarray:
        """Return Y [region, sector]: trade out and exports, and freight for the carrier."""
        sales = self["trade"].sum(axis=1) + self["exports"]
        if self.carrier is not None:
            sales[:, self.carrier] += self["freight"].sum(axis=(1, 2))
        return sales

    def totals(self) -> dict[str, float]:
        """Return output, and the sum of each table that is not all 0."""
        sums = {name: float(self[name].sum()) for name in MONEY if self[name].any()}
        return {"output": float(self.sales().sum()), **sums}

    def to_model(self, **values: Any) -> Applied:
        """Make the model, which checks the balances. `values` add to or override `others`."""
        required = {name: self[name] for name in MONEY if Applied.parameters[name].required}
        tables = {name: table for name, table in self.money.items() if table.any()}
        labels = {f"{kind}s": names for kind, names in self.labels.sets.items()}
        kind = Dynamic if "year" in self.labels.sets else Applied
        return kind(**labels, **required | tables, **{**self.others, **values})
