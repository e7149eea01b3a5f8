"""``inertial solve`` and ``inertial deblur``."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

import inertial
from inertial._arrays import Array, norm
from inertial._checks import check_finite, check_number
from inertial._files.arrays import read_matrix, read_vector
from inertial._files.atomic import staged
from inertial._files.images import IMAGE_SUFFIXES, check_writable, read_photograph, write_photograph
from inertial._operators.convolution import gaussian_psf
from inertial._operators.counted import dense
from inertial._progress import say
from inertial._solver.result import REACHED_STOP, quietly
from inertial._studies.methods import find_method
from inertial._studies.percentages import parse_percentage

_VECTOR_SUFFIXES = (".npy", ".csv", ".txt", ".mat")


def read_system(options: Namespace) -> tuple[Any, Array, Array | None]:
    A, y = read_matrix(options.A), read_vector(options.y, "y")
    if A.ndim != 2:
        raise ValueError(f"{options.A} has shape {A.shape}, but A must be a matrix")
    if A.shape[0] != y.size:
        raise ValueError(
            f"{options.A} has {A.shape[0]} rows but {options.y} has {y.size} values; they must "
            "match. Look for a transposed matrix, a missing row, or a header made of numbers"
        )
    say(f"read A as {A.shape[0]} x {A.shape[1]}")
    return A, y, None if options.x0 is None else read_vector(options.x0, "x0")


def stopping(options: Namespace, y: Array) -> dict[str, Any]:
    check_finite("y", y)
    delta = options.delta if options.noise is None else parse_percentage(options.noise) * norm(y)
    return {"delta": delta, "tau": options.tau, "max_iterations": options.max_iterations}


def solve(options: Namespace) -> int:
    suffix = options.out.suffix.lower()
    if suffix not in _VECTOR_SUFFIXES:
        raise ValueError(f"--out must end in one of {', '.join(_VECTOR_SUFFIXES)}")
    _check_not_an_input(options.out, options.A, options.y)
    A, y, x0 = read_system(options)
    inertial.check_adjoint(A)
    x = _solve(options, A, y, x0)
    if x is None:
        return 1
    with staged() as stage:
        path = stage(options.out)
        if suffix == ".npy":
            with path.open("wb") as stream:
                np.save(stream, x)
        elif suffix == ".mat":
            scipy.io.savemat(path, {"x": x}, appendmat=False, oned_as="column")
        else:
            path.write_text("".join(f"{value!r}\n" for value in x.tolist()))
    say(f"wrote {options.out}")
    return 0


def deblur(options: Namespace) -> int:
    _check_not_an_input(options.out, options.image, options.psf)
    photograph = read_photograph(options.image)
    check_writable(photograph, options.out)
    y = photograph.colour
    check_finite(str(options.image), y)
    psf = _psf(options, max(y.shape[:2]))
    A = inertial.Convolution(psf[..., None], y.shape, boundary=options.boundary)
    # A* y has the right brightness from the start, and none of the noise that the blur hides.
    x = _solve(options, A, y, A.rmatvec(y.ravel()))
    if x is None:
        return 1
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


def _check_not_an_input(out: Path, *inputs: str | Path | None) -> None:
    for name in filter(None, inputs):
        for path in (Path(name), Path(str(name).rpartition(":")[0])):
            if out.is_file() and path.is_file() and out.samefile(path):
                raise ValueError(f"--out would overwrite the input {path}; choose another name")


def _psf(options: Namespace, image_side: int) -> Array:
    if options.psf is None:
        check_number("--sigma", options.sigma, above=0, below=image_side)
        return gaussian_psf(options.sigma)
    if Path(options.psf).suffix.lower() in IMAGE_SUFFIXES:
        picture = read_photograph(Path(options.psf))
        psf = (picture.colour * (1 if picture.alpha is None else picture.alpha)).mean(axis=2)
    else:
        psf = np.atleast_2d(dense(read_matrix(options.psf, "psf")))
    if psf.ndim != 2 or psf.dtype.kind == "c" or not 0 < psf.sum() < np.inf:
        raise ValueError(f"{options.psf} must be a real matrix with a positive, finite sum")
    return np.asarray(psf / psf.sum())


def _solve(options: Namespace, A: Any, y: Array, x0: Array | None) -> Array | None:
    """Solve and print the outcome. A failed run gives None, so that it overwrites nothing."""
    stop, spec = stopping(options, y), find_method(options.method)
    run = partial(inertial.solve, A, y, spec.build(A), x0=x0, rule=options.rule, **stop)
    try:
        result = quietly(run)
    except Exception as error:
        if spec.source is None:
            raise
        raise ValueError(f"{options.method} failed: {type(error).__name__}: {error}") from error
    print(f"status:   {result.status} ({result.message})")
    print(f"steps:    {result.iterations} ({result.products} products)")
    print(f"residual: {result.residual:.6g} ({100 * result.residual / (norm(y) or 1):.3g}% of y)")
    if result.status in REACHED_STOP or (stop["delta"] == 0 and result.status == "max_iterations"):
        return result.x
    say(f"error: the run missed its stopping rule, so {options.out} was not written")
    return None
