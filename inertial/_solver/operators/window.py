"""The part of a convolution that needs nothing beyond the array's edges."""

from functools import cached_property

import numpy as np
from scipy import fft

from inertial._solver.arrays import Array


class Window:
    """The "valid" convolution from a scene to an image of ``shape``, and its adjoint.

    It is a circular convolution on a grid at least as large as the scene. Transforming back
    one axis at a time skips the rows that are cut off.
    """

    def __init__(self, psf: Array, shape: tuple[int, ...]) -> None:
        self.image = shape
        self.scene = tuple(n + p - 1 for n, p in zip(shape, psf.shape, strict=True))
        self._is_real = psf.dtype.kind != "c"
        *self._outer, self.inner = [a for a, p in enumerate(psf.shape) if p > 1] or [0]
        self.grid = {
            axis: fft.next_fast_len(self.scene[axis], real=True)
            for axis in (*self._outer, self.inner)
        }
        # With the PSF's last entry at index 0, the image is the first corner of the grid.
        kernel = np.zeros([self.grid.get(a, p) for a, p in enumerate(psf.shape)], psf.dtype)
        kernel[np.ix_(*(np.arange(1 - p, 1) for p in psf.shape))] = psf
        self.transfer = self.transform(kernel)
        self.psf = psf

    @cached_property
    def conjugate(self) -> Array:
        return self.transfer.conj()

    def forward(self, scene: Array) -> Array:
        return self._filter(scene, self.transfer, self.image)

    def adjoint(self, image: Array) -> Array:
        return self._filter(image, self.conjugate, self.scene)

    def transform(self, values: Array) -> Array:
        # One call pads once. An axis at a time would skip rows, but copy the array twice.
        transform = fft.rfftn if self._is_real else fft.fftn
        return np.asarray(transform(values, list(self.grid.values()), list(self.grid)))

    def _filter(self, values: Array, transfer: Array, shape: tuple[int, ...]) -> Array:
        if self._is_real and values.dtype.kind == "c":
            real, imaginary = (self._filter(p, transfer, shape) for p in (values.real, values.imag))
            return real + 1j * imaginary
        modes = self.transform(values)
        modes *= transfer
        return self.inverse(modes, shape)

    def inverse(self, modes: Array, shape: tuple[int, ...]) -> Array:
        """The first corner of the grid, of this shape. It overwrites ``modes``."""
        for axis in self._outer:
            modes = _first(fft.ifft(modes, axis=axis, overwrite_x=True), shape[axis], axis)
        last = fft.irfft if self._is_real else fft.ifft
        whole = np.asarray(last(modes, self.grid[self.inner], self.inner, overwrite_x=True))
        return _first(whole, shape[self.inner], self.inner)


def variance_of(psf: Array) -> float:
    """In pixels², on average over the blurred axes."""
    weights = np.abs(psf).ravel() / (np.abs(psf).sum() or 1)
    places = np.indices(psf.shape).reshape(psf.ndim, -1)
    blurred_axes = sum(length > 1 for length in psf.shape) or 1
    return max(float(np.sum(places**2 @ weights - (places @ weights) ** 2)), 0.0) / blurred_axes


def _first(values: Array, count: int, axis: int) -> Array:
    return values[(slice(None),) * axis + (slice(count),)]
