"""Tuning and judging inertia, the grid's ratios and the paper's bound, on known answers."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from inertial import problems
from inertial._harness import turns
from inertial._harness.grid import studies
from inertial._paper import measuring, payoff, tuning
from inertial._paper.constant_or_scheduled import time_ratios
from inertial._paper.convergence import index_bounds
from inertial._paper.evidence import IN_THE_GRID, Evidence
from inertial._paper.variants import ScaledMultipliers
from inertial._report.intervals import estimate
from inertial.tables import Tables
from tests.support import dense_tikhonov, distance, solve_problem


@pytest.mark.parametrize("count", [6, 10, 20, 41])
def test_the_interval_is_the_sign_tests(count):
    values = np.random.default_rng(0).normal(size=count)
    expected = stats.quantile_test(values, p=0.5).confidence_interval(0.95)
    assert estimate(values) == (np.median(values), *expected)


def test_few_draws_give_their_range_and_a_missing_one_gives_nothing():
    assert estimate([3, 1, 2]).written(str) == "2.0 (1.0–3.0)"
    assert estimate([2, 2]).written(str) == "2.0"
    assert estimate([1, np.nan]).written(str) == "–"


def swept(steps):
    """``steps[first, inertia]`` is the cost on the tuning draws, and on the judging draws."""
    rows = [
        {"study": study, "seed": seed, "cg_steps": cost, "split_cg_steps": cost - 1}
        | {"settings": json.dumps({"first": first, "inertia": inertia, "ratio": 1.0})}
        | {"iterations": 1 if first > 1 else 9}
        for (first, inertia), costs in steps.items()
        for study, seeds, cost in zip(("tuning", "judging"), ([0, 1], [2, 3]), costs, strict=True)
        for seed in seeds
    ]
    runs = pd.DataFrame(rows).assign(problem="potential", method="m", status="discrepancy")
    return Evidence(Tables({"runs": runs.assign(error=0.1, split_iterations=1)}, {}))


STEPS = {(1, 0): (90, 121), (1, 2 / 3): (30, 11), (1, 0.9): (20, 41)}
STEPS |= {(9, 0): (10, 12), (9, 2 / 3): (10, 12), (9, 0.9): (10, 1)}


def test_settings_are_chosen_on_some_draws_and_judged_on_the_others():
    found = payoff.gains(swept(STEPS)).set_index(["first", "kind"])
    best = found.loc[1, "α tuned"]
    assert (best.inertia, best.gain.value, best.split.value) == (0.9, 121 / 41, 3)
    assert best.is_at_edge
    assert found.loc[1, "α = 2/3"].gain.value == 11
    assert found.loc[9, "α tuned"].inertia == 0
    assert payoff.payoff_sentence(swept(STEPS)).endswith(
        "steps by 3–11. With λ tuned for both methods, the two tie: each takes one Tikhonov step, "
        "where inertia cannot act."
    )
    ahead = swept(STEPS | {(1, 0.9): (5, 6)})
    assert payoff.payoff_sentence(ahead).endswith("iniT is still ahead on potential.")


def test_a_setting_that_misses_the_stop_is_never_chosen():
    runs = swept(STEPS).study("tuning").reset_index(drop=True)
    runs.loc[runs.cg_steps.eq(20).idxmax(), "status"] = "diverged"
    assert tuning.best_inertia(runs).query("first == 1").inertia.tolist() == [2 / 3]
    cells = list(tuning.judging_study(runs).cells())
    assert {dict(cell.method.settings)["inertia"] for cell in cells} == {0, 2 / 3}
    assert not {c.seed for c in cells} & {c.seed for c in tuning.tuning_study(quick=True).cells()}


def test_scaled_multipliers_are_in_units_of_the_norm():
    p = problems.potential(8)
    result = solve_problem(p, ScaledMultipliers(10, 3, 0.5), delta=0, max_iterations=3)
    multipliers = 10 * 3.0 ** np.arange(3) / np.linalg.norm(p.A, 2) ** 2
    assert distance(result.x, dense_tikhonov(p.A, p.y, p.x0, multipliers, lambda *_: 0.5)) < 1e-3


def test_the_grids_ratios_are_over_it_on_the_same_draw():
    runs = pd.DataFrame(
        {"method": method, "seed": seed, "seconds": (1 + place * (seed + 1)) * 10.0**seed}
        for place, method in enumerate(IN_THE_GRID)
        for seed in range(3)
    )
    runs = runs.assign(problem="p", size=1, noise=0.1, absolute=1, status="discrepancy")
    found = time_ratios(runs.assign(iterations=1, cg_steps=2, products=3, error=0.5))
    assert found[["value", "low", "high"]].values[:3].tolist() == [[1, 1, 1], [3, 2, 4], [5, 3, 7]]


def test_the_papers_bound_by_hand():
    history = pd.DataFrame({"error": [1, 2, 0.5], "alpha": [np.nan, 0, 0.25]})
    paper, proof = index_bounds(history, 0.5, 0.25, {"truth_norm": 4, "data_norm": 4}, 16)
    # ζ(1.1) = 10.5844, and 2τ(τ − 1)δ²λ = 1.5 · 4/16.
    assert paper == pytest.approx((1 + 4 * 0.5 + 2 * 10.5844) / 0.375, rel=1e-5)
    assert sum(1.5 ** np.arange(proof - 1)) <= paper < sum(1.5 ** np.arange(proof))


def test_every_study_has_enough_draws():
    for study in measuring._studies(quick=False).values():
        assert min(len(grid.seeds) for grid in study.grids) >= 3, study.name
    draws = {grid.problems[0].name: len(grid.seeds) for grid in studies()[0].grids}
    assert min(draws["potential"], draws["deblurring"]) >= 10


def test_methods_take_turns_and_a_missed_stop_has_no_time(monkeypatch):
    calls, times = [], iter([0.04, 0.03, 0.02, 0.05, 0.01, 0.06])
    monkeypatch.setattr("inertial.tables._rows.perf_counter", lambda: sum(t for _, t in calls))

    def fails():
        raise RuntimeError

    work = {name: lambda name=name: calls.append((name, next(times))) for name in "ab"}
    seconds = turns.least_seconds({**work, "c": fails})
    assert "".join(name for name, _ in calls) == "abbaab"
    assert seconds == pytest.approx({"a": 0.01, "b": 0.02, "c": np.nan}, nan_ok=True)
    table = pd.DataFrame({"method": list("aacc"), "seconds": [1, 3, 1, np.nan]})
    timings = turns.as_timings(table.assign(benchmark="t", problem="", size=1, noise=np.nan))
    assert timings[["status", "value", "q25"]].values.tolist()[0] == ["ok", 2, 1.5]
    assert timings.status[1] == "failed"
