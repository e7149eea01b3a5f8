"""Checking that the user's arrays fit their operator."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inertial._solver.arrays import Array, read_only
from inertial._solver.checks import as_double, check_finite
from inertial._solver.operators.bounds import Bounds, check_bounds
from inertial._solver.operators.convolution import Convolution
from inertial._solver.operators.counted import CountedOperator
from inertial._solver.operators.counts import check_counts
from inertial._solver.operators.covariance import Correlation, Covariance, check_covariance
from inertial._solver.operators.error_bars import check_error_bars
from inertial._solver.operators.labels import Axis, aligned, axes_of
from inertial._solver.operators.wrapping import as_operator


@dataclass(frozen=True, eq=False)
class Inputs:
    """Checked arrays in the user's shapes. They may share the user's memory: read them only."""

    A: Convolution | CountedOperator
    y: Array
    """Zero where a datum is left out."""
    x0: Array | None
    truth: Array | None
    x_shape: tuple[int, ...]
    bounds: tuple[Array, Array] | None
    sigma: Array | None
    """One number, or an array like y."""
    is_real: bool
    """Whether x must be real."""
    grid_shape: tuple[int, ...]
    """x's shape for a penalty. A PyLops operator has one, although its x is returned flat."""
    correlation: Correlation | None = None
    """That of the noise, if a covariance has any. ``sigma`` is then from its diagonal."""
    is_counts: bool = False

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.A.dtype, self.y, *([] if self.x0 is None else [self.x0]))

    @property
    def weighted_y(self) -> Array:
        """y in units of its noise, if that is known. A count is then divided by its root."""
        return np.sqrt(self.y) if self.is_counts else self.whitened(self.y)

    @property
    def has_even_noise(self) -> bool:
        """Whether the noise is independent, and equally strong in every datum."""
        if self.is_counts or self.correlation:
            return False
        return self.sigma is None or bool(self.sigma.min() == self.sigma.max())

    @property
    def noise_options(self) -> dict[str, Any]:
        """``solve``'s arguments for this noise, in the order of the rows of A."""
        if self.sigma is not None and self.correlation:
            return {"covariance": Covariance(self.sigma, self.correlation)}
        return {"sigma": self.sigma, "counts": self.is_counts}

    def whitened(self, values: Array) -> Array:
        """An array like y, divided by any error bars and freed of any correlation."""
        if self.sigma is not None:
            values = values / self.sigma
        if self.correlation:
            values = self.correlation.whiten(values.ravel()).reshape(values.shape)
        return values


class Space(NamedTuple):
    """The shapes and the labels that a vector on one side of A may have."""

    shape: tuple[int, ...]
    dims: Any
    """A PyLops operator's own shape for it."""
    axes: tuple[Axis, ...]

    def array(
        self, name: str, value: Any, *, may_be_number: bool = False, may_have_gaps: bool = False
    ) -> Array:
        array, size = as_double(name, value, may_have_gaps=may_have_gaps), math.prod(self.shape)
        if may_be_number and not array.ndim:
            return array
        own = axes_of(value)
        if len(self.shape) == 1 and array.shape in ((size, 1), (1, size)):
            array, own = array.ravel(), _long_axis(own, array.shape)
        array = aligned(name, array, own, self.axes)
        if array.shape not in (self.shape, (size,), (size, 1), (1, size), self.dims):
            number = "be a number or " if may_be_number else ""
            raise ValueError(
                f"{name} must {number}have shape {self.shape} to match A, got {array.shape}"
            )
        return array.reshape(self.shape)

    def columns(self, name: str, value: Any, last: Axis, *, may_have_gaps: bool = False) -> Array:
        """Many such vectors, along a last axis. The caller checks the shape."""
        array = as_double(name, value, may_have_gaps=may_have_gaps)
        first = self.axes or (Axis(),) * (array.ndim - 1)
        return aligned(name, array, axes_of(value), (*first, last))

    def finite(self, name: str, value: ArrayLike | None) -> Array | None:
        if value is None:
            return None
        array = self.array(name, value)
        check_finite(name, array)
        return array


def check_inputs(
    A: Any,
    y: ArrayLike,
    x0: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    *,
    bounds: Bounds | None = None,
    sigma: ArrayLike | None = None,
    covariance: Any = None,
    counts: bool = False,
    real: bool = False,
    grid: tuple[int, ...] | None = None,
    y_name: str = "y",
) -> Inputs:
    """``grid`` is a further shape that x0, the truth and the bounds may have."""
    operator = A if isinstance(A, Convolution) else as_operator(A)
    y_axes = axes_of(y)
    if not isinstance(A, Convolution) and len(y_axes) == 2 and 1 in np.shape(y):
        y_axes = _long_axis(y_axes, np.shape(y))
    data, model = spaces_of(A, operator.shape, y_axes)
    if grid is not None and math.prod(grid) == operator.shape[1] and len(model.shape) == 1:
        has_grid_shape = x0 is not None and np.shape(x0) == grid
        model = model._replace(shape=grid if has_grid_shape else model.shape, dims=grid)
    if (sigma is not None) + (covariance is not None) + bool(counts) > 1:
        raise ValueError(
            "sigma (--error-bars), covariance and counts each describe the noise; give only one"
        )
    if sigma is not None:
        sigma = data.array("sigma", sigma, may_be_number=True)
        check_error_bars(sigma)
    y = data.array(y_name, y, may_have_gaps=sigma is not None)
    if counts or covariance is not None:
        check_finite(y_name, y, "to leave those data out, remove their rows")
    y = _checked_data(y_name, y, sigma)
    limits = check_bounds(bounds, lambda end: model.array("bounds", end, may_be_number=True))
    correlation = None
    if covariance is not None:
        checked = check_covariance(covariance, y.size, data.axes)
        sigma, correlation = checked.sigma.reshape(y.shape), checked.correlation
        if correlation and correlation.is_complex and y.dtype.kind != "c":
            raise ValueError(f"covariance is complex, but {y_name} is real; give its real part")
    if counts:
        check_counts(operator, y, y_name)
        limits = _nonnegative(limits)
    if not isinstance(real, bool | np.bool_):
        raise ValueError(f"real must be true or false, got {real!r}")
    x0, is_real = model.finite("x0", x0), bool(real) or limits is not None
    if is_real and x0 is not None and x0.dtype.kind == "c":
        if x0.imag.any():
            raise ValueError("x0 is complex, but bounds and real=True need a real x")
        x0 = x0.real
    truth = model.finite("truth", truth)
    grid_shape = tuple(model.dims or model.shape)
    return Inputs(
        operator, y, x0, truth, model.shape, limits, sigma, is_real, grid_shape, correlation, counts
    )


def _nonnegative(limits: tuple[Array, Array] | None) -> tuple[Array, Array]:
    low, high = limits or (np.array(0.0), np.array(np.inf))
    if (high < 0).any():
        raise ValueError("counts=True implies x >= 0, but the upper bound is negative")
    return read_only(np.asarray(np.maximum(low, 0))), high


def spaces_of(A: Any, shape: tuple[int, ...], y_axes: tuple[Axis, ...]) -> tuple[Space, Space]:
    """The spaces of y and of x. Where A has no labels for its rows, y's stand for them."""
    image, scene = shape[:1], shape[1:]
    if isinstance(A, Convolution):
        image, scene = A.image_shape, A._scene_shape
    axes = axes_of(A)
    if axes and len(y_axes) == 1:
        rows, columns, own = *axes, y_axes[0]
        if own.dimension is not None and rows.dimension != own.dimension == columns.dimension:
            raise ValueError(
                f"the data lie along {own.dimension!r}, which is the second dimension of A; "
                "transpose A"
            )
        y_axes = (rows._replace(labels=own.labels) if rows.labels is None else rows,)
    data = Space(image, getattr(A, "dimsd", None), y_axes or axes[:1])
    # The ``dims`` of a DataArray are names, and not a shape as PyLops' are.
    return data, Space(scene, None if axes else getattr(A, "dims", None), axes[1:])


def _long_axis(axes: tuple[Axis, ...], shape: tuple[int, ...]) -> tuple[Axis, ...]:
    """The axis along which a single row or column lies."""
    return axes[1:] if shape[0] == 1 else axes[:1]


def _checked_data(name: str, y: Array, sigma: Array | None) -> Array:
    if sigma is not None and np.isinf(sigma).any():
        y = np.where(np.isinf(sigma), 0, y)
    check_finite(
        name,
        y,
        "to leave those data out, give them an infinite error bar (sigma, or --error-bars)",
    )
    return y
