"""A real operator's leading singular vectors, from products alone.

This is the randomised range finder of Halko, Martinsson and Tropp, SIAM Rev. 53 (2011), 217–288.
Unlike one Krylov basis, it also finds singular values that repeat.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from inertial._arrays import Array, norm
from inertial._operators.counted import CountedOperator

_BLOCK = 12


class Factors(NamedTuple):
    """``A ≈ U diag(values) Vh``, with the values falling."""

    U: Array
    values: Array
    Vh: Array


class RangeFinder:
    """An orthonormal basis of the row space of A, grown a block at a time."""

    def __init__(self, A: CountedOperator, tol: float) -> None:
        self._A, self._tol, self._rng = A, tol, np.random.default_rng(0)
        self._basis = np.zeros((A.shape[1], 0))
        self._whole = 0.0
        self.missed = 1.0
        """About the share of A, in the Frobenius norm, that the basis leaves out."""

    @property
    def size(self) -> int:
        return self._basis.shape[1]

    @property
    def is_complete(self) -> bool:
        return self.missed <= self._tol or self.size >= min(self._A.shape)

    @property
    def expected_rank(self) -> float:
        """The size at which it would be complete, if ``missed`` went on falling at this rate."""
        if self.missed >= 1:
            return min(self._A.shape)
        return min(self.size * math.log(self._tol) / math.log(self.missed), *self._A.shape)

    def grow(self) -> None:
        count = min(_BLOCK, min(self._A.shape) - self.size)
        block = self._A.apply_adjoint_to_columns(
            self._rng.standard_normal((self._A.shape[0], count))
        )
        self._whole = self._whole or norm(block) / np.sqrt(count) or 1.0
        new, triangle = linalg.qr(self._without_basis(block), mode="economic", check_finite=False)
        # What the last two samples add to all those before them.
        self.missed = float(np.abs(np.diag(triangle)[-2:]).max()) / self._whole
        if self.size:  # Scaling up a small remainder magnifies its overlap with the basis.
            new = linalg.qr(self._without_basis(new), mode="economic", check_finite=False)[0]
        self._basis = np.hstack([self._basis, new])

    def factors(self) -> Factors:
        while not self.is_complete:
            self.grow()
        image = self._A.apply_to_columns(self._basis)
        U, values, Wh = linalg.svd(image, full_matrices=False, check_finite=False)
        rank = max(np.count_nonzero(values > self._tol * values[0]), 1)
        return Factors(U[:, :rank], values[:rank], Wh[:rank] @ self._basis.T)

    def _without_basis(self, block: Array) -> Array:
        remainder: Array = block - self._basis @ (self._basis.T @ block)
        return remainder
