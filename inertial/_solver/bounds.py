"""Checking bounds on x, and that a method can keep them."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from inertial._arrays import Array, read_only
from inertial._checks import as_double
from inertial._operators.inputs import Inputs

Bounds: TypeAlias = tuple[ArrayLike | None, ArrayLike | None]


def check_bounds(bounds: Any, inputs: Inputs) -> tuple[Array, Array] | None:
    """Both ends, each a scalar or flat; or None if neither limits anything."""
    if bounds is None:
        return None
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise ValueError(f"bounds must be a pair (low, high), such as (0, None); got {bounds!r}")
    low, high = (
        _end(default if end is None else end, inputs.x_shape)
        for end, default in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    if np.any((low > high) | (low == np.inf) | (high == -np.inf)):
        raise ValueError("bounds are crossed, so no x lies between them; give (low, high)")
    if np.isinf(low).all() and np.isinf(high).all():
        return None
    if inputs.dtype.kind == "c":
        raise ValueError("bounds need real A, y and x0: complex numbers have no order")
    return low, high


def _end(value: Any, shape: tuple[int, ...]) -> Array:
    end = as_double("bounds", value)
    if end.dtype.kind == "c" or np.isnan(end).any():
        raise ValueError("bounds must be real numbers, or None for no limit")
    if end.shape not in ((), shape, (np.prod(shape),)):
        raise ValueError(f"bounds must be numbers or have x's shape {shape}, got {end.shape}")
    return read_only(end.ravel() if end.ndim else end)


def started_inside(inputs: Inputs, bounds: tuple[Array, Array]) -> Inputs:
    start = np.zeros(inputs.x_shape) if inputs.x0 is None else inputs.x0
    return replace(inputs, x0=start.ravel().clip(*bounds).reshape(inputs.x_shape))


def why_unbounded(method: object) -> str:
    """Why the method cannot keep bounds, or nothing if it can."""
    if getattr(method, "keeps_bounds", False):
        return ""
    setting = " with inner='krylov'" * (getattr(method, "inner", "") == "krylov")
    return (
        f"{type(method).__name__}{setting} cannot keep bounds; choose one that can, such as iniT "
        "or FISTA. A method of your own says that it can with keeps_bounds = True"
    )
