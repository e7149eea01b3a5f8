"""The coordinates in which a convolution is diagonal."""

from collections.abc import Callable

import numpy as np

from inertial._arrays import Array, norm, read_only
from inertial._methods.protocol import Equation
from inertial._operators.counted import from_diagonal
from inertial._operators.spectrum import Spectrum


def diagonalised(
    spectrum: Spectrum, y: Array, x0: Array | None
) -> tuple[Equation, Callable[[Array], Array]]:
    """An equation in which A is diagonal, x₀ is zero and all is real, and the way back.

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
    return Equation(A, data, read_only(np.zeros_like(data)), data, y.size), restore
