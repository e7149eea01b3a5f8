"""The rules for stopping without a noise level. ``noise.py`` has the default one."""

import math
from typing import Literal, get_args

import numpy as np
from scipy import fft

from inertial._arrays import Array, norm
from inertial._methods.krylov import open_basis, rough_norm
from inertial._methods.protocol import Equation
from inertial._solver.result import Record

Rule = Literal["gcv", "quasi-optimality", "hanke-raus", "noise-estimate"]
RULES: tuple[Rule, ...] = get_args(Rule)
DEFAULT_RULE: Rule = "gcv"
SEARCHES = ("quasi-optimality", "hanke-raus")

# The median of |z| for a standard normal z: Donoho and Johnstone, Biometrika 81 (1994), 425–455.
_NORMAL_MEDIAN = 0.6744897501960817
# The search ends once the score has risen this far, or the gain has grown this far, past the best.
# Noise makes both scores grow like √g at most, so a fourfold rise takes over a decade of gain.
# A gain of 300 crosses a gap of 17 between singular values; the score falls again at the end of
# every spectrum, so a search that never ended would find that false minimum.
_SCORE_PATIENCE, _GAIN_PATIENCE = 4.0, 300.0
# At the step limit one decade must do: a slow method may never gain more.
_SHORTEST_LOOK = 10.0
# Both scores start near zero. At this gain the largest singular value is a third fitted.
_FIRST_GAIN = 0.5


def estimate_noise(image: Array, psf_shape: tuple[int, ...]) -> float:
    """The norm of white noise in a blurred image, from frequencies that the blur removes."""
    if image.dtype.kind == "c":
        return math.hypot(*(estimate_noise(part, psf_shape) for part in (image.real, image.imag)))
    axes = [axis for axis, length in enumerate(psf_shape) if length > 1] or list(range(image.ndim))
    finest = tuple(slice(n // 2 if axis in axes else 0, None) for axis, n in enumerate(image.shape))
    coefficients = np.asarray(fft.dctn(image, axes=axes, norm="ortho"))[finest]
    return float(np.median(np.abs(coefficients))) / _NORMAL_MEDIAN * math.sqrt(image.size)


class MinimumSearch:
    """Looks for the iterate that minimises a heuristic score.

    Both scores use the gain g_k, by which the method has amplified the smallest singular
    values so far, in units of 1/‖A‖². For iT it is the sum of the multipliers.
    Quasi-optimality is ``‖x_k − x_{k−1}‖ / log(g_k / g_{k−1})``; Hanke–Raus is ``√g_k ‖r_k‖``.
    See Kindermann, Electron. Trans. Numer. Anal. 38 (2011), 233–257.
    """

    def __init__(self, rule: Rule, equation: Equation) -> None:
        self._rule = rule
        self._unit = rough_norm(open_basis(equation)) ** 2
        self._gain = self._previous_gain = self._best_gain = 0.0
        self._best_score = math.inf
        self._last_x = equation.x0
        self.best: tuple[int, Array] | None = None

    @property
    def has_looked_ahead(self) -> bool:
        """Whether the best score has stood for a while, if not for the whole search."""
        return self.best is not None and self._gain > _SHORTEST_LOOK * self._best_gain

    def is_done_after(self, record: Record, x: Array) -> bool:
        push = 1.0 if math.isnan(record.multiplier) else record.multiplier * self._unit
        if not math.isnan(record.alpha):
            push += record.alpha * (self._gain - self._previous_gain)
        self._previous_gain, self._gain = self._gain, self._gain + push
        last_x, self._last_x = self._last_x, x
        if self._previous_gain < _FIRST_GAIN or push <= 0:
            return False
        if self._rule == "hanke-raus":
            score = math.sqrt(self._gain) * record.residual
        else:
            score = norm(x - last_x) / math.log1p(push / self._previous_gain)
        if score < self._best_score:
            self._best_score, self._best_gain = score, self._gain
            self.best = record.iteration, x
        return (
            score >= _SCORE_PATIENCE * self._best_score
            or self._gain > _GAIN_PATIENCE * self._best_gain
        )
