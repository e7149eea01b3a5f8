"""Every Tikhonov step of a run, taken in one Golub–Kahan basis."""

import math

import numpy as np

from inertial._arrays import EPS, Array, extrapolate, norm
from inertial._methods.inner import MOST_CG_STEPS, InnerSolver, is_solved
from inertial._methods.protocol import Equation, Iterate, StalledError
from inertial._operators.bidiagonal import GolubKahan, damped_solve, vectors_within

DEFAULT_TOLERANCE = 1e-3
DEFAULT_MEMORY = 2**30

_STEPS_FOR_SCALE = 3
# Against the exact iteration, one spare vector cost well-conditioned problems 5 % in error.
_SPARE_VECTORS, _SPARE_SHARE = 2, 0.08
# The dot tests see the products' errors along one direction only.
_DRIFT_PER_IMPRECISION = 1e4
# At this share for each doubling, closing the gap would take a thousand times the vectors.
_SLOWEST_CLOSING, _VECTORS_BEFORE_JUDGING = 0.1, 200


class BasisFullError(Exception):
    """The step needs more basis vectors than the memory bound allows."""


def open_basis(equation: Equation, memory: int = 0) -> GolubKahan:
    """A basis of K(A*A, A* r₀) within ``memory`` bytes, or the one that the run already has."""
    capacity = max(vectors_within(memory, equation.x0.nbytes), _STEPS_FOR_SCALE)
    return equation._basis or GolubKahan(equation.A, equation.initial_residual, capacity)


def has_enough(basis: GolubKahan, size: int, target: float) -> bool:
    """Whether ``size`` vectors are a few more than it takes to bring the residual to ``target``."""
    needed = size - max(_SPARE_VECTORS, int(_SPARE_SHARE * size))
    return needed > 0 and basis.least_residuals[needed] <= target and target > 0


def drift_of(basis: GolubKahan, length: float) -> float:
    """How far the residual from B may be from the true one, for a step of this length from x₀."""
    error = _DRIFT_PER_IMPRECISION * max(basis.imprecision, EPS * basis.largest_entry)
    return error * (length + basis.start_norm / basis.largest_entry)


def _grow(basis: GolubKahan, target: float) -> None:
    basis.add_column()
    if not has_enough(basis, basis.size, target):
        basis.look_ahead()


def rough_norm(basis: GolubKahan, target: float = 0.0) -> float:
    """About ‖A‖. It depends on no seed and no coordinates, so all inner solvers agree on it."""
    while basis.size < _STEPS_FOR_SCALE and not basis.is_invariant:
        _grow(basis, target)
    return basis.largest_singular_value(min(basis.size, _STEPS_FOR_SCALE))[0]


class KrylovSolver(InnerSolver):
    """Iterates are ``x₀ + V z``; ``x`` and ``previous`` hold their coordinates z.

    The basis grows until the step is within ``tol`` of its own length of the exact step, or
    until it has enough for ``target``. Later vectors would hold what the stop takes for noise.
    """

    def __init__(self, equation: Equation, basis: GolubKahan, tol: float, target: float) -> None:
        self._x0, self._basis, self._tol, self._target = equation.x0, basis, tol, target
        self.x = self.previous = np.zeros(basis.capacity)
        self._is_large = min(equation.A.shape) > 2 * MOST_CG_STEPS
        self.scale = basis.largest_entry
        self.is_finished = self.scale == 0
        if basis.size == 0 and not basis.is_invariant:
            _grow(basis, target)

    def advance(self, alpha: float, multiplier: float) -> Iterate:
        basis = self._basis
        w = extrapolate(self.x, self.previous, alpha)
        while True:
            size = min(basis.size, basis.capacity)
            correction, residual = self._projected_step(w[:size], multiplier)
            z = w.copy()
            z[:size] += correction
            # What is left of the normal equations. As λA*A + I ≥ I, it bounds the error too.
            error = multiplier * basis.entries[2 * size] * abs(residual[-1])
            if error <= self._tol * norm(z - self.x) + EPS * norm(z):
                break
            if has_enough(basis, size, self._target):
                break
            if self._is_hopeless(size):
                raise StalledError(f"{size} basis vectors cannot bring the residual near the stop")
            if size == basis.capacity:
                raise BasisFullError
            _grow(basis, self._target)
        self.previous, self.x = self.x, z
        self.scale = basis.largest_entry
        left = norm(residual)
        gradient = (norm(correction) + error) / multiplier
        self.is_finished = is_solved(left, gradient, basis.start_norm, self.scale)
        drift = drift_of(basis, norm(z)) if self._target else math.inf
        return Iterate(self.expand(z), left, drift=drift, alpha=alpha, multiplier=multiplier)

    def _is_hopeless(self, size: int) -> bool:
        """Doubling the basis has closed next to none of the gap, and it can never be complete."""
        halfway, least = (self._basis.least_residuals[index] for index in (size // 2, size))
        is_judged = self._target > 0 and self._is_large and size >= _VECTORS_BEFORE_JUDGING
        return is_judged and halfway - least < _SLOWEST_CLOSING * (least - self._target)

    def expand(self, z: Array) -> Array:
        x = self._basis.combine(z[: self._basis.size])
        x += self._x0
        return x

    def _projected_step(self, w: Array, multiplier: float) -> tuple[Array, Array]:
        """Minimise ``λ‖β e₁ − B (w + d)‖² + ‖d‖²``; return d and the new residual."""
        entries = self._basis.entries[: 2 * w.size]
        right = np.zeros(entries.size + 1)
        right[0] = self._basis.start_norm
        right[:-1:2] -= entries[::2] * w
        right[2::2] -= entries[1::2] * w
        return damped_solve(entries, right, multiplier)
