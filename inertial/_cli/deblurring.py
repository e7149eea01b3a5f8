"""``inertial deblur``."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from inertial._checks import check_finite, check_number
from inertial._cli.solving import check_not_an_input, solve_and_print, stopping
from inertial._files.images import check_writable, read_photograph, write_photograph
from inertial._files.psf import read_psf
from inertial._operators.convolution import Convolution, extend, frame, gaussian_psf
from inertial._progress import say

# Each pixel of the PSF's radius adds to the unknown margin. Beyond 5 σ is a millionth of it.
_OPEN_REACH = 5


def deblur(options: Namespace) -> int:
    check_not_an_input(options.out, options.image, options.psf)
    photograph = read_photograph(options.image)
    check_writable(photograph, options.out)
    y, is_open = photograph.colour, options.boundary == "open"
    say(
        f"read {options.image} as {y.shape[1]} x {y.shape[0]} pixels, "
        f"{'grey' if y.shape[2] == 1 else 'colour'}"
    )
    check_finite(str(options.image), y)
    if options.psf is None:
        check_number("--sigma", options.sigma, above=0, below=max(y.shape[:2]))
        psf = gaussian_psf(options.sigma, _OPEN_REACH) if is_open else gaussian_psf(options.sigma)
    else:
        psf = read_psf(options.psf)
    A = Convolution(psf[..., None], y.shape, boundary=options.boundary)
    # Both have the right brightness from the start. A* y also lacks the noise that the blur hides.
    x0 = extend(A, y) if is_open else A.rmatvec(y.ravel())
    x = solve_and_print(options, A, y, stopping(options, y, A._scene_shape[:2]) | {"x0": x0})
    if x is None:
        return 1
    x = x[frame(A)]
    # Sharpening moves light about. It does not push much of the image far below black.
    if np.mean(x < min(y.min(), 0) - np.abs(y).max()) > 0.05:
        say(
            f"error: the result is amplified noise, so {options.out} was not written; "
            "raise the noise level, leave it out, or check the blur"
        )
        return 1
    write_photograph(replace(photograph, colour=x), options.out)
    say(f"wrote {options.out}")
    return 0
