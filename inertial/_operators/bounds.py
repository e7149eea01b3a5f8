"""Checking bounds on x."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from inertial._arrays import Array, read_only
from inertial._checks import as_double

Bounds: TypeAlias = tuple[ArrayLike | None, ArrayLike | None]


def check_bounds(
    bounds: Any, shape: tuple[int, ...], is_complex: bool
) -> tuple[Array, Array] | None:
    """Both ends, each a scalar or flat; or None if neither limits anything."""
    if bounds is None:
        return None
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise ValueError(f"bounds must be a pair (low, high), such as (0, None); got {bounds!r}")
    low, high = (
        _end(default if end is None else end, shape)
        for end, default in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    if np.any((low > high) | (low == np.inf) | (high == -np.inf)):
        raise ValueError("bounds are crossed, so no x lies between them; give (low, high)")
    if np.isinf(low).all() and np.isinf(high).all():
        return None
    if is_complex:
        raise ValueError("bounds need real A, y and x0: complex numbers have no order")
    return low, high


def _end(value: Any, shape: tuple[int, ...]) -> Array:
    end = as_double("bounds", value)
    if end.dtype.kind == "c" or np.isnan(end).any():
        raise ValueError("bounds must be real numbers, or None for no limit")
    if end.shape not in ((), shape, (np.prod(shape),)):
        raise ValueError(f"bounds must be numbers or have x's shape {shape}, got {end.shape}")
    return read_only(end.ravel() if end.ndim else end)
