"""The GTAP model's blocks, calibrated to its database. Routes are [sector, destination, origin]."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.blocks import Cde, Group, Nest, Tax
from scge_jax.blocks.ces import Elasticity
from scge_jax.core.arrays import divide
from scge_jax.core.labels import spelling
from scge_jax.core.model import Model
from scge_jax.core.parameters import namespace
from scge_jax.models.gtap.tables import BUYERS, ORIGINS, RATES, SHOCKS

PLACES: dict[str, Any] = dict(zip(BUYERS, (slice(-3), -3, -2, -1), strict=True))
"""The buyers' places in [region, buyer, sector]."""
FIRMS, PRIVATE, GOVERNMENT, INVESTMENT = PLACES.values()


def by_buyer(table: Callable[[str], Any], pattern: str) -> Any:
    """Join the tables whose names fit a pattern such as vd?b, as [region, buyer, sector]."""
    firms, *final = (table(pattern.replace("?", buyer)) for buyer in BUYERS)
    parts = [firms, *(each[:, None] for each in final)]
    return namespace(*parts).concatenate(parts, axis=1)


def shock(model: Model, variable: str) -> Any:
    """Return the product of the shocks that move a variable, with its axes, or else 1."""
    declared = {name: each.axes for name, each in SHOCKS.items() if each.moves == variable}
    axes = next(iter(declared.values()))
    ratios = [
        getattr(model, name)[tuple(slice(None) if axis in own else None for axis in axes)]
        for name, own in declared.items()
        if model.is_given(name)
    ]
    ratios += [
        (1 + getattr(model, name)) / (1 + model.derive(name))
        for name, each in RATES.items()
        if each.moves == variable and model.is_given(name)
    ]
    return math.prod(ratios, start=np.ones((1,) * len(axes)))


def benchmark_rate(model: Model, name: str) -> Any:
    """Return the database's tariff or export tax as a rate. It is 0 on a route without trade."""
    base, paid = model.array("vxsb"), model.array("vfob")
    if name == "tariff_rate":
        base, paid = paid + model.array("vtwr").sum(axis=3), model.array("vmsb")
    return (paid - base) / (base + (base == 0))


def is_kind(model: Model, kind: str) -> np.ndarray:
    """Say which factors have this mobility."""
    chosen = {} if model.mobility == "mobile" else model.mobility
    return np.array([chosen.get(name, "mobile") == kind for name in model.labels["factor"]])


def capital_of(model: Model) -> int | None:
    """Return the position of the factor that investment adds to."""
    names, wanted = list(map(spelling, model.labels["factor"])), model.capital_factor or "capital"
    return names.index(spelling(wanted)) if spelling(wanted) in names else None


def margins_of(model: Model) -> np.ndarray:
    """Return [margin, sector]: 1 for the commodity that each margin is."""
    at = model.labels.positions("sector", model.labels["margin"])
    return np.eye(len(model.labels["sector"]))[at]


def benchmark_cif(model: Model) -> Array:
    """Return vcif as [sector, destination, origin]. It is added up anew, without its rounding."""
    return sum(model.vtwr.T, model.vfob.T)


class Economy(NamedTuple):
    """The nests and taxes. A tax has the scenario's rate."""

    products: Nest
    technology: Nest
    value_added: Nest
    sourcing: Nest
    imports: Nest
    shipping: Nest
    private: Cde
    government: Nest
    investment: Nest
    output_tax: Tax
    purchase_tax: dict[str, Tax]
    """By origin, on [region, buyer, sector]."""
    export_tax: Tax
    tariff: Tax
    goods_share: Array
    """Of a route's value at the border."""
    margin_share: Array


def calibrate(model: Model) -> Economy:
    """Take shares and tax rates from the database."""

    def table(name: str) -> Array:
        return getattr(model, name)

    def sigma(name: str, values: Any = None) -> Elasticity:
        return Elasticity(table(name) if values is None else values, model._form(name))

    def tax(base: Array, paid: Array, power: Any) -> Tax:
        levied = Tax.on(base, paid - base)
        return levied if _is_one(power) else levied.times(power)

    paid = {name: by_buyer(table, f"v{origin}?p") for origin, name in ORIGINS.items()}
    sourcing = Nest.ces(sigma("esbd", model.esbd[:, None]), **paid)
    bought, value_added = sourcing.value, Nest.ces(sigma("esbv"), factors=Group(model.evfp))
    intermediate = Nest.ces(sigma("esbc"), goods=Group(bought[:, FIRMS]))
    at_border = benchmark_cif(model)
    margin_share = divide(model.vtwr.T, at_border)
    return Economy(
        products=Nest.ces(sigma("etrq"), goods=Group(model.maks)),
        technology=Nest.ces(sigma("esbt"), inputs=intermediate, value_added=value_added.value),
        value_added=value_added,
        sourcing=sourcing,
        imports=Nest.ces(sigma("esbm", model.esbm.T), origins=Group(model.vmsb.T)),
        shipping=Nest.ces(sigma("esbs"), regions=Group(model.vst.T)),
        private=Cde.calibrate(bought[:, PRIVATE], model.subp, model.incp),
        government=Nest.ces(sigma("esbg"), goods=Group(bought[:, GOVERNMENT])),
        investment=Nest.ces(sigma("esbi", 0.0), goods=Group(bought[:, INVESTMENT])),
        output_tax=tax(model.maks, model.makb, shock(model, "to")),
        purchase_tax={
            name: tax(by_buyer(table, f"v{origin}?b"), paid[name], _purchase_tax(model, origin))
            for origin, name in ORIGINS.items()
        },
        export_tax=tax(model.vxsb.T, model.vfob.T, shock(model, "txs").T),
        tariff=tax(at_border, model.vmsb.T, shock(model, "tms").T),
        goods_share=divide(model.vfob.T, at_border, 1.0),
        margin_share=margin_share,
    )


def _is_one(*powers: Any) -> bool:
    return all(isinstance(power, np.ndarray) and (power == 1).all() for power in powers)


def _purchase_tax(model: Model, origin: str) -> Any:
    powers = {buyer: shock(model, f"t{buyer}{origin}") for buyer in BUYERS}
    powers["p"] = powers["p"] * shock(model, "tpreg")[:, None]
    if _is_one(*powers.values()):
        return np.ones(())
    shapes = {buyer: getattr(model, f"vd{buyer}b").shape for buyer in BUYERS}
    return by_buyer(lambda buyer: jnp.broadcast_to(powers[buyer], shapes[buyer]), "?")
