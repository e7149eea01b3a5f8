"""The paper's deblurring problem, on public-domain photographs."""

import hashlib

import numpy as np

from inertial._arrays import Array
from inertial._checks import check_choice, check_integer, check_number
from inertial._operators.convolution import Convolution, check_image_memory, gaussian_psf
from inertial.problems._problem import Problem, check_noise, noise_free

# SHA-256 of the pixels. All ship with scikit-image under CC0: "camera" is by Lav Varshney, and
# the two textures are from CC0Textures.
IMAGES = {
    "camera": "5cb24482a53416f99052258be2b1ee38cd31c559a70c8a8b321cba231b332e21",
    "brick": "664a145c5253f0d66db1a12776785f0ea35a44cc7447ffc933f6d6118dc58643",
    "gravel": "3d51ad45f789cd8b98534b7af6bce774e499ead45421135afd757358c7230009",
}


def deblurring(
    size: int = 256,
    sigma: float = 4.0,
    noise: float = 1e-2,
    seed: int = 0,
    *,
    image: str = "camera",
) -> Problem:
    """Restore a photograph with values in [0, 1] from a periodic Gaussian blur.

    Parameters
    ----------
    size
        Pixels a side. Each is the mean of the area it covers in the 512-pixel original.
    sigma
        The blur's standard deviation, in pixels.
    noise, seed
        The relative level and the seed of the normal noise.
    image
        scikit-image's ``"camera"``, ``"brick"`` or ``"gravel"``.

    Examples
    --------
    >>> deblurring(size=64).y.shape
    (64, 64)
    """
    check_integer("size", size, at_least=1)
    check_number("sigma", sigma, above=0)
    check_noise(noise, seed)
    check_choice("image", image, IMAGES)
    shape = (int(size), int(size))
    check_image_memory(shape)
    truth = _resample(_resample(_photograph(image), size).T, size).T / 255
    A = Convolution(gaussian_psf(sigma), shape)
    return noise_free(A, np.ascontiguousarray(truth)).with_noise(noise, seed)


def _photograph(name: str) -> Array:
    import skimage.data

    pixels = np.asarray(getattr(skimage.data, name)())
    if hashlib.sha256(pixels.tobytes()).hexdigest() != IMAGES[name]:
        raise ValueError(
            f"scikit-image's {name!r} image fails its checksum, so results would not be "
            "comparable; install the scikit-image version in constraints.txt"
        )
    return pixels


def _resample(pixels: Array, rows: int) -> Array:
    """Average the rows onto ``rows`` equal bands."""
    old_rows = len(pixels)
    old_edges, new_edges = np.arange(old_rows + 1) * rows, np.arange(rows + 1) * old_rows
    edges = np.union1d(old_edges, new_edges)
    pieces = np.diff(edges)[:, None] * pixels[edges[:-1] // rows]
    return np.asarray(np.add.reduceat(pieces, np.searchsorted(edges, new_edges[:-1])) / old_rows)
