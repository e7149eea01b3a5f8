"""``solve``: the loop that judges every method by the same rule."""

import math
import warnings
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inertial._arrays import Array, norm
from inertial._checks import check_choice, check_integer, check_number
from inertial._methods.protocol import Method, StalledError
from inertial._methods.tikhonov import InertialTikhonov
from inertial._operators.convolution import Convolution
from inertial._operators.inputs import check_inputs
from inertial._solver.coordinates import choose_coordinates
from inertial._solver.heuristics import DEFAULT_RULE, RULES, MinimumSearch, Rule, estimate_noise
from inertial._solver.result import REACHED_STOP, ConvergenceWarning, Result, Status
from inertial._solver.run import Run
from inertial._solver.stopping import DIVERGENCE_FACTOR, has_stagnated

DEFAULT_TAU = 1.5
DEFAULT_MAX_ITERATIONS = 10_000


def solve(
    A: Any,
    y: ArrayLike,
    method: Method | None = None,
    *,
    delta: float | None,
    tau: float = DEFAULT_TAU,
    x0: ArrayLike | None = None,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    truth: ArrayLike | None = None,
    callback: Callable[[Array], object] | None = None,
    rule: Rule | None = None,
) -> Result:
    """Iterate on ``A x = y`` until the first k ≥ 0 with ``‖A x_k − y‖ ≤ tau · delta``.

    Parameters
    ----------
    A
        An array, a sparse matrix, a SciPy or PyLops operator, or a ``Convolution``.
    y
        The data: a vector, or an image for a ``Convolution``. Real or complex.
    method
        ``InertialTikhonov()`` by default.
    delta
        The norm of the noise in ``y``. With 0, the run takes ``max_iterations`` steps unless
        the residual vanishes. With ``None``, it stops by the heuristic ``rule``.
    tau
        The safety factor, above 1.
    x0
        The first iterate; zero by default.
    max_iterations
        The most outer steps to take.
    truth
        If given, the history has each iterate's relative error.
    callback
        Called with a copy of each new iterate x₁, x₂, ….
    rule
        For ``delta=None``: ``"quasi-optimality"`` (the default), ``"hanke-raus"`` or, for a
        ``Convolution`` with white noise, ``"noise-estimate"``.

    Warns
    -----
    ConvergenceWarning
        If the run ends without meeting its stopping rule.

    Examples
    --------
    >>> result = solve([[2.0, 0.0], [0.0, 1.0]], [2.0, 3.0], delta=1e-6)
    >>> result.status, result.x.round(4)
    ('discrepancy', array([1., 3.]))
    """
    started = perf_counter()
    method = InertialTikhonov() if method is None else method
    check_method(method)
    rule = check_stopping(A, delta, tau, max_iterations, rule)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function of the iterate, got {callback!r}")
    inputs = check_inputs(A, y, x0, truth)
    is_heuristic, is_exact = delta is None, delta == 0
    if rule == "noise-estimate":
        delta = estimate_noise(inputs.y, A.psf.shape)
    invariant = bool(getattr(method, "unitarily_invariant", False))
    coordinates = choose_coordinates(inputs, may_rotate=invariant)
    run = Run(coordinates, inputs.truth, callback, started)
    target = float(tau) * float(delta or 0.0)

    # Overflow is reported as divergence, not as a stream of NumPy warnings.
    with np.errstate(over="ignore", invalid="ignore"):
        search = MinimumSearch(rule, run.equation) if delta is None else None
        status, message = _iterate(run, method, target, max_iterations, search, is_exact)
        if search is not None and status != "discrepancy":
            if search.best is not None:
                run.rewind(*search.best)
            # Without a target, a run that has levelled off has shown all it has.
            if status == "stagnated" or (status == "max_iterations" and search.has_looked_ahead):
                status = "heuristic"
        run.confirm()

    if is_heuristic and status in REACHED_STOP:
        status = "heuristic"
        estimate = "" if delta is None else f" (delta is about {delta:.3g})"
        message = f"stopped by the {rule} heuristic{estimate}, which comes with no guarantee"
    if status not in REACHED_STOP and not (is_exact and status == "max_iterations"):
        warnings.warn(f"{status}: {message}", ConvergenceWarning, stacklevel=2)
    return Result(
        x=coordinates.restore(run.x),
        iterations=run.records[-1].iteration,
        status=status,
        message=message,
        residual=run.records[-1].residual,
        cg_steps=run.cg_steps,
        products=run.equation.A.products,
        _records=run.records,
    )


def check_method(method: object) -> None:
    if isinstance(method, type) or not callable(getattr(method, "iterates", None)):
        raise ValueError(
            f"method must be an object with an iterates(equation) generator, "
            f"such as InertialTikhonov(); got {method!r}"
        )


def check_stopping(
    A: Any, delta: object, tau: object, max_iterations: object, rule: Rule | None
) -> Rule:
    """Check the stopping arguments, and return the heuristic to use without delta."""
    check_number("tau", tau, above=1)
    check_integer("max_iterations", max_iterations, at_least=0)
    if delta is not None:
        check_number("delta", delta, at_least=0)
    if rule is None:
        return DEFAULT_RULE
    check_choice("rule", rule, RULES)
    if delta is not None:
        raise ValueError("rule is for an unknown noise level; give either a rule or the level")
    if rule == "noise-estimate" and not isinstance(A, Convolution):
        raise ValueError("rule 'noise-estimate' is for images: A must be a Convolution")
    return rule


def _iterate(
    run: Run,
    method: Method,
    target: float,
    max_iterations: int,
    search: MinimumSearch | None,
    is_exact: bool,
) -> tuple[Status, str]:
    records = run.records
    ceiling = DIVERGENCE_FACTOR * max(records[0].residual, norm(run.equation.y))
    iterates = iter(method.iterates(run.equation))
    while records[-1].residual > target:
        if len(records) > max_iterations:
            if is_exact:
                return "max_iterations", f"took the {max_iterations} steps asked for"
            return "max_iterations", (
                f"the stopping rule was not met in {max_iterations} steps (the residual is "
                f"{records[-1].residual:.3g}); raise max_iterations, or choose a faster method"
            )
        try:
            iterate = next(iterates)
        except StopIteration:
            if not is_exact:
                return _stagnated(run, target, "the method can make no more progress")
            run.repeat_last()
            continue
        except StalledError as reason:
            return _stagnated(run, target, str(reason))
        if not run.accept(iterate, target) or records[-1].residual > ceiling:
            return "diverged", (
                f"the residual blew up by step {len(records) - 1}; use a step of at most "
                "1/|A|^2 (step=None finds one), and test the operator with check_adjoint"
            )
        if search is not None:
            if search.is_done_after(records[-1], run.x):
                return "heuristic", ""
        elif not is_exact and has_stagnated(records, target, max_iterations):
            return _stagnated(run, target, "the residual has levelled off")
    return "discrepancy", f"the residual is at most tau * delta = {target:.3g}"


def _stagnated(run: Run, target: float, reason: str) -> tuple[Status, str]:
    run.confirm()
    first, last = run.records[min(1, len(run.records) - 1)], run.records[-1]
    remedy = (
        "raise delta, which must cover the noise and any part of y outside the range of A; "
        "if you wrote the operator, also test it with check_adjoint"
    )
    if last.multiplier < math.ldexp(first.multiplier, -10):
        remedy = "use multipliers that do not decay, such as Geometric(1.5)"
    return "stagnated", (
        f"{reason}: it is at {last.residual:.3g}, and tau * delta = {target:.3g} is out of "
        f"reach; {remedy}"
    )
