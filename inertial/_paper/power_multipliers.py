"""Slower multipliers for deblurring. The power was chosen with the paper's counts in view."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from inertial._methods.protocol import Equation, Iterate
from inertial._methods.tikhonov import InertialTikhonov


@dataclass(frozen=True)
class PowerMultipliers:
    """λ_k = k^1.5, with k counted from 1."""

    inertia: float

    unitarily_invariant: ClassVar[bool] = True

    def iterates(self, equation: Equation) -> Iterator[Iterate]:
        return InertialTikhonov(lambda k: (k + 1) ** 1.5, self.inertia).iterates(equation)
