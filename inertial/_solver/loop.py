"""The one loop, which judges every method by the same rule."""

import math
from dataclasses import replace

from inertial._arrays import norm
from inertial._methods.protocol import Method, StalledError
from inertial._solver.heuristics import (
    MinimumSearch,
)
from inertial._solver.result import Status
from inertial._solver.run import Run
from inertial._solver.stopping import DIVERGENCE_FACTOR, has_stagnated, is_held_by_bounds


def iterate(
    run: Run,
    method: Method,
    target: float,
    max_iterations: int,
    search: MinimumSearch | None = None,
    *,
    is_exact: bool = False,
    is_guess: bool = False,
) -> tuple[Status, str]:
    records = run.records
    ceiling = DIVERGENCE_FACTOR * max(records[0].residual, norm(run.equation.y))
    iterates = iter(method.iterates(replace(run.equation, _target=target)))
    while records[-1].residual > target:
        if len(records) > max_iterations:
            if is_exact:
                return "max_iterations", f"took the {max_iterations} steps asked for"
            return "max_iterations", (
                f"the stopping rule was not met in {max_iterations} steps (the residual is "
                f"{records[-1].residual:.3g}); raise max_iterations, or choose a faster method"
            )
        try:
            step = next(iterates)
        except StopIteration:
            if not is_exact:
                return _stagnated(run, target, "the method can make no more progress")
            run.repeat_last()
            continue
        except StalledError as reason:
            return _stagnated(run, target, str(reason))
        if not run.accept(step, target) or records[-1].residual > ceiling:
            return "diverged", (
                f"the residual blew up by step {len(records) - 1}; use a step of at most "
                "1/|A|^2 (step=None finds one), and test the operator with check_adjoint"
            )
        if search is not None:
            if search.is_done_after(records[-1], run.x):
                return "heuristic", ""
        elif not is_exact and has_stagnated(records, target, max_iterations):
            return _stagnated(run, target, "the residual has levelled off")
        elif (
            not is_exact
            and run.equation.bounds
            and is_held_by_bounds(records, target, is_guess=is_guess)
        ):
            return _stagnated(run, target, "the residual has levelled off within the bounds")
    return "discrepancy", f"the residual is at most tau * delta = {target:.3g}"


def _stagnated(run: Run, target: float, reason: str) -> tuple[Status, str]:
    run.confirm()
    first, last = run.records[min(1, len(run.records) - 1)], run.records[-1]
    remedy = (
        "raise delta, which must cover the noise and any part of y outside the range of A; "
        "if you wrote the operator, also test it with check_adjoint"
    )
    if run.equation.bounds:
        remedy = f"widen the bounds, or {remedy}"
    # A thousandfold fall is more than CGLS's step lengths vary by.
    if last.multiplier < math.ldexp(first.multiplier, -10):
        remedy = "use multipliers that do not decay, such as Geometric(1.5)"
    return "stagnated", (
        f"{reason}: it is at {last.residual:.3g}, and tau * delta = {target:.3g} is out of "
        f"reach; {remedy}"
    )
