"""The page's opening. Its figures are computed, and the data choose its sentences."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from inertial._bench.analysis.cases import Case, MissingError, at_equal_residual
from inertial._bench.analysis.claims import FAILS, HOLDS
from inertial._bench.analysis.intervals import Estimate
from inertial._bench.render.numbers import percent, points, span, speed
from inertial._bench.report.provenance import busy_note
from inertial._bench.report.verdicts import tally
from inertial._experiments.paper.published import (
    BLUR,
    CONSTANT,
    LOW_NOISE,
    PLAIN,
    POTENTIAL,
    SCHEDULED,
)
from inertial._experiments.paper.speed import beside_plain, grid_cases, time_ratios
from inertial._experiments.paper.verdicts import numbered_verdicts
from inertial._experiments.results import Results
from inertial._solver.contenders import label_of

_SETTING = (
    "Iterated Tikhonov regularization (iT) recovers an unknown x from noisy, indirect measurements "
    "y = Ax in repeated steps. Rabelo, Leitão and Madureira propose to speed it up with inertia, "
    "which carries a share α of each step into the next, and they call the result iniT. We tested "
    "this on their two problems: finding a hidden source from a potential, and deblurring a "
    "photograph. Their experiments run only after we correct an apparent misprint and fit a mesh "
    "that they omit, and all that follows rests on those repairs."
)
# Errors that differ by less than this are called the same, and savings under this are small.
_SAME_ERROR, _SMALL_SAVING = 0.02, 0.1
_DEBLURRING_CLAIMS = (13, 14)
_GRADIENT_METHODS = ("Nesterov", "FISTA")


def abstract(results: Results) -> str:
    def paragraph(*sentences: Callable[[Results], str]) -> str:
        written = []
        for sentence in sentences:
            with suppress(MissingError):
                written.append(sentence(results))
        return " ".join(filter(None, written))

    paragraphs = [
        *results.notices(),
        paragraph(lambda results: busy_note(grid_cases(results))),
        _SETTING,
        paragraph(_constant, _schedule, _deblurring, _claims),
        paragraph(_on_the_potential, _on_the_blur, _with_our_solver),
        paragraph(_added),
    ]
    return "\n".join(filter(None, paragraphs))


def _ratios(
    cases: Sequence[Case], series: str, measure: str, against: str = PLAIN
) -> list[Estimate]:
    ratios = [case.ratio(series, against, measure) for case in cases]
    if not all(math.isfinite(ratio.value) for ratio in ratios):
        raise MissingError
    return ratios


def saves(ratios: Sequence[Estimate]) -> str:
    """Such as ``saves only 2–4 % of the work``."""
    if not any(ratio.high < 1 for ratio in ratios):
        return "saves no work"
    savings = [1 - ratio.value for ratio in ratios]
    only = "only " if max(savings) < _SMALL_SAVING else ""
    return f"saves {only}{span(savings, points)}\xa0% of the work"


def at_a_cost(errors: Sequence[Estimate]) -> str:
    """Such as ``with up to 5 % more error``."""
    excess = [error.value - 1 for error in errors]
    if max(excess) > _SAME_ERROR:
        return f"with up to {percent(max(excess))} more error"
    return "at the same accuracy" if min(excess) > -_SAME_ERROR else "with no more error"


def _constant(results: Results) -> str:
    cases = results.cases("tables", problem=POTENTIAL)
    work, errors = (_ratios(cases, CONSTANT, measure) for measure in ("cg_steps", "error"))
    return (
        "Like the paper, we count as work the inner iterations that each step needs. On the first "
        f"problem, a constant inertia of 2/3 {saves(work)}, {at_a_cost(errors)}."
    )


def _schedule(results: Results) -> str:
    cases = results.cases("tables", problem=POTENTIAL)
    work, constant = (
        _ratios(cases, series, at_equal_residual("cg_steps")) for series in (SCHEDULED, CONSTANT)
    )
    return (
        f"The decaying inertia that the paper analyses, which we call the schedule, {saves(work)} "
        "when both methods fit the data equally well. That measure leaves out the luck of stopping "
        f"after a whole step, and by it the constant {saves(constant)}."
    )


def _deblurring(results: Results) -> str:
    verdicts = numbered_verdicts(results)
    found = set(verdicts.verdict[verdicts.number.isin(_DEBLURRING_CLAIMS)])
    outcome = "could not reproduce" if FAILS in found else "could not decide on"
    return f"We {'reproduced' if found == {HOLDS} else outcome} the paper's saving in deblurring."


def _claims(results: Results) -> str:
    verdicts = numbered_verdicts(results)
    return f"Of its {len(verdicts)} claims, {tally(verdicts)}."


def _on_the_potential(results: Results) -> str:
    cases = grid_cases(results, POTENTIAL)
    gradient = time_ratios(cases, *_GRADIENT_METHODS)
    beats_inertia = max(time_ratios(cases, *_GRADIENT_METHODS, against=CONSTANT)) < 1
    opening = "Other methods can do better than either. " if beats_inertia else ""
    errors = [error for name in _GRADIENT_METHODS for error in _ratios(cases, name, "error")]
    faster = sum(ratio.high < 1 for ratio in _ratios(cases, "CGLS", "seconds", "Nesterov"))
    where = "" if faster == len(cases) else f" in {faster} of {len(cases)} cases"
    cgls = f" Conjugate gradients (CGLS) are faster still{where}." if faster else ""
    return (
        f"{opening}On the first problem, Nesterov's method and FISTA, which are gradient methods "
        f"with momentum, are {speed(gradient)} the paper's iT, {at_a_cost(errors)}.{cgls}"
    )


def _on_the_blur(results: Results) -> str:
    cases = grid_cases(results, BLUR, noise=LOW_NOISE)
    ratios = [1 / ratio for ratio in time_ratios(cases, *_GRADIENT_METHODS)]
    return f"When deblurring at low noise, iT is {speed(ratios)} those two gradient methods."


def _with_our_solver(results: Results) -> str:
    ours, plain = label_of("iniT-krylov"), label_of("iT-krylov")
    cases = grid_cases(results, POTENTIAL, noise=LOW_NOISE)
    case = min(
        cases, key=lambda case: abs(case.first["size"] - results.case("tables").first["size"])
    )
    ratio = time_ratios([case], ours, against=CONSTANT)
    work = _ratios(grid_cases(results, POTENTIAL), ours, "products", plain)
    saving = "saves nothing" if saves(work) == "saves no work" else saves(work)
    return (
        f"Our library's default reuses the work of earlier steps. That makes iniT {speed(ratio)} "
        f"the paper's on the first problem, and then inertia {saving}."
    )


def _added(results: Results) -> str:
    return " ".join(f"Your method {beside_plain(results, name)}" for name in results.meta["added"])
