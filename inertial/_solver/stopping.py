"""Signs that a run will never meet its stopping rule."""

import math
from bisect import bisect_right
from itertools import pairwise

from inertial._arrays import EPS
from inertial._solver.result import Record

# Momentum lifts a stable run's residual a few times at most; an unstable one grows without end.
DIVERGENCE_FACTOR = 100.0
# About one ripple of the residual at α = 2/3. Nesterov's ripples lengthen with k, so windows do.
_SHORTEST_WINDOW, _WINDOWS_PER_RUN = 10, 8
# The default step limit. A lower limit must give "max_iterations", not call the run hopeless.
_SHORTEST_HORIZON = 10_000
# Sixteenfold in λ: on a plateau the pace would grow as much, where noise keeps it steady.
_DOUBLINGS_WATCHED, _STEADY_PACE = 4, 1.5
# Enough records to hold those doublings for any ratio from 1.015 up.
_RECORDS_WATCHED = 200
# A step that gains 2 % is making headway. Under a millionth, it is on a plateau.
_HEADWAY, _PLATEAU = 0.98, 1e-6
# Twice the range of log λ that double precision leaves.
_MULTIPLIER_HORIZON = math.log(1e52)
# CGLS's step lengths jitter, so only a tenth more counts as growth.
_GROWING = 1.1
# A residual is a sum of many rounded terms.
_ROUNDING = 64 * EPS
# Bounded steps get dearer without end, so they are judged by their work. At a twentieth of the gap
# for each doubling, closing it would take a million times as much. A plateau needs some patience.
_HELD = 0.05, 1000
# An inferred δ misses any error of the model, so it is given up sooner, and then inferred anew.
_HELD_FROM_A_GUESS = 0.1, 500


def has_stagnated(records: list[Record], target: float, max_iterations: int) -> bool:
    """Whether the residual has stopped on its way to ``target``."""
    return _is_fitting_noise(records, target) or _has_levelled(records, target, max_iterations)


def is_held_by_bounds(records: list[Record], target: float, *, is_guess: bool) -> bool:
    """The later half of all the work has closed too little of the gap."""
    slowest, patience = _HELD_FROM_A_GUESS if is_guess else _HELD
    start, last = records[1].products, records[-1]
    if last.products - start < patience:
        return False
    middle = bisect_right(records, (start + last.products) // 2, key=lambda r: r.products) - 1
    return abs(records[middle].residual - last.residual) < slowest * (last.residual - target)


def _is_fitting_noise(records: list[Record], target: float) -> bool:
    """Growing multipliers shave a steady sliver off the residual, too thin ever to be enough.

    On a plateau before a smaller singular value, the slivers would grow with the multipliers.
    """
    if records[-1].residual < _HEADWAY * records[-2].residual:
        return False
    marks = [records[-1]]
    for later, earlier in pairwise(reversed(records[-_RECORDS_WATCHED:])):
        if not earlier.multiplier < later.multiplier:
            return False
        if 2 * earlier.multiplier <= marks[-1].multiplier:
            marks.append(earlier)
        if len(marks) > _DOUBLINGS_WATCHED:
            paces = [
                (old.residual**2 - new.residual**2) / math.log(new.multiplier / old.multiplier)
                for new, old in pairwise(marks)
            ]
            is_steady = _PLATEAU * marks[0].residual ** 2 < max(paces) <= _STEADY_PACE * min(paces)
            gap = marks[0].residual ** 2 - target**2
            return is_steady and max(paces) * _MULTIPLIER_HORIZON < gap
    return False


def _has_levelled(records: list[Record], target: float, max_iterations: int) -> bool:
    """Over two windows the residual is not speeding up, and would not close the gap in time."""
    k = len(records) - 1
    if k < 2 * _SHORTEST_WINDOW or k % _SHORTEST_WINDOW:
        return False
    window = max(_SHORTEST_WINDOW, k // _WINDOWS_PER_RUN)
    recent = records[-2 * window :]
    if recent[-1].multiplier > _GROWING * recent[0].multiplier:
        return False  # Larger multipliers may yet reach smaller singular values.
    residuals = [record.residual for record in recent]
    # Ranges, not differences: momentum makes the residual ripple.
    earlier, later = (max(part) - min(part) for part in (residuals[:window], residuals[window:]))
    rounding = _ROUNDING * records[0].residual
    if later > earlier + rounding:
        return False
    pace = max(earlier + later - 2 * rounding, 0.0) / (2 * window)
    return pace * max(_SHORTEST_HORIZON, max_iterations) < residuals[-1] - target
