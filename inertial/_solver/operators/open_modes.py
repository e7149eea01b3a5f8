"""Coordinates in which a blur with open boundaries is nearly diagonal."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property

import numpy as np

from inertial._solver.arrays import Array
from inertial._solver.operators.window import Window, variance_of

MOST_COLOURS = 4

_is_single = ContextVar("is_single", default=False)


@contextmanager
def single_precision(is_allowed: bool) -> Iterator[None]:
    """Within this, the modes of a real open blur are in single precision, and so is the result."""
    token = _is_single.set(is_allowed)
    try:
        yield
    finally:
        _is_single.reset(token)


class OpenModes:
    """An open blur, in the orthonormal Fourier coordinates of the grid that holds its scene.

    A product then takes one FFT, not two, and the periodic blur on that grid is diagonal. Colours
    come first in x and y, and are transformed one at a time, which saves time and memory.
    Each product has the precision of its argument.
    """

    def __init__(self, window: Window, is_complex: bool) -> None:
        self._window = window
        has_colours = len(window.image) > 1 and len(window.image) - 1 not in window.grid
        self._has_colours = has_colours and window.image[-1] <= MOST_COLOURS
        plane = slice(-1 if self._has_colours else None)
        self._image = window.image[plane]
        self._colours = window.image[-1] if self._has_colours else 1
        self.dtype = np.dtype(complex if is_complex else np.float32 if _is_single.get() else float)
        """That of the data and of x."""
        transfer = window.transfer.reshape(window.transfer.shape[plane])
        self._transfer: Array = transfer.astype(np.result_type(self.dtype, 1j), copy=False)
        self.layout = tuple(
            int(self._transfer.shape[axis]) if axis in window.grid else length
            for axis, length in enumerate(self._image)
        )
        # A real FFT keeps one of each pair of conjugate modes, but all of those on these two edges.
        ends = [0] if window.grid[window.inner] % 2 else [0, -1]
        self._edges = [(slice(None),) * window.inner + (end,) for end in ends if not is_complex]
        self._unit = math.sqrt((1 if is_complex else 2) / math.prod(window.grid.values()))
        self.size = self._colours * math.prod(self.layout) * (1 if is_complex else 2)

    @cached_property
    def gains(self) -> Array:
        """The eigenvalues of C*C, for the periodic blur C."""
        return np.asarray(
            np.broadcast_to((self._transfer * self._transfer.conj()).real.copy(), self.layout)
        )

    @property
    def roughness_weight(self) -> float:
        return variance_of(self._window.psf) / 4

    @cached_property
    def roughness(self) -> Array:
        """The eigenvalues of R = I − (σ/2)² Δ, where σ is the width of the PSF."""
        total, weight = np.ones([1] * len(self.layout)), self.roughness_weight
        waves = np.ix_(*map(range, self.layout))
        for axis, length in self._window.grid.items():
            total = total + weight * (2 * np.sin(np.pi / length * waves[axis])) ** 2
        return total.astype(self.gains.dtype, copy=False)

    def planes(self, image: Array) -> Array:
        """A view with the colours first."""
        return np.moveaxis(image, -1, 0) if self._has_colours else image[None]

    def apply(self, x: Array) -> Array:
        y = np.empty((self._colours, *self._image), x.dtype)
        work = np.empty_like(self._modes(x)[0])
        for modes, plane in zip(self._modes(x), y, strict=True):
            self._to_pixels(np.multiply(modes, self._transfer, out=work), plane)
        return y.ravel()

    def apply_adjoint(self, r: Array) -> Array:
        x = np.empty(self.size, r.dtype)
        padded = np.zeros(
            [self._window.grid.get(*each) for each in enumerate(self._image)], r.dtype
        )
        for plane, modes in zip(r.reshape(-1, *self._image), self._modes(x), strict=True):
            np.conjugate(self._transfer, out=modes)
            modes *= self._to_modes(plane, padded)
        return x

    def blurred(self, plane: Array) -> Array:
        modes = self._window.transform(plane)
        modes *= self._transfer
        return self._window.inverse(modes, self._image)

    def to_scene(self, x: Array) -> Array:
        scene = np.empty(self._window.scene, x.dtype)
        for modes, plane in zip(self._modes(x), self.planes(scene), strict=True):
            self._to_pixels(modes.copy(), plane)
        return scene

    def _to_modes(self, plane: Array, padded: Array) -> Array:
        np.multiply(plane, self._unit, out=padded[tuple(map(slice, plane.shape))])
        modes = self._window.transform(padded)
        for edge in self._edges:
            modes[edge] /= math.sqrt(2)
        return modes

    def damp(self, gradient: Array, multiplier: float, *, is_smooth: bool = True) -> Array:
        """``λ (R + λ C*C)⁻¹ gradient``, in place. Unless it ``is_smooth``, R is I."""
        factors = self.gains + (self.roughness if is_smooth else 1) / multiplier
        modes = self._modes(gradient)
        modes *= np.reciprocal(factors, out=factors)
        return gradient

    def powers(self, gradient: Array) -> Array:
        """The squared length of each mode, over all colours."""
        return np.asarray(sum(modes.real**2 + modes.imag**2 for modes in self._modes(gradient)))

    def _modes(self, x: Array) -> Array:
        kind = np.result_type(x, 1j)
        return np.ascontiguousarray(x).view(kind).reshape(self._colours, *self.layout)

    def _to_pixels(self, modes: Array, out: Array) -> None:
        for edge in self._edges:
            modes[edge] *= math.sqrt(2)
        np.multiply(self._window.inverse(modes, out.shape), 1 / self._unit, out=out)
