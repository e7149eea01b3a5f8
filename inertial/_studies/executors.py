"""Running cells here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from itertools import islice
from typing import NamedTuple

from threadpoolctl import ThreadpoolController

from inertial._studies.cell import Cell, run_cell
from inertial.tables._provenance import code_fingerprint
from inertial.tables._rows import Outcome, failure

# Enough cells in flight to keep a worker busy, and few enough to keep memory flat.
_CELLS_PER_WORKER = 4


class Finished(NamedTuple):
    cell: Cell
    outcome: Outcome
    is_final: bool = True
    """False if the cell's worker died, which a rerun may cure."""


def run_here(cells: Iterable[Cell]) -> Iterator[Finished]:
    for cell in cells:
        yield Finished(cell, cell.labelled(run_cell(cell), "quiet"))


def run_in_processes(cells: Iterable[Cell], jobs: int) -> Iterator[Finished]:
    waiting = iter(cells)
    while suspects := (yield from _until_a_crash(waiting, jobs)):
        # A crash takes down every cell in flight. Alone, only the culprit crashes again.
        for cell in suspects:
            if (yield from _until_a_crash(iter([cell]), 1)):
                yield _lost(cell)


def _until_a_crash(cells: Iterator[Cell], jobs: int) -> Generator[Finished, None, list[Cell]]:
    """Yields what finishes, and returns the cells that were in flight if a worker died."""
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, initializer=_follow_parent)
    others = set(multiprocessing.active_children())
    flying: dict[Future[Outcome], Cell] = {}
    unsent: list[Cell] = []
    try:
        while True:
            unsent = list(islice(cells, _CELLS_PER_WORKER * jobs - len(flying)))
            while unsent:
                future = pool.submit(_run_remotely, unsent[0], code_fingerprint())
                flying[future] = unsent.pop(0)
            if not flying:
                return []
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                yield Finished(flying.pop(future), outcome)
    except BrokenProcessPool:
        return [*flying.values(), *unsent]
    finally:
        if flying:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
        pool.shutdown()


def run_on_cluster(cells: Iterable[Cell], address: str) -> Iterator[Finished]:
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask; pip install 'inertial[dask]'") from None
    try:
        client = distributed.Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address}; check the address") from error
    waiting = iter(cells)
    flying: dict[object, Cell] = {}
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise OSError(f"the scheduler at {address} has no workers; start one") from None
        window = _CELLS_PER_WORKER * max(sum(client.nthreads().values()), 4)
        completed = distributed.as_completed(loop=client.loop)
        while True:
            for cell in islice(waiting, window - len(flying)):
                future = client.submit(_run_remotely, cell, code_fingerprint(), pure=False)
                flying[future] = cell
                completed.add(future)
            if not flying:
                return
            future = next(completed)
            cell = flying.pop(future)
            try:
                yield Finished(cell, future.result())
            except distributed.KilledWorker:
                yield _lost(cell)
            except Exception as error:
                raise OSError(
                    f"the cluster at {address} failed ({error}). Every worker needs this same "
                    "version of inertial. Run the command again: finished cells are kept"
                ) from error


def _lost(cell: Cell) -> Finished:
    error = RuntimeError("the worker died on this cell; it may have run out of memory")
    return Finished(cell, cell.labelled(failure(error), "parallel"), is_final=False)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _run_remotely(cell: Cell, expected_code: str) -> Outcome:
    if code_fingerprint() != expected_code:
        raise ValueError("a worker has different inertial code")
    with _thread_pools().limit(limits=1):
        return cell.labelled(run_cell(cell), "parallel")


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit when it is gone, even if it was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
