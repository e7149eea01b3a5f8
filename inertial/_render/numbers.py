"""Numbers as a report writes them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

MISSING = "–"


def number(value: Any, digits: int = 3) -> str:
    value = float(value)
    if not math.isfinite(value):
        return MISSING
    whole = 10 ** (digits - 1) <= abs(value) < 1e9 and value % 1 != 0.5
    text = f"{value:.0f}" if whole else f"{value:.{digits if value % 1 != 0.5 else 9}g}"
    return text.replace("-", "−", 1) if value < 0 else text


def level(noise: Any) -> str:
    return f"{100 * noise:.3g}\xa0%" if math.isfinite(noise) else "unknown"


def percent(fraction: float) -> str:
    return f"{points(fraction)}\xa0%" if math.isfinite(fraction) else MISSING


def points(fraction: float) -> str:
    return number(round(100 * fraction)) if math.isfinite(fraction) else MISSING


def milliseconds(seconds: float) -> str:
    return number(1e3 * seconds)


def span(values: ArrayLike, write: Callable[[float], str] = number) -> str:
    low, high = write(np.min(values)), write(np.max(values))
    return low if low == high else f"{low}{' to ' if '−' in low else '–'}{high}"


def spread(values: ArrayLike, write: Callable[[float], str] = number, unit: str = "") -> str:
    """The median, and the range if there is one."""
    values = np.asarray(values, float)
    if not np.isfinite(values).all():
        return f"{np.count_nonzero(~np.isfinite(values))} of {values.size} runs failed"
    median, extent = write(float(np.median(values))), span(values, write)
    return median + unit if median == extent else f"{median}{unit} ({extent})"


def percent_spread(fractions: ArrayLike) -> str:
    return spread(fractions, points, "\xa0%")


def timing(seconds: float, q25: float, q75: float) -> str:
    """Milliseconds, with their quartiles."""
    if not (math.isfinite(seconds) and q25 < q75):
        return milliseconds(seconds)
    return f"{milliseconds(seconds)} ({span([q25, q75], milliseconds)})"
