"""What the solver is given, and what it reports back."""

import dataclasses
import enum
import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

T = TypeVar("T")


LinearMap = Callable[[Array], Array]


def _identity(vector: Array) -> Array:
    return vector


class Linearization(NamedTuple):
    """A system at one point. The functions put off work that the last step never needs."""

    residual: Array
    jacobian: Callable[[], LinearMap]
    preconditioner: Callable[[], Partial] = lambda: Partial(_identity)
    """Returns a cheap linear map that is near the Jacobian's inverse."""
    matrix: Callable[[], Array] | None = None
    """Returns the Jacobian whole, if that is cheaper than a product for each column."""
    step: Callable[[], Array] | None = None
    """Returns the step, for a system that solves its own linear equations."""


class System:
    """A square system of equations F(x) = 0, over a flat vector x.

    A subclass is a pytree of everything that F depends on, and gives `start`, and `residual` or
    `linearize`. The other members only make a solve faster or surer.
    """

    linear: ClassVar[bool] = False
    """True if one exact step reaches the root."""
    adjusts: ClassVar[bool] = False
    """True if it gives `with_inertia`."""

    def start(self) -> Array:
        """Return a first guess of x."""
        raise NotImplementedError

    def size(self) -> int:
        """Return the number of unknowns."""
        return jax.eval_shape(type(self).start, self).size

    def residual(self, unknowns: Array) -> Array:
        """Return F(x)."""
        return self.linearize(unknowns).residual

    def linearize(self, unknowns: Array) -> Linearization:
        """Return F(x) and the Jacobian there. The default takes it from JAX."""
        residual, product = jax.linearize(self.residual, unknowns)
        return Linearization(residual, lambda: product)

    def approximate_inverse(self, unknowns: Array) -> Partial | None:
        """Return a map so near the Jacobian's inverse that quasi-Newton steps can rest on it."""
        return None

    def move(self, unknowns: Array, step: Array) -> Array:
        """Return the point that a step leads to: x + step, to first order."""
        return unknowns + step

    def step_limit(self) -> Array | float:
        """Return the most that each unknown may move in one step. A linear system needs no cap."""
        return math.inf if self.linear else 2.0

    def prepared(self) -> "System":
        """Return the same system, with whatever all steps share worked out once."""
        return self

    def homotopy(self, fraction: Array) -> "System":
        """Return a system that is easy at fraction 0 and is this one at fraction 1.

        The default is F(x) − (1 − fraction) F(start), whose root at 0 is the start.
        """
        return _Shifted(self, (1 - fraction) * self.residual(self.start()))

    def presolve(self, unknowns: Array, again: Array) -> Array:
        """Return a better guess, by slow but sure means. `again` is true after a first attempt."""
        return unknowns

    def needs_presolve(self) -> Array | bool:
        """Say whether, unless `presolve` found it, a point with a small residual may be no root."""
        return False

    def at_corner(self, unknowns: Array) -> Array | bool:
        """Say whether an adjustment is heading for a corner, where no root lies."""
        return False

    def with_inertia(self, inertia: Array) -> "System":
        """Return the system with inertia · max |F| added to a part of its Jacobian's diagonal.

        Its steps then follow an adjustment over time, in which those unknowns move slowly and the
        rest keep up. Near a root they are Newton's again. At 0 it is this system.
        """
        raise NotImplementedError


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Declare a field of a `pytree` that is fixed at compile time."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """Make a class a frozen dataclass, whose fields are the leaves of a pytree."""
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))


@pytree
class _Shifted(System):
    system: System
    offset: Array

    def linearize(self, unknowns: Array) -> Linearization:
        local = self.system.linearize(unknowns)
        return local._replace(residual=local.residual - self.offset)

    def step_limit(self) -> Array | float:
        return self.system.step_limit()


class Status(enum.IntEnum):
    """How a solve ended."""

    CONVERGED = 0
    INVALID = 1
    UNDEFINED = 2
    STALLED = 3
    OUT_OF_STEPS = 4


class Search(enum.Enum):
    """How hard a solve tries. Each level takes longer to compile than the one before."""

    NONE = "The guess is the root, and only needs its derivatives."
    DIRECT = "One run of Gauss-Newton, on the whole shock."
    FULL = "Continuation too, and whatever else the system offers."


class Options(NamedTuple):
    """How to solve. The two limits may be traced."""

    method: str = "auto"
    max_steps: Any = 3000
    tolerance: Any = 1e-10
    search: Search = Search.FULL


class Report(NamedTuple):
    """The state in which a solve ended."""

    status: Array
    error: Array
    """The largest absolute residual, under the whole shock."""
    worst: Array
    """The position of that residual."""
    steps: Array
    """Evaluations of the residual."""
    products: Array
    """Products with the Jacobian, in Krylov solves."""
    reached: Array
    """The largest fraction of the shock that was solved."""

    @classmethod
    def initial(cls) -> "Report":
        """Return the report before the first step."""
        count, nothing = jnp.int32(0), jnp.float64(0)
        return cls(jnp.int32(Status.OUT_OF_STEPS), nothing, count, count, count, nothing)
