"""What `estimate` returns."""

import itertools
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import scipy

from scge_jax.analysis.distributions import SamplingDistribution
from scge_jax.analysis.estimation.bootstrap import bootstrapped
from scge_jax.analysis.estimation.inference import Inference, Information
from scge_jax.analysis.estimation.search import SearchResult
from scge_jax.analysis.free import FreeParameters
from scge_jax.analysis.labelled import attributes
from scge_jax.core.model import Model
from scge_jax.core.provenance import Step
from scge_jax.errors import InputError, SolveError, listing, note
from scge_jax.late import xarray

_MOST_REPLICATIONS = 100_000
_STATISTICS = ["estimate", "standard_error", "low", "high"]


class Bootstrap(NamedTuple):
    """Estimates on reweighted data, by name. A replication that failed is NaN."""

    draws: dict[str, np.ndarray]
    """Axis 0 is the replication."""
    standard_errors: dict[str, np.ndarray]
    failed: int


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Estimates and their precision, as NumPy arrays by parameter or covariate.

    Each array has the axes that were left free, in the parameter's order. A number that the data
    cannot identify, or whose estimate does not exist, is NaN and has an infinite standard error.
    """

    model: Any
    """The model at the estimates; a list if a list was given."""
    converged: bool
    """The search reached the optimum of the numbers that have one. It is false if none has."""
    loss: float
    evaluations: int
    """Of the loss and its gradient, over all starts."""
    start_losses: np.ndarray
    """The loss at which each start converged, or NaN."""
    _free: FreeParameters
    _best: SearchResult
    _inference: Inference
    _clusters: np.ndarray | None
    _warnings: dict[str, str]
    """Of the flags that are up at the estimates."""

    @property
    def names(self) -> list[str]:
        """The name of each free number, in the order of `covariance`."""
        return self._free.names()

    @property
    def estimates(self) -> dict[str, np.ndarray]:
        """The values that fit best."""
        return self._free.split(self._identified(self._found.values))

    @property
    def standard_errors(self) -> dict[str, np.ndarray]:
        """Robust or clustered. NaN for a number on its bound, or if the fit did not converge."""
        errors = np.sqrt(np.diag(self.covariance))
        return self._free.split(np.where(self._inference.identified, errors, np.inf))

    @property
    def covariance(self) -> np.ndarray:
        """Of all the free numbers."""
        return self._inference.covariance * (1.0 if self.converged else np.nan)

    @property
    def unidentified(self) -> list[str]:
        """A sentence for each number, or combination, that the data cannot pin down."""
        return [*self._inference.separation, *self._inference.unidentified]

    @property
    def nonexistent(self) -> list[str]:
        """The names of the numbers that have no finite estimate, as under separation."""
        return list(itertools.compress(self.names, self._inference.nonexistent))

    @property
    def observed(self) -> dict[str, np.ndarray]:
        """The data that were used, with the scenario in front. Other cells are NaN."""
        data = self._found.problem.data
        return {d.result: np.where(np.asarray(d.weight) > 0, d.values, np.nan) for d in data}

    @property
    def fitted(self) -> dict[str, np.ndarray]:
        """The model's counterpart to each cell of `observed`."""
        return dict(zip(self.observed, self._found.fitted, strict=True))

    @property
    def diagnostics(self) -> dict[str, dict[str, float]]:
        """For each observed result: its cells and zeros, the root mean squared error, and R²."""
        found = {}
        for (name, observed), fitted in zip(self.observed.items(), self._found.fitted, strict=True):
            used = ~np.isnan(observed)
            error, spread = np.mean((fitted - observed)[used] ** 2), np.var(observed[used])
            found[name] = {
                "cells": int(used.sum()),
                "zeros": int(np.sum(observed == 0)),
                "rmse": float(np.sqrt(error)),
                "r_squared": float(1 - error / spread) if spread else np.nan,
            }
        return found

    def intervals(self, level: float = 0.95) -> dict[str, np.ndarray]:
        """Return confidence intervals from Student's t. Axis 0 holds the low and the high end."""
        if not 0 < level < 1:
            raise InputError("level must be between 0 and 1, as in 0.95.")
        width = scipy.special.stdtrit(max(self._inference.freedom, 1), (1 + level) / 2)
        errors = np.sqrt(np.diag(self.covariance))
        return self._free.split(self._found.values + np.outer([-width, width], errors))

    def bootstrap(
        self,
        replications: int = 200,
        *,
        seed: int = 0,
        progress: bool | None = None,
        scheduler: Any = None,
    ) -> Bootstrap:
        """Fit again many times under `vmap`, with a random weight on each cell or cluster.

        `scheduler` is the address of a Dask scheduler, or a `Client`, to do the work.
        """
        if not isinstance(replications, Integral) or not 2 <= replications <= _MOST_REPLICATIONS:
            raise InputError(f"a bootstrap takes from 2 to {_MOST_REPLICATIONS:,} replications.")
        if not self.converged:
            raise SolveError("the fit did not converge, so there is nothing to bootstrap.")
        draws = bootstrapped(self._best, self._clusters, replications, seed, scheduler, progress)
        solved = ~np.isnan(draws).any(axis=1)
        if failed := int(np.sum(~solved)):
            note(f"{failed:,} of {replications:,} replications did not converge, and are NaN.")
        errors = draws[solved].std(axis=0, ddof=1) if solved.sum() > 1 else np.nan
        errors = np.where(self._inference.identified, errors, np.inf)
        split = self._free.split
        return Bootstrap(split(self._identified(draws)), split(errors), failed)

    def to_dataset(self) -> "xarray.Dataset":
        """Return each estimate with its labels, its standard error and its 95% interval."""
        errors, intervals, arrays = self.standard_errors, self.intervals(), {}
        for group, value in zip(self._free.groups, self.estimates.values(), strict=True):
            rows = np.stack([value, errors[group.name], *intervals[group.name]])
            labels = {"statistic": _STATISTICS, **group.cells.coordinates()}
            arrays[group.name] = xarray.DataArray(rows, labels, list(labels))
        aligned = xarray.align(*arrays.values(), join="outer")
        facts = {"converged": int(self.converged), "loss": self.loss, **self._attributes}
        return xarray.Dataset(dict(zip(arrays, aligned, strict=True)), attrs=facts)

    def _statistics(self) -> np.ndarray:
        """Return the estimates, standard errors and 95% intervals as rows, over `names`."""
        arrays = (self.estimates, self.standard_errors, self.intervals())
        return np.vstack([self._free.joined(each) for each in arrays])

    @property
    def _first(self) -> Model:
        return self.model[0] if isinstance(self.model, list) else self.model

    @property
    def _attributes(self) -> dict[str, str]:
        return attributes(self._first, self._warnings)

    def _recorded(self, model: Model) -> Model:
        """Add the estimation to the record of a model that holds these values."""
        data = (f"{row['cells']:,} cells of {name}" for name, row in self.diagnostics.items())
        notes = [f"Estimated from {listing(data)}: {listing(self.names)}."]
        notes += [f"Some values are arbitrary, since {said}" for said in self.unidentified[:10]]
        if not self.converged and not self.nonexistent:
            notes.append("The search did not converge, so its values are no estimates.")
        return model._with_provenance((*model.provenance, Step("Estimation", tuple(notes))))

    def _distribution(self) -> SamplingDistribution:
        absent = tuple(itertools.compress(self.names, ~self._inference.identified))
        terms, labels = self._free.terms, self._first.labels
        return SamplingDistribution(
            self.names, terms, self._found.values, self.covariance, absent, labels
        )

    @property
    def _found(self) -> Information:
        assert self._best.found is not None
        return self._best.found

    def _identified(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._inference.identified, values, np.nan)

    def __repr__(self) -> str:
        names = ", ".join(group.name for group in self._free.groups)
        return f"<Fit (converged: {self.converged}, loss: {self.loss:.3g}) of {names}>"
