"""Runs benchmark cells on request, in an environment that asv built: ``worker.py BENCHMARKS``.

The package there is another commit's, so this file never imports ``inertial``. Each request and
each answer is one line of JSON.
"""

import json
import os
import random
import runpy
import sys
import traceback
from functools import cache
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any

_MEMORY = Path(__file__).parent.parent / "_harness" / "memory.py"
_set_up: dict[str, Any] = {}


def list_cells(root: str) -> list[dict[str, Any]]:
    from asv_runner.discovery import disc_benchmarks

    return [
        {
            "benchmark": benchmark.name,
            "index": index,
            "params": dict(zip(benchmark.param_names, values, strict=True)),
            "timeout": benchmark.timeout,
        }
        for benchmark in disc_benchmarks(root)
        for index, values in enumerate(product(*benchmark.params))
    ]


@cache
def _find(root: str, name: str, index: int) -> Any:
    from asv_runner.discovery import get_benchmark_from_name

    benchmark = get_benchmark_from_name(root, name)
    benchmark.set_param_idx(index)
    if (key := benchmark.setup_cache_key) is not None:
        if key not in _set_up:
            _set_up[key] = benchmark.do_setup_cache()
        benchmark.set_cache(_set_up[key])
    return benchmark


def measure(root: str, name: str, index: int, seed: int, warm_up: bool) -> float | None:
    """The cell's value, or None if this commit lacks what it needs."""
    benchmark = _find(root, name, index)
    if hasattr(instance := getattr(benchmark.func, "__self__", None), "seed"):
        instance.seed = seed  # type: ignore[union-attr]
    if benchmark.do_setup():
        return None
    arguments = benchmark._build_params()
    try:
        if benchmark.type == "time":
            if warm_up:  # The other worker has just had the caches.
                benchmark.func(*arguments)
            started = perf_counter()
            benchmark.func(*arguments)
            return perf_counter() - started
        if benchmark.type == "peakmemory" and sys.platform == "linux":
            benchmark.func(*arguments)
            return float(runpy.run_path(str(_MEMORY))["peak_memory"]())
        return float(benchmark.do_run())
    finally:
        benchmark.do_teardown()


def serve(root: str) -> None:
    from asv_runner._aux import update_sys_path

    # Whatever a benchmark prints goes to the log, not into the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Where arrays fall in memory is worth a few per cent, so it must differ at each restart.
    _set_up["padding"] = [bytearray(random.randrange(600, 5000)) for _ in range(50)]
    update_sys_path(root)
    for line in sys.stdin:
        request = json.loads(line)
        try:
            answer = {"value": measure(root, **request) if request else list_cells(root)}
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            answer = {"error": f"{type(error).__name__}: {error}"}  # type: ignore[dict-item]
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
