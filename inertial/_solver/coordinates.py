"""From the user's arrays to an ``Equation``, and from its iterates back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inertial._arrays import Array, norm, read_only
from inertial._checks import check_finite
from inertial._methods.protocol import Equation
from inertial._operators.convolution import Convolution
from inertial._operators.counted import CountedOperator, from_diagonal
from inertial._operators.inputs import Inputs
from inertial._operators.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Coordinates:
    equation: Equation
    restore: Callable[[Array], Array]
    """Turns an iterate into a new array in the user's coordinates and shape."""


def choose_coordinates(inputs: Inputs, *, may_rotate: bool) -> Coordinates:
    A = inputs.A
    x0 = inputs.x0 if inputs.x0 is not None and inputs.x0.any() else None
    y = inputs.y.astype(inputs.dtype, copy=False)
    if not isinstance(A, Convolution):
        return _natural(A, y, x0, inputs.x_shape)
    if may_rotate and (spectrum := A._spectrum(y.dtype)) is not None:
        return _spectral(spectrum, y, x0)
    counted = CountedOperator(A.shape, np.dtype(A.dtype), A._matvec, A._rmatvec)
    return _natural(counted, y, x0, inputs.x_shape)


def _natural(A: CountedOperator, y: Array, x0: Array | None, shape: tuple[int, ...]) -> Coordinates:
    y = read_only(y.ravel())
    if x0 is None:
        start, residual = np.zeros(A.shape[1], y.dtype), y
    else:
        start = x0.astype(y.dtype).ravel()
        with np.errstate(over="ignore", invalid="ignore"):
            residual = y - A.apply(start)
        check_finite("A @ x0", residual)
    equation = Equation(A, y, read_only(start), read_only(residual), start.size)
    return Coordinates(equation, lambda x: x.reshape(shape).copy())


def _spectral(spectrum: Spectrum, y: Array, x0: Array | None) -> Coordinates:
    """Coordinates in which A is diagonal, x₀ is zero, and everything is real.

    Each mode is rotated until its eigenvalue and its residual are both non-negative. The modes
    that A annihilates never change, so one last coordinate holds all of their residual.
    """
    coefficients = np.ascontiguousarray(spectrum.forward(y))
    if x0 is not None:
        coefficients -= spectrum.eigenvalues * spectrum.forward(x0)
    flat, layout, dtype = coefficients.ravel(), coefficients.shape, coefficients.dtype
    directions = flat[spectrum.active]
    flat[spectrum.active] = 0
    data = np.append(np.abs(directions), norm(flat))
    data *= spectrum.weight
    directions *= spectrum.phases
    directions *= 1 / np.maximum(data[:-1], np.finfo(float).tiny)

    def restore(z: Array) -> Array:
        change = np.zeros(layout, dtype)
        change.ravel()[spectrum.active] = z[:-1] * directions
        image = spectrum.inverse(change)
        if x0 is not None:
            image += x0
        return image

    A = from_diagonal(np.append(spectrum.singular_values, 0.0))
    A.products = int(x0 is not None)
    data = read_only(data)
    return Coordinates(Equation(A, data, read_only(np.zeros_like(data)), data, y.size), restore)
