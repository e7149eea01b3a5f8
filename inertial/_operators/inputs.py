"""Checking that the user's arrays fit their operator."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inertial._arrays import Array
from inertial._checks import as_double, check_finite
from inertial._operators.bounds import Bounds, check_bounds
from inertial._operators.convolution import Convolution
from inertial._operators.counted import CountedOperator
from inertial._operators.wrapping import as_operator


@dataclass(frozen=True, eq=False)
class Inputs:
    """Checked arrays in the user's shapes. They may share the user's memory: read them only."""

    A: Convolution | CountedOperator
    y: Array
    x0: Array | None
    truth: Array | None
    x_shape: tuple[int, ...]
    bounds: tuple[Array, Array] | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.A.dtype, self.y, *([] if self.x0 is None else [self.x0]))


def check_inputs(
    A: Any,
    y: ArrayLike,
    x0: ArrayLike | None,
    truth: ArrayLike | None,
    *,
    bounds: Bounds | None = None,
    y_name: str = "y",
) -> Inputs:
    operator = A if isinstance(A, Convolution) else as_operator(A)
    rows, columns = operator.shape
    image: tuple[int, ...] = (rows,)
    scene: tuple[int, ...] = (columns,)
    if isinstance(A, Convolution):
        image, scene = A.image_shape, A._scene_shape
    # PyLops operators know the shapes of their arguments.
    data_dims, model_dims = getattr(A, "dimsd", None), getattr(A, "dims", None)
    y = _checked(y_name, y, image, data_dims)
    x0, truth = (
        None if value is None else _checked(name, value, scene, model_dims)
        for name, value in (("x0", x0), ("truth", truth))
    )
    inputs = Inputs(operator, y, x0, truth, scene)
    return replace(inputs, bounds=check_bounds(bounds, scene, inputs.dtype.kind == "c"))


def _checked(name: str, value: ArrayLike, shape: tuple[int, ...], dims: object) -> Array:
    array = as_double(name, value)
    size = math.prod(shape)
    if array.shape not in (shape, (size,), (size, 1), (1, size), dims):
        raise ValueError(f"{name} must have shape {shape} to match A, got {array.shape}")
    check_finite(name, array)
    return array.reshape(shape)
