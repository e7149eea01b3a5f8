# heavy_ball.py
from dataclasses import dataclass

import numpy as np

from inertial import Iterate


@dataclass
class HeavyBall:
    momentum: float = 0.8

    def iterates(self, equation):
        step = 1 / equation.norm() ** 2
        x = previous = equation.x0
        residual = equation.initial_residual
        while True:
            gradient = equation.A.rmatvec(residual)
            x, previous = x + step * gradient + self.momentum * (x - previous), x
            residual = equation.y - equation.A.matvec(x)
            yield Iterate(x, np.linalg.norm(residual), drift=0)
