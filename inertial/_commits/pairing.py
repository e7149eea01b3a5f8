"""Sampling the same cells from two workers. Times are taken in turns, on one core.

A second pair of workers, if there is one, takes every other round at the same time on another core.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from time import monotonic
from typing import Any

import pandas as pd

from inertial._commits.verdicts import (
    CONFIRMING,
    LABELS,
    UNDECIDED,
    Rule,
    is_settled,
    is_time,
    judge,
    needing_confirmation,
)
from inertial._commits.workers import Cell, Reading, Worker, at_once
from inertial._progress import say

# Draws for every count, and for one that differs between the commits on those first draws.
_FIRST_DRAWS, _ALL_DRAWS = 8, 24
# The time for one cell in one round. It gets at least 3 pairs, whose median ignores one outlier.
_SECONDS_PER_CELL, _FEWEST_PAIRS, _MOST_PAIRS = 0.08, 3, 15
# Shorter cells get a warm-up call. Refilling the caches takes about a millisecond.
_LONGEST_WARMED = 0.005
# A cell that takes longer than this gets one pair in a round and no first call, as it averages its
# own noise.
_LONGEST_REPEATED = 0.1
_FIRST_LOOK, _LOOK_GROWTH = 4, 1.5
# Once a regression is certain, the other cells get this many rounds in all.
_ROUNDS_AFTER_A_REGRESSION = 10
_SECONDS_TO_CONFIRM = 12.0
_COLUMNS = {
    **dict.fromkeys(["cell", "benchmark", "problem"], "str"),
    "size": "Int64",
    "noise": "float64",
    **dict.fromkeys(["method", "side", "status"], "str"),
    **dict.fromkeys(["round", "pair"], "int64"),
    **dict.fromkeys(["value", "wall"], "float64"),
    **dict.fromkeys(["message", "stage"], "str"),
}


def looks_until(rounds: int) -> list[int]:
    """The rounds after which the times are judged. Each look widens the intervals.

    They are even, so that two pairs of workers reach them together.
    """
    looks = [_FIRST_LOOK]
    while looks[-1] < rounds:
        looks.append(2 * math.ceil(_LOOK_GROWTH * looks[-1] / 2))
    return [*looks[:-1], rounds]


class Sampler:
    def __init__(self, workers: Mapping[str, Worker], *more: Mapping[str, Worker]) -> None:
        self._workers, self._teams = workers, [workers, *more]
        self._seconds: dict[Cell, float] = {}
        self._rows: list[dict[str, Any]] = []
        self._unusable: set[Cell] = set()
        self._stage = ""

    def samples(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=list(_COLUMNS)).astype(_COLUMNS)

    def record(self, cell: Cell, side: str, reading: Reading, turn: int = 0, pair: int = 0) -> None:
        labels = {"problem": "", "method": cell.params.get("path", "")} | {
            k: v for k, v in cell.params.items() if k in LABELS
        }
        self._rows.append(
            {"cell": cell.name, "benchmark": cell.function, **labels, **reading._asdict()}
            | {"side": side, "round": turn, "pair": pair, "stage": self._stage}
        )
        if reading.status != "ok":
            self._unusable.add(cell)

    def take(self, cells: Sequence[Cell], rule: Rule, rounds: int, seconds: float) -> None:
        """Sample every cell. Timing ends after ``rounds``, or as ``seconds`` run out."""
        deadline = monotonic() + seconds
        counted = [cell for cell in cells if cell.function.startswith("track_")]
        timed = [cell for cell in cells if is_time(cell.function)]
        if counted:
            say(f"counting {len(counted)} cells")
            differing = self._count(counted, range(_FIRST_DRAWS))
            self._count(differing, range(_FIRST_DRAWS, _ALL_DRAWS))
        for cell in cells:
            if cell not in counted and cell not in timed:
                _stop(self._workers)  # A peak of memory is the whole process's.
                self._count([cell], range(1))
        self._time(timed, rule, rounds, deadline)

    def _count(self, cells: Sequence[Cell], seeds: range) -> list[Cell]:
        """Returns the cells that ran on both sides, with different values."""
        differing = []
        for cell in cells:
            readings = at_once(self._workers, partial(_draws, cell=cell, seeds=seeds))
            for side, own in readings.items():
                for seed, reading in zip(seeds, own, strict=False):
                    self.record(cell, side, reading, seed)
            if cell not in self._unusable and readings["base"] != readings["head"]:
                differing.append(cell)
        return differing

    def _time(self, cells: list[Cell], rule: Rule, rounds: int, deadline: float) -> None:
        self._rounds(cells, rule, range(rounds), deadline)
        if not cells:
            return
        if doubtful := set(needing_confirmation(judge(self.samples(), rule), rule)):
            say("confirming on fresh rounds")
            self._stage = CONFIRMING
            again = [cell for cell in cells if cell.name in doubtful]
            self._rounds(again, rule, range(rounds, 2 * rounds), monotonic() + _SECONDS_TO_CONFIRM)

    def _rounds(self, cells: list[Cell], rule: Rule, turns: range, deadline: float) -> None:
        looks, total, lasted = looks_until(len(turns)), len(cells), 0.0
        done = 0
        while cells and done < len(turns):
            # The deadline applies only after the first look, so that there is always a verdict.
            if done >= looks[0] and monotonic() + lasted > deadline:
                return
            say(f"timing, round {done + 1}: {len(cells)} of {total} cells are open")
            started, batch = monotonic(), turns[done : done + len(self._teams)]
            at_once(dict(zip(batch, batch, strict=True)), partial(self._round, cells))
            lasted, done = monotonic() - started, done + len(batch)
            cells = [cell for cell in cells if cell not in self._unusable]
            if done in looks:
                samples = self.samples()
                verdicts = judge(samples[samples.benchmark.map(is_time)], rule)
                if done >= _ROUNDS_AFTER_A_REGRESSION and is_settled(verdicts, rule):
                    return
                undecided = set(verdicts.cell[verdicts.outcome == UNDECIDED])
                cells = [cell for cell in cells if cell.name in undecided]

    def _round(self, cells: Sequence[Cell], turn: int) -> None:
        workers = self._teams[turn % len(self._teams)]
        _stop(workers)  # Each process has a bias of its own, so each round has new ones.
        for worker in workers.values():
            worker.pin(turn)
        # Strict turns: a worker that follows itself is up to a fifth faster on a short cell.
        in_turn = dict(list(workers.items())[:: -1 if turn % 2 else 1])
        for cell in cells:
            if self._seconds.get(cell, 0) >= _LONGEST_REPEATED or self._try(cell, turn, in_turn):
                self._pairs(cell, turn, in_turn)

    def _try(self, cell: Cell, turn: int, workers: Mapping[str, Worker]) -> bool:
        """The first call in a process, which is slow. It is recorded only if it does not run."""
        first = {side: worker.measure(cell) for side, worker in workers.items()}
        if all(reading.status == "ok" for reading in first.values()):
            self._seconds[cell] = min(reading.value for reading in first.values())
            return True
        for side, reading in first.items():
            self.record(cell, side, reading, turn)
        return False

    def _pairs(self, cell: Cell, turn: int, workers: Mapping[str, Worker]) -> None:
        warm_up, started = self._seconds[cell] < _LONGEST_WARMED, monotonic()
        fewest = _FEWEST_PAIRS if self._seconds[cell] < _LONGEST_REPEATED else 1
        for pair in range(_MOST_PAIRS):
            is_over = monotonic() - started > _SECONDS_PER_CELL and pair >= fewest
            if cell in self._unusable or is_over:
                return
            for side, worker in workers.items():
                self.record(cell, side, worker.measure(cell, warm_up=warm_up), turn, pair)


def _stop(workers: Mapping[str, Worker]) -> None:
    for worker in workers.values():
        worker.stop()


def _draws(worker: Worker, cell: Cell, seeds: range) -> list[Reading]:
    readings = []
    for seed in seeds:
        readings.append(worker.measure(cell, seed=seed))
        if readings[-1].status != "ok":
            break
    return readings
