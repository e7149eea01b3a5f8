"""What a solve returns."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar

from inertial._solver.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["discrepancy", "heuristic", "max_iterations", "stagnated", "diverged"]

REACHED_STOP = ("discrepancy", "heuristic")

# Python's warning filters belong to the whole process, but this belongs to one thread.
_is_silenced = ContextVar("is_silenced", default=False)

T = TypeVar("T")


class ConvergenceWarning(UserWarning):
    """A solve missed its stopping rule, or met it with a doubtful answer."""


class Ending(NamedTuple):
    """Why a run ended. These become the fields of the result."""

    status: Status
    message: str = ""
    doubt: str = ""
    delta: float | None = None


class Record(NamedTuple):
    """One row of the history."""

    iteration: int
    residual: float
    error: float
    alpha: float
    multiplier: float
    cg_steps: int
    products: int
    seconds: float
    norm: float = math.nan


class Layout(NamedTuple):
    """What a plot must know of a run's arguments, besides A and y."""

    sigma: Array | None = None
    is_counts: bool = False
    grid_shape: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of ``solve``.

    Attributes
    ----------
    x, iterations, residual
        The iterate x_k, its index k, and ‖A x_k − y‖. For counts, the residual is the square root
        of the deviance.
    status
        ``"discrepancy"``, ``"max_iterations"``, ``"stagnated"`` or ``"diverged"``; or, only
        where no number was given for ``delta``, ``"heuristic"``.
    message
        Why the run ended, and what to change if it failed.
    cg_steps, products
        All inner CG iterations, and all applications of A or A*, set-up included.
    delta
        The norm of the noise: as given, or as the rule inferred it. ``None`` for the rules
        that infer none.
    doubt
        Why an answer that met its stop may still be wrong, or an empty string.
    divisions
        The exact Tikhonov steps. Each is among ``products`` as two.
    """

    x: Array = field(repr=False)
    iterations: int
    status: Status
    message: str
    residual: float
    cg_steps: int
    products: int
    delta: float | None = None
    doubt: str = field(default="", repr=False)
    divisions: int = field(default=0, repr=False)
    _records: list[Record] = field(repr=False)
    _layout: Layout = field(default=Layout(), repr=False)
    _took_all_steps: bool = field(default=False, repr=False)
    """The step limit is the stop of a run that was given ``delta=0``, and of no other."""

    @property
    def _missed_stop(self) -> bool:
        return not (self.status in REACHED_STOP or self._took_all_steps)

    @cached_property
    def history(self) -> "pd.DataFrame":
        """One row per iterate, from k = 0 to ``iterations``.

        ``residual`` is ‖A x_k − y‖ and ``error`` is ‖x_k − truth‖/‖truth‖. ``alpha`` and
        ``multiplier`` belong to the step that gave x_k. ``cg_steps``, ``products`` and
        ``seconds`` are running totals. ``norm`` is the size of x_k − x₀, in the penalty's norm if
        that is ``Smooth``. With other penalties and with counts it is ‖x_k‖.
        """
        import pandas as pd

        return pd.DataFrame(self._records, columns=list(Record._fields))


def records_of(result: Result) -> list[Record]:
    """The history, without loading pandas."""
    return result._records


def warn(message: str) -> None:
    """Give a ``ConvergenceWarning`` to the caller of the public function that calls this."""
    if not _is_silenced.get():
        warnings.warn(message, ConvergenceWarning, stacklevel=3)


@contextmanager
def silenced() -> Iterator[None]:
    """No ``ConvergenceWarning`` from this thread, for callers that report the status themselves."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def quietly(run: Callable[[], T]) -> T:
    with silenced():
        return run()
