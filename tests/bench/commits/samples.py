"""Made-up samples of two commits."""

import numpy as np
import pandas as pd

from inertial._bench.commits import verdicts as v
from inertial.tables import Tables
from inertial.tables._provenance import provenance
from inertial.tables._upgrade import upgraded

RULE = v.Rule(0.03, 2)
WOBBLE = np.array([-1, 1, 0, -1, 1, 0])


def sampled_as(benchmark, base, head, method="iT", rounds=None):
    """A value for each round. In place of a list, a status."""
    rows = []
    for side, values in (("base", base), ("head", head)):
        status, values = (values, [np.nan]) if isinstance(values, str) else ("ok", values)
        for turn, value in enumerate(values):
            place = divmod(turn, len(values) // rounds) if rounds else (turn, 0)
            rows.append((side, status, value, *place, f"{side} broke" * (status == "failed")))
    frame = pd.DataFrame(rows, columns=["side", "status", "value", "round", "pair", "message"])
    labels = {"problem": "potential", "size": 32, "noise": 0.01, "method": method}
    labels |= {"stage": "", "wall": np.nan}
    return frame.assign(cell=f"{benchmark}({method})", benchmark=benchmark, **labels)


def timed(factor, scatter=0.001, method="iT"):
    return sampled_as("time_solve", [2.0] * 6, 2 * factor * np.exp(scatter * WOBBLE), method)


def stored(*benchmarks):
    meta = {**provenance(), "kind": "commits", "base": "a" * 40, "head": "b" * 40, **RULE.as_meta()}
    return upgraded(Tables({"samples": pd.concat(benchmarks, ignore_index=True)}, meta))
