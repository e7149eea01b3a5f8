"""One counting operator in front of every kind of ``A``."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from inertial._arrays import Array
from inertial._checks import as_double

Product: TypeAlias = Callable[[Array], Array]


class CountedOperator(LinearOperator):
    """A SciPy operator that counts its products. Each product is a new array.

    ``diagonal`` is set when the operator is a known non-negative diagonal matrix.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        dtype: np.dtype[Any],
        forward: Product,
        adjoint: Product,
        diagonal: Array | None = None,
    ) -> None:
        super().__init__(dtype, shape)  # type: ignore[call-arg]
        self._forward, self._backward = forward, adjoint
        self.diagonal = diagonal
        self.products = 0
        self.divisions = 0
        """Exact Tikhonov steps. Each is among the products as two, though it does far more."""

    def apply(self, x: Array) -> Array:
        return self._count(self._forward(x))

    def apply_adjoint(self, r: Array) -> Array:
        return self._count(self._backward(r))

    def _count(self, product: Array) -> Array:
        # A NaN in A spreads to its first product, so A itself need not be searched.
        if self.products == 0 and not np.isfinite(product).all():
            raise ValueError("A contains or returns NaN or infinity; remove them, or rescale A")
        self.products += 1
        return product

    def _matvec(self, x: Array) -> Array:
        return self.apply(np.ravel(x))

    def _rmatvec(self, x: Array) -> Array:
        return self.apply_adjoint(np.ravel(x))


def from_diagonal(diagonal: Array) -> CountedOperator:
    def scale(v: Array) -> Array:
        scaled: Array = diagonal * v
        return scaled

    return CountedOperator((diagonal.size, diagonal.size), diagonal.dtype, scale, scale, diagonal)


def as_operator(A: Any) -> CountedOperator:
    """Wrap an array, a sparse matrix or anything with ``matvec``, in double precision."""
    if hasattr(A, "matvec"):
        shape = _checked_shape(getattr(A, "shape", ()))
        is_complex = np.dtype(getattr(A, "dtype", None)).kind == "c"
        forward = _foreign_product(A, "matvec", shape[0], is_complex)
        adjoint = _foreign_product(A, "rmatvec", shape[1], is_complex)
    else:
        matrix = _as_matrix(A)
        shape, is_complex = matrix.shape, matrix.dtype.kind == "c"
        forward, adjoint = matrix.__matmul__, matrix.T.__matmul__
        if is_complex:
            adjoint = _conjugated(adjoint)
    if is_complex:
        return CountedOperator(shape, np.dtype(complex), forward, adjoint)
    return CountedOperator(shape, np.dtype(float), _by_parts(forward), _by_parts(adjoint))


def is_sparse(A: object) -> bool:
    return sparse.issparse(A)


def dense(A: Any) -> Array:
    return np.asarray(A.toarray() if is_sparse(A) else A)


def _checked_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2 or min(shape) < 1:
        raise ValueError(f"A must be a non-empty matrix or operator, got shape {shape}")
    return int(shape[0]), int(shape[1])


def _as_matrix(A: Any) -> Any:
    if is_sparse(A):
        _checked_shape(A.shape)
        compressed: Any = sparse.csr_array(A)
        values = as_double("A", compressed.data)
        return sparse.csr_array((values, compressed.indices, compressed.indptr), shape=A.shape)
    array = as_double("A", A)
    _checked_shape(array.shape)
    if not array.flags.forc:
        array = np.ascontiguousarray(array)  # BLAS cannot multiply a strided view.
    return array


def _conjugated(transpose: Product) -> Product:
    """The adjoint, without a conjugated copy of the matrix."""
    return lambda r: transpose(r.conj()).conj()


def _by_parts(product: Product) -> Product:
    """Keep complex vectors from a real operator, which might drop the imaginary part."""

    def apply(v: Array) -> Array:
        if v.dtype.kind == "c":
            return product(v.real.copy()) + 1j * product(v.imag.copy())
        return product(v)

    return apply


def _foreign_product(A: Any, name: str, length: int, is_complex: bool) -> Product:
    dtype = complex if is_complex else float
    missing = f"A has no adjoint: every method needs A.{name}, the product with A*; define it"

    def apply(v: Array) -> Array:
        if not hasattr(A, name):
            raise ValueError(missing)
        try:
            # Copy both ways: an operator may overwrite its input or reuse its output.
            product = np.asarray(getattr(A, name)(v.astype(dtype)))
        except NotImplementedError as error:
            raise ValueError(missing) from error
        if product.size != length:
            raise ValueError(f"A.{name} returned {product.size} values; A.shape needs {length}")
        if product.dtype.kind == "c" and not is_complex:
            raise ValueError(f"A.{name} returned complex values; give A a complex dtype")
        if product.dtype.kind in "biu" and product.any():
            raise ValueError(f"A.{name} rounds its result to integers; give A a float dtype")
        return product.astype(dtype).ravel()

    return apply
