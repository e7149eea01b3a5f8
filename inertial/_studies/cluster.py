"""Running cells on a Dask cluster."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from inertial._progress import say
from inertial._studies.cell import Cell
from inertial._studies.executors import CELLS_PER_WORKER, Finished, lost, run_remotely
from inertial.tables._provenance import code_fingerprint

# Long enough for a nanny or a batch system to replace a worker.
SECONDS_WITHOUT_WORKERS = 60.0
_SECONDS_TO_FETCH = 10
_AGAIN = "Mend that and run the command again: finished cells are kept"


def run_on_cluster(cells: Iterable[Cell], address: str) -> Iterator[Finished]:
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "--scheduler needs the dask extra: pip install '.[dask]' in inertial's folder"
        ) from None
    try:
        client = distributed.Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address}; check the address") from error
    waiting = iter(cells)
    flying: dict[object, tuple[Cell, Any]] = {}
    done: SimpleQueue[Any] = SimpleQueue()
    with client:
        while True:
            window = CELLS_PER_WORKER * max(sum(client.nthreads().values()), 4)
            for cell in islice(waiting, max(window - len(flying), 0)):
                future = client.submit(run_remotely, cell, code_fingerprint(), pure=False)
                flying[future.key] = cell, future
                future.add_done_callback(done.put)
            if not flying:
                return
            cell, future = flying.pop(_next_done(done, client, address).key)
            try:
                # A result that its worker took along is worked out again, perhaps by nobody.
                yield Finished(cell, future.result(timeout=_SECONDS_TO_FETCH))
            except distributed.KilledWorker:
                yield lost(cell)
            except TimeoutError:
                flying[future.key] = cell, future
                future.add_done_callback(done.put)
            except Exception as error:
                raise OSError(
                    f"the cluster at {address} failed ({error}). Every worker needs this same "
                    f"version of inertial. {_AGAIN}"
                ) from error


def _next_done(done: SimpleQueue[Any], client: Any, address: str) -> Any:
    while True:
        if not client.nthreads():
            say(f"the cluster has no workers; waiting {SECONDS_WITHOUT_WORKERS:g} s for one")
            try:
                client.wait_for_workers(1, timeout=SECONDS_WITHOUT_WORKERS)
            except TimeoutError:
                raise OSError(f"the scheduler at {address} has no workers. {_AGAIN}") from None
        with suppress(Empty):
            return done.get(timeout=1)
