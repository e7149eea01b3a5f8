"""A penalty's proximal step during one run: what penalties supply, and methods use."""

from abc import ABC, abstractmethod

import numpy as np

from inertial._solver.arrays import Array


class Proximal(ABC):
    """A penalty R, with any bounds. Users' methods may rely on ``prox`` and ``value``."""

    tolerance: float
    """The gradient mapping, relative to the gradient, at which a subproblem counts as solved."""
    stiffness: float
    """The weight in a linearised Bregman iteration, relative to the amplitude of x."""
    is_blind_to_constants = False

    @abstractmethod
    def prox(self, v: Array, weight: float, start: Array | None = None) -> Array:
        """``argmin weight · R(x) + ‖x − v‖²/2`` within the bounds.

        Given the point that the method steps from, it need only be accurate beside that step.
        """

    @abstractmethod
    def value(self, x: Array) -> float: ...

    @abstractmethod
    def amplitude(self, x: Array) -> float:
        """The size of x, in the units of ``prox``'s weight."""

    def first_weight(self, gradient: Array, step: float) -> float:
        """About the largest weight at which a step along this gradient still moves x."""
        return float(np.abs(gradient).max())
