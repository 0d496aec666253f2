"""What the solver is given, and what it reports back."""

import dataclasses
import enum
from typing import Any, ClassVar, NamedTuple, TypeVar

import jax
from jax import Array
from jax.tree_util import Partial

T = TypeVar("T")


class System:
    """A square system of equations F(x) = 0, over a flat vector x.

    A subclass is a pytree of everything that F depends on, and gives `start` and `evaluate`.
    The other members only make a solve faster or surer.
    """

    linear: ClassVar[bool] = False
    """True if one exact step reaches the root."""

    def start(self) -> Array:
        """Return a first guess of x."""
        raise NotImplementedError

    def evaluate(self, unknowns: Array) -> tuple[Array, Any]:
        """Return F(x), and whatever `preconditioner` needs to know about the point x."""
        raise NotImplementedError

    def residual(self, unknowns: Array) -> Array:
        """Return F(x)."""
        return self.evaluate(unknowns)[0]

    def preconditioner(self, point: Any) -> Partial:
        """Return a cheap linear map that is near the inverse of the Jacobian at `point`."""
        return Partial(_identity)

    def step_limit(self) -> Array | float:
        """Return the most that each unknown may move in one step."""
        return 2.0

    def eased(self, fraction: Array) -> "System":
        """Return a system that is easy at fraction 0 and is this one at fraction 1.

        The default is F(x) − (1 − fraction) F(start), whose root at 0 is the start.
        """
        return _Shifted(self, (1 - fraction) * self.residual(self.start()))


def _identity(vector: Array) -> Array:
    return vector


def pytree(cls: type[T]) -> type[T]:
    """Register a dataclass as a pytree. Fields made by `static()` are not leaves."""
    return jax.tree_util.register_dataclass(cls)


def static() -> Any:
    """Declare a dataclass field that is fixed at compile time."""
    return dataclasses.field(metadata={"static": True})


@pytree
@dataclasses.dataclass(frozen=True)
class _Shifted(System):
    system: System
    offset: Array

    def evaluate(self, unknowns: Array) -> tuple[Array, Any]:
        residual, point = self.system.evaluate(unknowns)
        return residual - self.offset, point

    def preconditioner(self, point: Any) -> Partial:
        return self.system.preconditioner(point)

    def step_limit(self) -> Array | float:
        return self.system.step_limit()


class Status(enum.IntEnum):
    """How a solve ended."""

    CONVERGED = 0
    INVALID = 1
    UNDEFINED = 2
    STALLED = 3
    OUT_OF_STEPS = 4


class Options(NamedTuple):
    """Choices that are fixed at compile time."""

    method: str = "auto"
    max_steps: int = 1000


class Report(NamedTuple):
    """The state in which a solve ended."""

    status: Array
    error: Array
    """The largest absolute residual."""
    worst: Array
    """The position of that residual."""
    steps: Array
    """Evaluations of the residual."""
    products: Array
    """Products with the Jacobian, in Krylov solves."""
    reached: Array
    """The largest fraction of the shock that was solved."""
