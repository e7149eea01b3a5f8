"""What a method is given, and what it gives back."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, Protocol

from inertial._solver.arrays import Array
from inertial._solver.operators.bidiagonal import GolubKahan
from inertial._solver.operators.convolution import Convolution
from inertial._solver.operators.counted import CountedOperator
from inertial._solver.operators.diagnostics import safe_norm
from inertial._solver.operators.proximal import Proximal
from inertial._solver.operators.sharing import shared

# The coordinates of x in which a method runs: the user's; any orthonormal ones; the Fourier modes
# of a blur; or the singular vectors of A.
Coordinates = Literal["user's", "any", "modes", "singular"]


@dataclass(frozen=True, eq=False)
class Groundwork:
    """What an earlier stage of a solve has paid for, and our methods may reuse."""

    basis: GolubKahan | None = None
    """Started from the initial residual, as inferring the noise level leaves it."""
    is_inferred: bool = False
    """Whether the target was inferred. It then allows for the last step to overshoot it."""
    stops_by_gain: bool = False
    """Whether the run ends by its multipliers, so that the target is only a guide to accuracy."""
    has_unused_modes: bool = False
    """Whether A is an open blur, which a method could have asked to have in its Fourier modes."""
    blur: Convolution | None = None
    """A itself, if it is a blur and the equation is in pixels."""
    safety_factor: float = 1.0
    """The target as a multiple of the noise level."""


@dataclass(frozen=True, eq=False)
class Equation:
    """``A x = y`` as a method sees it: flat, read-only vectors in double precision.

    Attributes
    ----------
    A
        A SciPy ``LinearOperator`` that counts its products.
    y, x0, initial_residual
        The data, the first iterate, and ``y − A x0``.
    unknowns
        The size of the user's x, which a change of coordinates may have shortened.
    bounds
        ``None``, or the least and the greatest x, for ``numpy.clip``. ``x0`` lies between them.
    penalty
        ``None``, or an object with ``value(x)``, which is R(x), and ``prox(v, weight)``, which is
        ``argmin weight · R(x) + ‖x − v‖²/2`` within the bounds.
    target
        The residual at which the run will stop, or 0 if that is not known. A method may use it
        to avoid needless accuracy.
    groundwork
        For the built-in methods. Its contents may change between releases.
    """

    A: CountedOperator
    y: Array
    x0: Array
    initial_residual: Array
    unknowns: int
    _: KW_ONLY
    bounds: tuple[Array, Array] | None = None
    penalty: Proximal | None = None
    target: float = 0.0
    groundwork: Groundwork = field(default=Groundwork(), repr=False)

    def norm(self) -> float:
        """An estimate of ‖A‖ from above. Its products are counted."""
        return shared("norm", self.A, lambda: safe_norm(self.A))


@dataclass(slots=True, eq=False)
class Iterate:
    """An iterate, with whatever the method knows about it.

    Attributes
    ----------
    x
        A flat vector. The driver copies it.
    residual
        ‖A x − y‖. Without it the driver spends a product to find it.
    drift
        How far ``residual`` may be from the true one. The driver confirms any stop that this
        leaves in doubt.
    alpha, multiplier
        The weights of the momentum and of the gradient in the step that gave ``x``.
    cg_steps
        The number of inner iterations that this one step took, if the method has an inner solve.
        The driver adds them up in ``Result.cg_steps`` and in the history. They are only reported:
        the products that they took are counted by ``equation.A``.
    """

    x: Array
    residual: float | None = None
    _: KW_ONLY
    drift: float = math.inf
    alpha: float = math.nan
    multiplier: float = math.nan
    cg_steps: int = 0


class Method(Protocol):
    """Anything with an ``iterates`` generator.

    A method that uses only products, linear combinations and inner products may set the
    attribute ``unitarily_invariant = True``, to be run where a convolution is diagonal.
    One that keeps every iterate within ``equation.bounds`` sets ``keeps_bounds = True``, and
    one that uses ``equation.penalty`` sets ``takes_penalty = True``. One that wraps a built-in
    Tikhonov method copies its attribute ``works_in``, which names the coordinates that it needs.

    Examples
    --------
    >>> from inertial import solve
    >>> class Richardson:
    ...     def iterates(self, equation):
    ...         x = equation.x0
    ...         while True:
    ...             x = x + 0.25 * (equation.y - equation.A @ x)
    ...             yield x
    >>> solve([[2.0]], [8.0], Richardson(), delta=1.0).x
    array([3.5])
    """

    def iterates(self, equation: Equation) -> Iterator[Iterate | Array]:
        """Yield x₁, x₂, …. Return only at a fixed point; the driver decides when to stop."""
        ...


class StalledError(Exception):
    """A method cannot go on, although it has not reached a fixed point."""
