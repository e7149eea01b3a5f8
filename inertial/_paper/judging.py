"""From the measurements behind a claim to its verdict."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from inertial._render.numbers import fine_percent

REPRODUCED, ASSUMED, NOT_REPRODUCED = "Reproduced", "Only under an assumption", "Not reproduced"

# Two results within this of each other count as alike.
TOLERANCE = 0.05
# A verdict is borderline if moving its rule by one percentage point would turn it.
NUDGE = 0.01


class Check(NamedTuple):
    what: str
    value: float
    sense: Literal["at least", "at most"]
    bound: float
    write: Callable[[float], str] = fine_percent
    nudge: float = NUDGE
    """A small change of the bound, in its own unit."""

    def holds(self, strictness: int = 0) -> bool:
        """A failed run's infinite or missing value meets no bound."""
        margin = (self.value - self.bound) * (1 if self.sense == "at least" else -1)
        return strictness * self.nudge <= margin < float("inf")


class Finding(NamedTuple):
    """The checks under one reading of the paper."""

    reading: str
    checks: Sequence[Check]
    assumption: str = ""
    needs: Callable[[Iterable[bool]], bool] = all


@dataclass(frozen=True)
class Claim:
    text: str
    topic: str
    """A few words that name it in a sentence."""
    findings: Sequence[Finding]
    remark: str = ""

    def holding(self, strictness: int = 0) -> list[Finding]:
        return [f for f in self.findings if f.needs(c.holds(strictness) for c in f.checks)]

    def _verdict(self, strictness: int) -> str:
        if not (held := self.holding(strictness)):
            return NOT_REPRODUCED
        return ASSUMED if all(finding.assumption for finding in held) else REPRODUCED

    @property
    def verdict(self) -> str:
        return self._verdict(0)

    @property
    def is_borderline(self) -> bool:
        return self._verdict(-1) != self._verdict(1)
