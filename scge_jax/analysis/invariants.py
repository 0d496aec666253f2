"""Tests of an equilibrium that need no reference: what theory says must hold there."""

from jax import Array

from scge_jax.analysis.equilibrium import solve
from scge_jax.core.model import Model
from scge_jax.xla.compiling import Workload, program


def invariant_gaps(model: Model) -> dict[str, float]:
    """Solve the model, and return the relative gap in its equations and in each invariant."""
    equilibrium = solve(model)
    gaps = {"Equilibrium": equilibrium.residual, **_gaps(model, equilibrium._unknowns)}
    return {name: abs(float(gap)) for name, gap in gaps.items()}


@program(Workload.ONE_PASS)
def _gaps(model: Model, unknowns: Array) -> dict[str, Array]:
    return model.invariants(unknowns)
