"""The one step from the user's arrays to the ``Equation`` that methods see, and back.

Nothing after this step reads the user's y, or counts its rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inertial._arrays import Array, norm, read_only
from inertial._checks import check_finite
from inertial._methods.protocol import Equation
from inertial._operators.convolution import Convolution
from inertial._operators.counted import CountedOperator
from inertial._operators.inputs import Inputs
from inertial._solver.spectral import diagonalised


class Picture(NamedTuple):
    """A deblurring problem in pixels, whatever the equation's coordinates."""

    A: Convolution
    y: Array
    residual: Callable[[], Array]
    """``y − A x₀`` as an image. Any product that this takes is counted."""


@dataclass(frozen=True, eq=False)
class Prepared:
    equation: Equation
    restore: Callable[[Array], Array]
    """Turns an iterate into a new array in the user's coordinates and shape."""
    data_count: int
    """The number of independent data, m."""
    picture: Picture | None = None

    @property
    def data_norm(self) -> float:
        """‖y‖, which sets the size of rounding errors."""
        return norm(self.picture.y if self.picture else self.equation.y)

    @property
    def misfit(self) -> float:
        """‖y − A x₀‖: what there is to explain."""
        return norm(self.equation.initial_residual)


def prepare(inputs: Inputs, *, may_rotate: bool) -> Prepared:
    A, y, x0 = inputs.A, inputs.y.astype(inputs.dtype, copy=False), _start(inputs)
    if not isinstance(A, Convolution):
        return Prepared(*_natural(A, y, x0, inputs), y.size)
    if may_rotate and not inputs.bounds and (spectrum := A._spectrum(y.dtype)) is not None:
        equation, restore = diagonalised(spectrum, y, x0)
    else:
        counted = CountedOperator(A.shape, np.dtype(A.dtype), A._matvec, A._rmatvec)
        equation, restore = _natural(counted, y, x0, inputs)

    def residual() -> Array:
        if equation.A.diagonal is None:
            return equation.initial_residual.reshape(y.shape)
        equation.A.products += x0 is not None
        return y if x0 is None else np.asarray(y - A @ x0)

    return Prepared(equation, restore, y.size, Picture(A, y, residual))


def _start(inputs: Inputs) -> Array | None:
    """x₀ within the bounds, or None if it is zero."""
    x0 = inputs.x0
    if inputs.bounds:
        flat = np.zeros(inputs.A.shape[1]) if x0 is None else x0.ravel()
        x0 = flat.clip(*inputs.bounds).reshape(inputs.x_shape)
    return x0 if x0 is not None and x0.any() else None


def _natural(
    A: CountedOperator, y: Array, x0: Array | None, inputs: Inputs
) -> tuple[Equation, Callable[[Array], Array]]:
    y = read_only(y.ravel())
    if x0 is None:
        start, residual = np.zeros(A.shape[1], y.dtype), y
    else:
        start = x0.astype(y.dtype).ravel()
        with np.errstate(over="ignore", invalid="ignore"):
            residual = y - A.apply(start)
        check_finite("A @ x0", residual)
    equation = Equation(
        A, y, read_only(start), read_only(residual), start.size, bounds=inputs.bounds
    )
    return equation, lambda x: x.reshape(inputs.x_shape).copy()
