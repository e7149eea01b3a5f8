"""Running a method without a noise level."""

import math
from dataclasses import replace

import numpy as np

from inertial._arrays import EPS, norm
from inertial._methods.protocol import Method
from inertial._operators.convolution import Convolution
from inertial._operators.inputs import Inputs
from inertial._solver.heuristics import (
    SEARCHES,
    MinimumSearch,
    Rule,
    estimate_noise,
)
from inertial._solver.loop import iterate
from inertial._solver.noise import SPARE_MEMORY, infer_noise
from inertial._solver.result import REACHED_STOP, Status
from inertial._solver.run import Run

# Past this, a heuristic has taken most of the data for noise.
_MOST_UNFITTED = 0.5
# An inferred δ may be this far off with nothing amiss.
_NEAR = 1.5
# Free entries overstate what an ill-posed problem can fit, so they double δ at most.
_LEAST_UNFITTED = 0.25


def guess(
    run: Run, method: Method, inputs: Inputs, rule: Rule, tau: float, max_iterations: int
) -> tuple[Status, str, float | None, str]:
    """Run without a noise level. Returns the status, the message, any δ, and any doubt."""
    data_norm, delta, doubt = norm(inputs.y), None, ""
    if rule in SEARCHES:
        status, message = _search(run, method, rule, max_iterations)
    elif rule == "noise-estimate":
        assert isinstance(inputs.A, Convolution)
        delta = estimate_noise(inputs.y, inputs.A.psf.shape)
        status, message = iterate(run, method, float(tau) * delta, max_iterations)
    else:
        status, message, delta, doubt = _infer(run, method, inputs, max_iterations)
    if status not in REACHED_STOP:
        return status, message, delta, ""
    if (left := run.records[-1].residual) > _MOST_UNFITTED * data_norm:
        doubt = (
            f"{left / data_norm:.0%} of y is left unfitted; check that A and y belong together, "
            "or give the noise level"
        )
    estimate = "" if delta is None else f" (delta is about {delta:.3g})"
    ending = f"but {doubt}" if doubt else "which comes with no guarantee"
    return "heuristic", f"stopped by the {rule} heuristic{estimate}, {ending}", delta, doubt


def _infer(
    run: Run, method: Method, inputs: Inputs, max_iterations: int
) -> tuple[Status, str, float, str]:
    bounds = run.equation.bounds
    memory = SPARE_MEMORY if bounds else getattr(method, "basis_bytes", SPARE_MEMORY)
    delta, target, doubt, basis = infer_noise(inputs, run.equation, memory)
    run.equation = replace(run.equation, _basis=basis)
    if bounds:  # They keep x from fitting as much noise as a free step does.
        target = max(target, delta)
    status, message = iterate(run, method, target, max_iterations, is_guess=True)
    run.confirm()
    left = run.records[-1].residual
    # Exact data ask for a residual at rounding level, which a method need only come near.
    if left <= math.sqrt(EPS) * norm(inputs.y) and status != "diverged":
        return "heuristic", "", delta, doubt
    if status != "stagnated":
        return status, message, delta, doubt
    if left > _NEAR * target:
        doubt = "the method stalled well above the noise that y shows; choose a faster one"
    if bounds:
        # What the bounds leave unfitted is noise too, and each free entry has fitted some more.
        free = np.count_nonzero((run.x > bounds[0]) & (run.x < bounds[1]))
        delta = left / math.sqrt(max(1 - free / inputs.y.size, _LEAST_UNFITTED))
        if left > _NEAR * target:
            doubt = "the bounds leave more unfitted than the noise explains; check them and A"
        run.rewind(0, run.equation.x0)
        run.confirm()
        iterate(run, method, delta, max_iterations, is_guess=True)
    return "heuristic", "", delta, doubt


def _search(run: Run, method: Method, rule: Rule, max_iterations: int) -> tuple[Status, str]:
    search = MinimumSearch(rule, run.equation)
    status, message = iterate(run, method, 0.0, max_iterations, search)
    if status != "discrepancy" and search.best is not None:
        run.rewind(*search.best)
    # Without a target, a run that has levelled off has shown all it has.
    if status == "stagnated" or (status == "max_iterations" and search.has_looked_ahead):
        status = "heuristic"
    return status, message
