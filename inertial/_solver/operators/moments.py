"""What Tikhonov's method leaves of a vector, as the multiplier grows.

With ``R = (I + λ A A*)⁻¹``, the moments of v are ⟨v, R v⟩ and ‖R v‖². For the data, the second is
the squared residual. For a random probe they estimate tr R and tr R².
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inertial._solver.arrays import EPS, Array
from inertial._solver.operators.bidiagonal import GolubKahan

Moments = tuple[float, float]

# The largest relative gap between a quadrature's two bounds. The upper one, which is used, is about
# ten times nearer the moment than the lower.
ROUGHEST_QUADRATURE = 0.1
# Bins for each factor e in the singular value. A width of 0.2 % moves a moment far less than noise.
_BINS_PER_E = 500


class Spread(NamedTuple):
    """A vector's squared lengths along the singular values ``gains``."""

    gains: Array
    weights: Array

    @classmethod
    def binned(cls, gains: Array, weights: Array) -> "Spread":
        bins = np.rint(-_BINS_PER_E * np.log((gains / gains.max()).clip(EPS**2))).astype(int)
        used = np.flatnonzero(np.bincount(bins))
        return cls(gains.max() * np.exp(-used / _BINS_PER_E), np.bincount(bins, weights)[used])

    @classmethod
    def of_start(cls, basis: GolubKahan) -> "Spread":
        """Gauss's quadrature rule for the vector that the basis starts from."""
        entries = basis.entries[: 2 * basis.size]
        B = np.diag(np.append(entries[::2], 0)) + np.diag(entries[1::2], -1)
        U, gains, _ = np.linalg.svd(B)
        return cls(gains, (basis.start_norm * U[0]) ** 2)

    def moments(self, multipliers: Array) -> Iterator[Moments]:
        left = 1 / (1 + np.outer(multipliers, self.gains**2))
        return zip((left @ self.weights).tolist(), (left**2 @ self.weights).tolist(), strict=True)

    def at(self, multiplier: float) -> Moments:
        return next(self.moments(np.array([multiplier])))


def by_quadrature(
    basis: GolubKahan, multiplier: float, rtol: float, most_steps: int
) -> tuple[Moments, bool]:
    """Upper bounds for the vector that the basis starts from, and whether they are tight.

    B without and with its next α gives bounds from above and from below, and the basis grows
    until they meet: Golub and von Matt, J. Comput. Graph. Stat. 6 (1997), 1–34.
    """
    while True:
        upper, lower = (_bound(basis, 2 * basis.size + extra, multiplier) for extra in (0, 1))
        is_tight = basis.is_invariant or upper[1] - lower[1] <= rtol * upper[1]
        if is_tight or basis.size >= most_steps:
            return upper, is_tight
        basis.grow()


def _bound(basis: GolubKahan, count: int, multiplier: float) -> Moments:
    left = basis.tikhonov(count, multiplier)[1]
    return float(basis.start_norm * left[0]), float(left @ left)
