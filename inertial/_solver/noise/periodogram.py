"""A picture's power spectrum, averaged over bands of like frequency and like blur."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft

from inertial._solver.arrays import EPS, Array
from inertial._solver.engine.blurs import Picture
from inertial._solver.operators.convolution import Convolution, frame, keeps_brightness
from inertial._solver.operators.open_modes import MOST_COLOURS
from inertial._solver.operators.spectrum import Cosine, Fourier, Spectrum
from inertial._solver.operators.window import variance_of

# The least side of a picture. A shorter one has too few frequencies for a fit.
SHORTEST_SIDE = 16
# A tile's side is this many standard deviations of the blur, so that it resolves the frequencies
# that the blur keeps, and at least this many pixels.
_TILE_IN_WIDTHS, _SMALLEST_TILE = 32, 96
# More tiles would cost time and add little: the error of the model is then the larger one.
_MOST_TILES_ALONG_A_SIDE = 12
_BANDS_PER_OCTAVE, _BANDS_PER_DECADE_OF_BLUR = 6, 2


class Bands(NamedTuple):
    """Means over the modes in each band, for one colour. White noise gives its variance."""

    share: Array
    """The share of all the modes that the band holds."""
    samples: Array
    """About how many independent values its means come from."""
    frequency: Array
    """In cycles for each pixel."""
    transfer: Array
    """|H|², the share of the power that the blur keeps."""
    power: Array
    """Of y."""
    residual_power: Array
    """Of y − A x₀."""
    cross_power: Array
    """The real part of y's conjugate times y − A x₀."""
    is_resolved: Array
    """False for the mean brightness, and for waves so long that a tile confuses them with it."""


def is_picture(A: Convolution) -> bool:
    """Whether A blurs a grey or colour picture that is large enough to fit its spectrum."""
    shape = A.image_shape
    has_colours = len(shape) == 3 and shape[2] <= MOST_COLOURS and A.psf.shape[2] == 1
    is_flat = len(shape) == 2 or has_colours
    return is_flat and min(shape[:2]) >= SHORTEST_SIDE and keeps_brightness(A)


def bands_of_tiles(picture: Picture) -> list[Bands]:
    """Welch's estimate, from tiles that fade to their edges. It needs no boundary condition."""
    A, y, x0 = picture
    psf = A.psf.reshape(A.psf.shape[:2])
    side = fft.next_fast_len(max(int(_TILE_IN_WIDTHS * variance_of(psf) ** 0.5), _SMALLEST_TILE))
    shape = tuple(min(side, length) for length in y.shape[:2])
    fades = [np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2 for length in shape]
    window = np.outer(*fades)[..., None]
    window /= math.sqrt(np.mean(window**2))

    def modes_of(image: Array, tile: tuple[slice, ...]) -> Array:
        part = _decorrelated(image[tile])
        mean = (part * window).sum(axis=(0, 1)) / window.sum()
        modes = fft.fft2((part - mean) * window, axes=(0, 1), norm="ortho")
        modes[0, 0] = mean * math.sqrt(window.size)  # Faded, it would leak into other modes.
        return modes

    eigenvalues = Fourier(psf, shape).eigenvalues[..., None]
    tiles = list(_tiles(y.shape, shape))
    sums = np.zeros((3, *shape, np.atleast_3d(y).shape[2]))
    for tile in tiles:
        start = None if x0 is None else eigenvalues * modes_of(x0[frame(A)], tile)
        sums += _products(modes_of(y, tile), start)
    frequencies = np.hypot(*np.ix_(*map(fft.fftfreq, shape)))
    # Tiles overlap, and the fading ties each mode to its neighbours.
    independent = min(len(tiles), 2 * math.prod(y.shape[:2]) / math.prod(shape)) / 4
    transfer = _smeared_transfer(psf, fades)
    return _banded(frequencies, transfer, sums / len(tiles), independent, 2 / min(shape))


def bands_of_whole(picture: Picture) -> list[Bands]:
    """A whole picture's spectrum, in the basis where its periodic or mirrored blur is diagonal."""
    A, y, x0 = picture
    shape, psf = y.shape[:2], A._centred.reshape(A._centred.shape[:2])
    if A.boundary == "periodic":
        basis: Spectrum = Fourier(psf, shape)
        along = [fft.fftfreq(length) for length in shape]
    else:
        basis = Cosine(psf, shape)
        basis.blurred_axes = [0, 1]
        along = [np.arange(length) / (2 * length) for length in shape]
    frequencies, transfer = np.hypot(*np.ix_(*along)), np.abs(basis.eigenvalues) ** 2
    colours = _decorrelated(y)
    starts = None if x0 is None else _decorrelated(x0)
    bands = []
    for index in range(colours.shape[2]):
        start = None if starts is None else basis.eigenvalues * basis.forward(starts[..., index])
        products = _products(basis.forward(colours[..., index]), start)
        bands += _banded(frequencies, transfer, products[..., None], 0.5, 0.0)
    return bands


def _decorrelated(image: Array) -> Array:
    """Brightness and two differences of colour, which have unlike detail and unlike noise."""
    return np.asarray(fft.dct(np.atleast_3d(image), axis=2, norm="ortho"))


def _tiles(picture: tuple[int, ...], tile: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Evenly spread, and overlapping by half or more unless there would be too many."""
    spans = []
    for length, side in zip(picture, tile, strict=False):
        count = min(math.ceil(2 * (length - side) / side) + 1, _MOST_TILES_ALONG_A_SIDE)
        starts = np.linspace(0, length - side, count).astype(int)
        spans.append([slice(start, start + side) for start in starts])
    return product(*spans)


def _products(data: Array, start: Array | None) -> Array:
    residual = data if start is None else data - start
    return np.array([np.abs(data) ** 2, np.abs(residual) ** 2, (data.conj() * residual).real])


def _smeared_transfer(psf: Array, fades: list[Array]) -> Array:
    """|H|² as a faded tile shows it: each mode takes a little from its neighbours."""
    doubled = tuple(2 * len(fade) for fade in fades)
    overlaps = [
        fft.ifft(np.abs(fft.fft(fade, 2 * len(fade))) ** 2) / (fade @ fade) for fade in fades
    ]
    correlation = fft.ifft2(np.abs(Fourier(psf, doubled).eigenvalues) ** 2)
    return np.abs(fft.fft2(correlation * np.outer(*overlaps))[::2, ::2])


def _banded(
    frequencies: Array, transfer: Array, products: Array, weight: float, resolution: float
) -> list[Bands]:
    """Each mode counts as ``weight`` independent values."""
    frequencies, products = frequencies.ravel(), products.reshape(3, transfer.size, -1)
    strongest = transfer.max()
    transfer = transfer.ravel().clip(EPS**2 * strongest)
    by_frequency = (-_BANDS_PER_OCTAVE * np.log2(frequencies.clip(1e-6))).astype(int)
    by_blur = (-_BANDS_PER_DECADE_OF_BLUR * np.log10(transfer / strongest)).astype(int)
    band = by_frequency * (by_blur.max() + 1) + by_blur
    sizes = np.bincount(band)
    used = np.flatnonzero(sizes)
    sizes = sizes[used]

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(band, values)[used] / sizes)

    frequency = mean(frequencies)
    common = sizes / band.size, weight * sizes, frequency, mean(transfer)
    return [
        Bands._make([*common, *map(mean, products[..., colour]), frequency > resolution])
        for colour in range(products.shape[2])
    ]
