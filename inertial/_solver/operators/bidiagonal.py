"""Golub–Kahan bidiagonalisation, grown one vector at a time."""

import math

import numpy as np
from scipy.linalg import lapack

from inertial._solver.arrays import EPS, Array, norm
from inertial._solver.operators.counted import CountedOperator

# Beyond this, keeping the basis orthogonal costs more than restarting CG.
MOST_STEPS = 1000
# Most runs need no more. A small array is quicker to get than a large one that stays untouched.
_FIRST_ALLOCATION = 32
_SIGNS = np.resize([1.0, -1.0], 2 * MOST_STEPS + 2)


def vectors_within(memory: int, vector_bytes: int) -> int:
    """The capacity of a basis that stays within ``memory`` bytes, even while it grows."""
    rows = memory // vector_bytes
    return min(rows - 1 - _FIRST_ALLOCATION * (rows > 4 * _FIRST_ALLOCATION), MOST_STEPS)


class GolubKahan:
    """``A V = U B``, with ``U e₁ ∥ start``, V orthonormal and B lower bidiagonal.

    After ``size`` calls of ``grow``, B is ``(size + 1) × size``. ``entries`` holds
    α₁, β₂, α₂, …, β_{size+1} of B, and then the next α, which says how far the span of V is
    from invariant. Only V is stored and kept orthogonal: that is enough for an accurate B.
    Past ``capacity`` vectors B still grows, but V is neither stored nor kept orthogonal.
    """

    def __init__(self, A: CountedOperator, start: Array, capacity: int) -> None:
        self._A = A
        self.capacity = min(capacity, A.shape[1])
        self.size = 0
        self.start_norm = norm(start)
        self.entries = np.zeros(2 * MOST_STEPS + 1)
        self.largest_entry = 0.0
        self.is_invariant = False
        self.least_residuals = [self.start_norm]
        """The least ‖start − A x‖ over the span of the first 0, 1, … vectors."""
        self.imprecision = 0.0
        """How far B may be from A, by a dot test at each step."""
        self._cosine = 1.0
        rows = self.capacity + 1
        self._vectors: Array = np.empty(
            (_FIRST_ALLOCATION if rows > 3 * _FIRST_ALLOCATION else rows, A.shape[1]), start.dtype
        )
        self._rounding = 4 * EPS * math.log2(2 * max(A.shape))
        self._u = start / (self.start_norm or 1.0)
        self._is_ahead = True
        self._append(A.apply_adjoint(self._u))

    def grow(self) -> None:
        """Add one column to B and find the next α, for two products."""
        self.add_column()
        self.look_ahead()

    def add_column(self) -> None:
        u = self._A.apply(self._v)
        alpha = self.entries.item(2 * self.size)
        u -= alpha * self._u
        self.imprecision = max(self.imprecision, abs(complex(np.vdot(self._u, u))))
        beta = norm(u)
        self.size += 1
        if self._record(2 * self.size - 1, beta):
            u /= beta
            self._u, self._is_ahead = u, False
        # One Givens rotation of B's QR factorisation.
        diagonal = math.hypot(self._cosine * alpha, beta)
        self._cosine *= alpha / diagonal
        self.least_residuals.append(self.least_residuals[-1] * beta / diagonal)

    def look_ahead(self) -> None:
        """Find the next vector and its α, unless they are known."""
        if not self._is_ahead:
            self._is_ahead = True
            candidate = self._A.apply_adjoint(self._u)
            candidate -= self.entries.item(2 * self.size - 1) * self._v
            self._append(candidate)

    def vector(self, index: int) -> Array:
        column: Array = self._vectors[index]
        return column

    def combine(self, coefficients: Array) -> Array:
        """``V @ coefficients``."""
        combination: Array = coefficients.dot(self._vectors[: coefficients.size])
        return combination

    def tikhonov(self, count: int, multiplier: float) -> tuple[Array, Array]:
        """``damped_solve`` for the vector that the basis starts from, with so many entries of B."""
        right = np.zeros(count + 1)
        right[0] = self.start_norm
        if not count:
            return right[:0], right
        return damped_solve(self.entries[:count], right, multiplier)

    def largest_singular_value(self, steps: int) -> tuple[float, float]:
        """From the first steps: a lower bound on ‖A‖, and how near it A has a singular value."""
        if self.largest_entry == 0:
            return 0.0, 0.0
        # The eigenvalues of this tridiagonal matrix are ± the singular values of B.
        known = self.entries[: max(2 * steps, 1)]
        values, vectors, _ = lapack.dstev(np.zeros(known.size + 1), known)
        return float(values[-1]), float(self.entries[2 * steps] * abs(vectors[-1, -1]))

    def _record(self, index: int, entry: float) -> bool:
        """Store an entry of B, unless it is rounding noise: then the basis is complete."""
        if not math.isfinite(entry):
            raise ValueError("A returned NaN or infinity; check the operator and its scale")
        if entry <= self._rounding * self.largest_entry:
            self.is_invariant = True
            return False
        self.entries[index] = entry
        self.largest_entry = max(self.largest_entry, entry)
        return True

    def _append(self, candidate: Array) -> None:
        is_stored = self.size <= self.capacity
        if is_stored and self.size == self._A.shape[1]:
            self.is_invariant = True
            return
        alpha = self._orthogonalise(candidate) if is_stored else norm(candidate)
        if not self._record(2 * self.size, alpha):
            return
        if is_stored and self.size == len(self._vectors):
            first = self._vectors
            self._vectors = np.empty_like(first, shape=(self.capacity + 1, self._A.shape[1]))
            self._vectors[: len(first)] = first
        place = self._vectors[self.size] if is_stored else candidate
        self._v: Array = np.divide(candidate, alpha, out=place)

    def _orthogonalise(self, v: Array) -> float:
        """Remove from ``v`` what the basis already spans, and return the length left."""
        basis = self._vectors[: self.size]
        for _ in range(2):
            overlaps = basis.dot(v.conj()).conj()
            v -= overlaps.dot(basis)
            length = norm(v)
            if length >= norm(overlaps):  # Otherwise cancellation calls for a second pass.
                break
        return length


def damped_solve(entries: Array, right: Array, multiplier: float) -> tuple[Array, Array]:
    """Minimise ``λ‖b − B d‖² + ‖d‖²``; return d and the residual. b is ``right[::2]``.

    The system ``[[μ, B], [Bᵀ, −μ]]`` with μ = λ^−½ is tridiagonal once its unknowns are
    interleaved, and unlike the normal equations it does not square the condition number.
    """
    mu = 1 / math.sqrt(multiplier)
    solution = lapack.dgtsv(entries, mu * _SIGNS[: right.size], entries, right)[3]
    return solution[1::2], mu * solution[::2]
