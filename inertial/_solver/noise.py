"""Inferring the noise level from the data, in a way that serves any method."""

import math
from collections.abc import Iterator
from copy import copy
from functools import partial
from itertools import tee
from typing import NamedTuple

import numpy as np

from inertial._arrays import EPS, Array, norm
from inertial._methods.krylov import open_basis, rough_norm
from inertial._methods.protocol import Equation
from inertial._operators.bidiagonal import MOST_STEPS, GolubKahan, vectors_within
from inertial._operators.convolution import Convolution
from inertial._operators.inputs import Inputs
from inertial._operators.spectrum import Fourier
from inertial._solver.moments import Spread, by_quadrature
from inertial._solver.validation import MULTIPLIERS, PLAUSIBLE_NOISE, Choice, Point, choose

# Enough to keep a small problem's vectors orthogonal. A large one's moments do not need it.
SPARE_MEMORY = 2**27

# A gap in the spectrum can pass for the noise floor, and a few more steps cross it.
_FEWEST_STEPS = 30
# The upper bound is about ten times nearer the moment than the lower one is.
_ROUGHEST_QUADRATURE = 0.1
# This reaches λ‖A‖² near 1e4. Beyond it, a PSF is rarely known well enough to gain anything.
_MOST_STEPS_FOR_IMAGES = 110
# A taper on fewer pixels smears the spectrum too much.
_FEWEST_TAPERED_PIXELS = 1024
# The stop allows this many data's worth of noise more, so a 3.5-sigma draw is not fitted. Where
# singular values fall steeply, fitting one costs tenfold in error. With 4, one run in 100 did.
_MARGIN = 12
# tr F(1 − F) counts the modes that are half fitted. Twenty times it covers all of tr F on ill-posed
# problems, and none on a well-posed one, where least squares is right.
_REACH_OF_DOUBT = 20
# An image has so many data that chance plays no part. Where the blur is mild and most modes are
# fitted, giving them all back costs 1 to 3 dB, so up to this share is kept.
_KEPT_FOR_IMAGES = 0.7
# Up to this many singular values, finding them all costs less than a probe's scatter does.
_SMALL = 512
# In variance: twice the noise that an image's interior shows is more than a taper explains.
_FAR = 4

_GIVE_DELTA = "give the noise level if you can estimate it"
_DOUBTS = {
    "minimum": "",
    "unclear": f"the score has no clear minimum, so the noise level may be far off; {_GIVE_DELTA}",
    "no noise": f"no noise could be told from the signal, so y was fitted in full; {_GIVE_DELTA}",
    "edges": "the image's edges do not fit this boundary condition; choose open boundaries",
}


class Noise(NamedTuple):
    delta: float
    target: float
    doubt: str = ""
    basis: GolubKahan | None = None
    """What was built on the way, for a method that can use it."""


def infer_noise(inputs: Inputs, equation: Equation, memory: int) -> Noise:
    """``δ² = m ‖r‖² / (m − tr F)`` at the Tikhonov step F that cross-validation chooses."""
    A, rows, data_norm = inputs.A, inputs.y.size, norm(inputs.y)
    if not equation.initial_residual.any():
        return Noise(0.0, 0.0)
    if isinstance(A, Convolution) and (A._is_diagonal or rows >= _FEWEST_TAPERED_PIXELS):
        if not A.psf.any():
            return _all_noise(equation)
        (point, finding), basis = _for_a_blur(A, inputs, equation, memory)
    else:
        basis = open_basis(equation, memory)
        if not (scale := rough_norm(basis)):
            return _all_noise(equation)
        point, finding = _for_any_operator(equation, basis, scale)
    if finding == "no noise":
        # What is out of reach: outside the range of A, or beyond the steps allowed.
        is_limited = rows > A.shape[1] or isinstance(A, Convolution)
        left = basis.least_residuals[-1] if basis and is_limited else 0.0
        is_consistent = rows > A.shape[1] and left < math.sqrt(EPS) * data_norm
        return Noise(left, 1.001 * left, "" if is_consistent else _DOUBTS[finding], basis)
    # The noise that the chosen step has fitted is given back only as far as it is in doubt.
    freedom, partly = point.trace[0], point.trace[0] - point.trace[1]
    share = 1 - isinstance(A, Convolution) * _KEPT_FOR_IMAGES * (1 - freedom / rows) ** 2
    given_back = share * min(rows - freedom, _REACH_OF_DOUBT * partly) + _MARGIN
    target = math.sqrt((freedom + given_back) * point.variance)
    return Noise(math.sqrt(rows * point.variance), target, _DOUBTS[finding], basis)


def _all_noise(equation: Equation) -> Noise:
    size = norm(equation.initial_residual)
    return Noise(size, size)


def _for_any_operator(equation: Equation, basis: GolubKahan, scale: float) -> Choice:
    """The trace comes from one seeded vector of signs: Hutchinson's estimator."""
    (rows, columns), data_norm = equation.A.shape, norm(equation.y)
    rank = min(rows, columns)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], rows).astype(equation.y.dtype)
    probe = GolubKahan(equation.A, signs, max(vectors_within(SPARE_MEMORY, equation.x0.nbytes), 0))
    # With more data than unknowns, a falling score may end at a far lower floor.
    is_patient = rows > columns or rank <= _SMALL
    search = partial(choose, rows=rows, data_norm=data_norm, is_patient=is_patient)
    points, again = tee(_probed(basis, probe, scale, rows, columns))
    choice = search(points, lambda: (Spread.of_start(basis), Spread.of_start(probe)))
    is_settled = choice.finding == "minimum" and probe.size < rank / 2
    if is_settled or rank > min(_SMALL, probe.capacity):
        return choice
    while probe.size < rank and not probe.is_invariant:
        probe.grow()
    if probe.size < rank:  # Singular values repeat, so their numbers are unknown.
        return choice
    modes = Spread(Spread.of_start(probe).gains[: rank + 1], np.append(np.ones(rank), rows - rank))
    exact = (point._replace(trace=modes.moments(point.multiplier)) for point in again)
    return search(exact, lambda: (Spread.of_start(basis), modes))


def _probed(
    basis: GolubKahan, probe: GolubKahan, scale: float, rows: int, columns: int
) -> Iterator[Point]:
    freedom = float(rows)
    for index, multiplier in enumerate((MULTIPLIERS / scale**2).tolist()):
        # Errors must stay small beside the score's own steps, which are 1/m for each datum fitted.
        rtol = min((1 + (rows - freedom) / 4) / rows, _ROUGHEST_QUADRATURE)
        (data, is_tight), (trace, is_too) = (
            by_quadrature(each, multiplier, rtol, MOST_STEPS) for each in (basis, probe)
        )
        if index and not (is_tight and is_too):
            return
        freedom = max(trace[0], rows - columns, math.ulp(0) ** 0.25)
        may_end = basis.is_invariant or basis.size >= _FEWEST_STEPS
        yield Point(multiplier, data, (freedom, max(trace[1], rows - columns)), may_end)


def _for_a_blur(
    A: Convolution, inputs: Inputs, equation: Equation, memory: int
) -> tuple[Choice, GolubKahan | None]:
    """Choose from the image's spectrum, and then find the true residual of that choice."""
    residual = equation.initial_residual
    if equation.A.diagonal is not None:  # The run is in other coordinates.
        residual = inputs.y if inputs.x0 is None else inputs.y - A @ inputs.x0
        equation.A.products += inputs.x0 is not None
    residual = residual.reshape(A.image_shape)
    fourier = Fourier(A.psf, A.image_shape)
    exact = {"periodic": fourier, "reflective": A._spectrum(residual.dtype)}.get(A.boundary)
    views = [] if exact is None else [(exact.eigenvalues, exact.forward(residual))]
    if residual.size >= _FEWEST_TAPERED_PIXELS:
        # Edges that the boundary model gets wrong look like fine detail. A taper hides them.
        views.append((fourier.eigenvalues, fourier.forward(_tapered(residual, A.psf.shape))))
    spectra = [_spreads(*view) for view in views]
    search = partial(choose, rows=residual.size, data_norm=norm(inputs.y), is_patient=False)
    choices = [search(_spectral(*both), partial(copy, both)) for both in spectra]
    point, finding = min(choices, key=lambda choice: choice.point.score)
    if exact is not None:
        actual = point._replace(data=spectra[0][0].moments(point.multiplier))
        if actual.variance > _FAR * choices[-1].point.variance:
            # The misfit at the edges is noise too, so fit the inside no closer than that.
            inside = (p for p in _spectral(*spectra[-1]) if p.data[1] <= actual.data[1])
            point, finding = next(inside, point), "edges"
        return Choice(point._replace(data=spectra[0][0].moments(point.multiplier)), finding), None
    basis = open_basis(equation, memory)
    multiplier = point.multiplier / (EPS if finding == "no noise" else 1)
    data, is_tight = by_quadrature(basis, multiplier, _ROUGHEST_QUADRATURE, _MOST_STEPS_FOR_IMAGES)
    point = point._replace(data=data)
    is_unresolved = not is_tight and data[1] > _FAR * choices[0].point.data[1]
    # With no exact view to check it, the taper's smearing can pass a rough scene off as noise.
    is_implausible = residual.size * point.variance > (PLAUSIBLE_NOISE * norm(inputs.y)) ** 2
    is_doubtful = finding == "minimum" and (is_unresolved or is_implausible)
    return Choice(point, "unclear" if is_doubtful else finding), basis


def _spreads(eigenvalues: Array, modes: Array) -> tuple[Spread, Spread]:
    gains = np.abs(eigenvalues).ravel()
    return Spread.binned(gains, np.abs(modes).ravel() ** 2), Spread.binned(
        gains, np.ones(gains.size)
    )


def _spectral(data: Spread, modes: Spread) -> Iterator[Point]:
    for multiplier in (MULTIPLIERS / modes.gains.max() ** 2).tolist():
        yield Point(multiplier, data.moments(multiplier), modes.moments(multiplier))


def _tapered(image: Array, psf_shape: tuple[int, ...]) -> Array:
    """Faded over the outer quarters of each blurred axis, with white noise as strong as before."""
    for axis in np.flatnonzero(np.greater(psf_shape, 1)):
        inward = 0.5 - np.abs((np.arange(image.shape[axis]) + 0.5) / image.shape[axis] - 0.5)
        fade = np.sin(2 * np.pi * inward.clip(max=0.25)) ** 2
        image = image * (fade / np.sqrt(np.mean(fade**2))).reshape(
            -1, *[1] * (image.ndim - 1 - axis)
        )
    return image
