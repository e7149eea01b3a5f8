"""``solve``: from the user's arguments to a result."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inertial._solver.arrays import Array
from inertial._solver.checks import check_choice, check_integer, check_number, shorten_signature
from inertial._solver.contenders import chosen_method
from inertial._solver.engine.fitness import check_method, coordinates_for, obstacle_for
from inertial._solver.engine.loop import iterate
from inertial._solver.engine.penalised import inputs_for, penalised
from inertial._solver.engine.prepare import prepare
from inertial._solver.engine.result import REACHED_STOP, Ending, Layout, Result, warn
from inertial._solver.engine.run import Run
from inertial._solver.engine.stops import AllSteps
from inertial._solver.methods.protocol import Method
from inertial._solver.noise.chi_squared import run_to_chi_squared, with_doubt_of_lost_signal
from inertial._solver.noise.deviance import run_to_deviance
from inertial._solver.noise.guard import run_to_given_level
from inertial._solver.noise.rules import RULE_CHOICES, Rule, run_by_rule
from inertial._solver.operators.bounds import Bounds
from inertial._solver.operators.convolution import Convolution
from inertial._solver.operators.error_bars import FROM_SIGMA, FromSigma, check_delta_is_given
from inertial._solver.penalties import Penalty, drawn_shape

# The paper's, for its potential problem. It leaves room for a δ that is only roughly known.
DEFAULT_TAU = 1.5
DEFAULT_MAX_ITERATIONS = 10_000


def solve(
    A: Any,
    y: ArrayLike,
    method: Method | str | None = None,
    *,
    delta: float | None = FROM_SIGMA,
    tau: float = DEFAULT_TAU,
    x0: ArrayLike | None = None,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    truth: ArrayLike | None = None,
    callback: Callable[[Array], object] | None = None,
    rule: Rule | None = None,
    bounds: Bounds | None = None,
    sigma: ArrayLike | None = None,
    real: bool = False,
    penalty: Penalty | None = None,
    covariance: Any = None,
    counts: bool = False,
) -> Result:
    """Iterate on ``A x = y`` until the first k ≥ 0 with ``‖A x_k − y‖ ≤ tau · delta``.

    Parameters
    ----------
    A
        An array, a sparse matrix, a SciPy or PyLops operator, or a ``Convolution``.
    y
        The data: a vector, or an image for a ``Convolution``. Real or complex.
    method
        A method, or a contender's name such as ``"CGLS"``. It is ``InertialTikhonov()`` by default,
        or ``RichardsonLucy()`` for counts.
    delta
        The norm of the noise in ``y``. With 0, the run takes ``max_iterations`` steps unless
        the residual vanishes. With ``None``, it stops by the heuristic ``rule``. It may be left
        out only with ``sigma``, ``covariance`` or ``counts``.
    tau
        The safety factor, 1 or more. The default rules do not use it.
    x0
        The first iterate. By default it is zero, or for preconditioned steps the image itself.
    max_iterations
        The most outer steps to take.
    truth
        If given, the history has each iterate's relative error.
    callback
        Called with a copy of each iterate x₁, x₂, …, x_k. Where a rule may yet return to an
        earlier iterate, the calls wait until it cannot, or until 256 MB of iterates are waiting.
    rule
        For ``delta=None``. The default is ``"spectrum"`` for a blurred picture, and ``"gcv"`` for
        anything else. The others are ``"quasi-optimality"``, ``"hanke-raus"`` and, for a
        ``Convolution`` with white noise, ``"noise-estimate"``.
    bounds
        ``(low, high)``: every iterate stays inside, and ``x0`` is clipped to them. Each end is
        a number, an array like x, or ``None``. Bounds imply ``real``.
    sigma
        The standard deviation of each datum, or one for all. Each row is divided by its own, so
        ``delta`` and the residuals are then in those units. Without ``delta``, the run stops at
        ``‖r‖² ≤ m + 2√(2m)`` for m data. With ``delta=None`` the bars are only relative, and
        their scale is inferred. A datum whose ``sigma`` is infinite is left out, and may be NaN.
    real
        Whether x is real although A or y is complex.
    penalty
        ``Smooth()``, ``Sparse()`` or ``TotalVariation()``. ``None`` stands for ‖x − x₀‖². There is
        no weight to tune, as the stop decides. A convex penalty R of your own is any object with
        ``value(x)``, which is R(x), and ``prox(v, weight)``, which is
        ``argmin weight · R(x) + ‖x − v‖²/2``.
    covariance
        The covariance matrix of y, dense or sparse, in place of ``sigma``. The problem is whitened
        by it, and then treated as one with error bars.
    counts
        Whether y holds Poisson counts with the means A x. Then x ≥ 0, the default ``x0`` is flat,
        and the residuals are square roots of the deviance. Leave ``delta`` out, to stop at a
        deviance of ``E + 2√(2E)``, where E is its expected value, or give 0.

    Returns
    -------
    Result
        The last iterate, why the run ended there, its cost and its history.

    Warns
    -----
    ConvergenceWarning
        If the run ends without meeting its stopping rule, or its answer is doubtful.

    Notes
    -----
    The stop is Morozov's discrepancy principle [1]_. The ``"gcv"`` rule infers δ² as
    ``m ‖r‖² / (m − tr F)``, where m counts the data, and r and F are the residual and the
    influence matrix of the Tikhonov step that robust cross-validation [2]_ chooses.

    References
    ----------
    .. [1] V. A. Morozov, Soviet Math. Dokl. 7 (1966), 414–417.
    .. [2] M. A. Lukas, Inverse Problems 22 (2006), 1883–1902.

    Examples
    --------
    >>> result = solve([[2.0, 0.0], [0.0, 1.0]], [2.0, 3.0], delta=1e-6)
    >>> result.status, result.x.round(4)
    ('discrepancy', array([1., 3.]))
    """
    started = perf_counter()
    method = chosen_method(method, A, counts)
    check_method(method)
    check_delta_is_given(delta, sigma, covariance, counts)
    check_stopping(A, delta, tau, max_iterations, rule)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function of the iterate, got {callback!r}")
    noise: dict[str, Any] = {"sigma": sigma, "covariance": covariance, "counts": counts}
    inputs = inputs_for(A, y, x0, truth, bounds=bounds, real=real, penalty=penalty, **noise)
    if obstacle := obstacle_for(method, inputs, penalty):
        raise ValueError(f"method {obstacle}")
    counts_data = delta is None or isinstance(delta, FromSigma)
    coordinates = "user's" if inputs.bounds else coordinates_for(method)
    if penalty is None:
        prepared = prepare(inputs, coordinates=coordinates, counts_data=counts_data)
    else:
        prepared = prepare(inputs, coordinates="user's", counts_data=counts_data)
        prepared = penalised(prepared, penalty, inputs)
    if coordinates == "singular":
        prepared = prepared.in_singular_vectors()
    run = Run(prepared, inputs.truth, callback, started)

    # Overflow is reported as divergence, not as a stream of NumPy warnings.
    with np.errstate(over="ignore", invalid="ignore"):
        if delta is None:
            ending = run_by_rule(run, method, prepared, rule, float(tau), max_iterations)
        elif counts and delta != 0:
            ending = run_to_deviance(run, method, max_iterations)
        elif isinstance(delta, FromSigma):
            ending = run_to_chi_squared(run, method, prepared, max_iterations)
        else:
            target = float(tau) * float(delta) / prepared.unit
            if delta:
                ending = run_to_given_level(run, method, target, float(tau), max_iterations)
            else:
                ending = iterate(run, method, AllSteps(max_iterations))
            ending = ending._replace(delta=float(delta) / prepared.unit)
        run.confirm()
    run.show(len(run.records))

    if inputs.sigma is not None and len(run.records) == 1 and ending.status in REACHED_STOP:
        ending = with_doubt_of_lost_signal(ending, prepared)
    if prepared.unit != 1:
        ending = _in_users_units(run, ending, prepared.unit)
    result = Result(
        x=prepared.restore(run.x),
        iterations=run.records[-1].iteration,
        residual=run.records[-1].residual,
        cg_steps=run.cg_steps,
        products=run.equation.A.products,
        divisions=run.equation.A.divisions,
        _records=run.records,
        _layout=Layout(inputs.sigma, inputs.is_counts, drawn_shape(penalty, inputs.grid_shape)),
        _took_all_steps=delta == 0 and ending.status == "max_iterations",
        **ending._asdict(),
    )
    if result.doubt or result._missed_stop:
        warn(f"{result.status}: {result.message}")
    return result


shorten_signature(solve)


def _in_users_units(run: Run, ending: Ending, unit: float) -> Ending:
    run.records[:] = [record._replace(residual=unit * record.residual) for record in run.records]
    message = f"{ending.message} (in units of {unit:.3g})"
    return ending._replace(message=message, delta=ending.delta and unit * ending.delta)


def check_stopping(
    A: Any, delta: object, tau: object, max_iterations: object, rule: Rule | None
) -> None:
    check_number("tau", tau, at_least=1)
    check_integer("max_iterations", max_iterations, at_least=0)
    if delta is not None and not isinstance(delta, FromSigma):
        check_number("delta", delta, at_least=0)
    if rule is None:
        return
    check_choice("rule", rule, RULE_CHOICES)
    if delta is not None:
        raise ValueError("rule is for an unknown noise level; give it with delta=None")
    if rule in ("noise-estimate", "spectrum") and not isinstance(A, Convolution):
        raise ValueError(f"rule {rule!r} is for images: A must be a Convolution")
