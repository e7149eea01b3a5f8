"""Product counters, clocks and stored rows, against values worked out by hand."""

from contextlib import redirect_stdout
from itertools import count

import numpy as np
import pytest

from inertial import Iterate, Landweber, solve
from inertial._cli import main
from inertial._harness import timing
from inertial._operators.counted import from_diagonal
from inertial._operators.inputs import check_inputs
from inertial._operators.wrapping import as_operator
from inertial._solver import driver, run
from inertial._solver.coordinates import choose_coordinates
from inertial._solver.result import Record, Result
from inertial.problems import Problem
from inertial.tables import _rows

NAN = np.nan


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when told to."""
    now = [100.0]
    for module in (driver, run, _rows):
        monkeypatch.setattr(module, "perf_counter", lambda: now[0])

    def wait(seconds):
        now[0] += seconds

    return wait


def test_every_way_to_multiply_is_counted():
    A = as_operator([[1.0, 2.0]])
    assert (A.products, A.divisions, A.diagonal) == (0, 0, None)
    images = A.apply(np.ones(2)), A.apply_adjoint(np.ones(1)), A.matvec([[1], [0]]), A.rmatvec([2])
    assert [image.ravel().tolist() for image in images] == [[3], [1, 2], [1], [2, 4]]
    assert A.products == 4
    D = from_diagonal(np.array([2.0, 3.0]))
    assert (D.apply_adjoint(D.apply(np.ones(2))).tolist(), D.products) == ([4, 9], 2)
    assert (D.shape, D.dtype, D.diagonal.tolist()) == ((2, 2), float, [2, 3])


class Scripted:
    keeps_bounds = True

    def __init__(self, wait, *steps):
        self.wait, self.steps = wait, steps

    def iterates(self, equation):
        for step in self.steps:
            self.wait(2)
            yield step


def test_the_history_counts_the_method_and_not_its_onlookers(clock):
    steps = [
        np.array([2.0]),  # Its residual costs a product.
        Iterate(np.array([4.0]), 6.0, alpha=0.5, multiplier=3.0, cg_steps=5),  # Believed, for now.
        Iterate(np.array([5.0]), 0.5, cg_steps=2),  # Checked, and false.
        Iterate(np.array([9.5]), 0.5, drift=0.5),  # Vouched for.
    ]
    result = solve(
        [[1.0]],
        [10.0],
        Scripted(clock, *steps),
        delta=0.5,
        tau=2,
        truth=[8.0],
        callback=lambda x: clock(50),
    )
    expected = [
        (0, 10, 1, NAN, NAN, 0, 0, 0),
        (1, 8, 0.75, NAN, NAN, 0, 1, 2),
        (2, 6, 0.5, 0.5, 3, 5, 1, 4),
        (3, 5, 0.375, NAN, NAN, 7, 2, 6),
        (4, 0.5, 0.1875, NAN, NAN, 7, 2, 8),
    ]
    np.testing.assert_array_equal(result.history, expected)
    assert (result.products, result.cg_steps, result.iterations) == (2, 7, 4)


@pytest.mark.parametrize(("drift", "residual", "products"), [(0, 7, 0), (1e-9, 6, 1)])
def test_the_last_residual_is_confirmed_unless_vouched_for(clock, drift, residual, products):
    method = Scripted(clock, Iterate(np.array([4.0]), 7.0, drift=drift))
    result = solve([[1.0]], [10.0], method, delta=0, max_iterations=1, truth=[0.0])
    assert (result.residual, result.products, result.history.products[1]) == (
        residual,
        products,
        products,
    )
    assert result.history.error[1] == 4


def test_a_claim_at_the_target_is_checked_and_a_fixed_point_repeats(clock):
    method = Scripted(clock, Iterate(np.array([9.5]), 1.0))
    assert solve([[1.0]], [10.0], method, delta=0.5, tau=2).residual == 0.5
    result = solve(
        [[1.0]],
        [10.0],
        Scripted(clock, np.array([4.0]), np.array([5.0])),
        delta=0,
        max_iterations=3,
    )
    assert (result.history.residual.tolist(), result.products) == ([10, 6, 5, 5], 2)
    assert result.history.error.isna().all()


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1.0, 2.0], r"shape \(1,\), got \(2,\)"),
        ([-1.0], "^method left the bounds"),
        ([3.0], "bounds$"),
    ],
)
def test_a_wrong_iterate_is_refused(clock, x, message):
    edges = Scripted(clock, np.array([0.0]), np.array([2.0]))
    assert solve([[1.0]], [2.0], edges, delta=0.1, bounds=(0, 2)).iterations == 2
    with pytest.raises(ValueError, match=message):
        solve([[1.0]], [2.0], Scripted(clock, np.array(x)), delta=0.1, bounds=(0, 2))


def test_timing_takes_turns(clock):
    calls, ticks = [], count(1)

    def work(name, status="discrepancy"):
        def once():
            calls.append(name)
            clock(next(ticks))
            return result(status)

        return once

    assert timing.interleaved({"a": work("a"), "b": work("b")}, 3) == {
        "a": [1, 4, 5],
        "b": [2, 3, 6],
    }
    assert "".join(calls) == "abbaab"


def result(status="discrepancy", **more):
    records = [
        Record(0, 8.0, 1.0, NAN, NAN, 0, 1, 0.5),
        Record(1, 2.0, 1 / 3, 0.5, 9.0, 6, 15, 0.123456),
    ]
    counts = {"iterations": 1, "residual": 2.0, "cg_steps": 6, "products": 16}
    return Result(
        x=np.array([2.0]), status=status, message="why", _records=records, **counts, **more
    )


def test_a_row():
    outcome = _rows.outcome_of(
        result(_divisions=2, _doubt="hmm", delta=2.0),
        np.array([4.0]),
        np.array([3.0]),
        2,
        [1 / 3, 1, 7 / 3],
        True,
    )
    counts = {
        "status": "discrepancy",
        "iterations": 1,
        "cg_steps": 6,
        "products": 16,
        "divisions": 2,
        "split_iterations": 0.5,  # The target, 4, is halfway from 8 to 2 on a log scale.
        "split_cg_steps": 3,
    }
    times = {"seconds": 1, "seconds_q25": 0.6667, "seconds_q75": 1.667, "repeats": 3}
    assert outcome.row == counts | times | {"residual": 0.5, "error": 0.3333333, "message": "hmm"}
    expected = [[0, 2, 1, NAN, NAN, 0, 1], [1, 0.5, 0.3333333, 0.5, 9, 6, 15]]
    np.testing.assert_array_equal(outcome.history, expected)
    failed = _rows.outcome_of(result("diverged"), np.zeros(1), None, 2, [], False)
    assert [failed.row[key] for key in ("message", "residual", "seconds", "repeats")] == [
        "why",
        2,
        0.1235,
        1,
    ]
    assert failed.history == []
    assert _rows.failure(KeyError("k")).row == {"status": "error", "message": "KeyError: 'k'"}


def test_tables_number_their_runs_and_keep_each_cases_data_once():
    sketch = {"data": [2, [[5.0, 6.0]]], "solution": [1, [[7.0]]]}
    labels = {"size": 1, "seed": 0, "study": "s"}
    rows = [
        labels,
        labels,
        labels,
        labels | {"size": 2},
        labels | {"seed": 1},
        labels | {"study": "t"},
    ]
    outcomes = [
        _rows.Outcome(row, [[0, 1, 1, 1, 1, 0, 3]], sketch if i else {})
        for i, row in enumerate(rows)
    ]
    frames = _rows.to_frames(outcomes, 10)
    assert frames["runs"].run.tolist() == frames["histories"].run.tolist() == list(range(10, 16))
    assert frames["runs"][["bounds", "machine", "versions"]].values[0].tolist() == [""] * 3
    assert frames["runs"].products.dtype == "Int64"
    points = frames["solutions"]
    assert points.values[:3].tolist() == [
        [11, "data", 0, 0, 5],
        [11, "data", 0, 2, 6],
        [11, "solution", 0, 0, 7],
    ]
    assert points.groupby("run").size().tolist() == [3, 1, 3, 3, 3]
    assert _rows.to_frames(outcomes)["runs"].run[0] == 0


@pytest.mark.parametrize(
    ("bounds", "label"),
    [
        (None, ""),
        ((-np.inf, np.inf), ""),
        ((0.0, np.inf), "x ≥ 0"),
        ((-np.inf, 1.5), "x ≤ 1.5"),
        ((np.zeros(2), 1.0), "its bound ≤ x ≤ 1"),
    ],
)
def test_bounds_in_words(bounds, label):
    assert _rows.bounds_label(bounds) == label


def test_a_timed_solve_is_the_problems_own():
    problem = Problem(A=[[1.0]], y=[10.0], delta=1.0, tau=4.0, x0=[2.0])
    assert timing.solver(problem, Landweber(0.75))().x.tolist() == [8]
    assert timing.solver(problem, Landweber(9))().status == "diverged"


@pytest.mark.parametrize(
    ("outcome", "code", "said"),
    [
        (1, 1, ""),
        (KeyboardInterrupt(), 130, "interrupted\n"),
        (ValueError("why"), 2, "error: why\n"),
        (OSError("why"), 2, "error: why\n"),
        (MemoryError(), 2, "error: out of memory; try a smaller problem\n"),
    ],
)
def test_exit_codes(cli, monkeypatch, outcome, code, said):
    def command(options):
        if options.A != "A" or isinstance(outcome, BaseException):
            raise outcome
        return outcome

    monkeypatch.setattr("inertial._cli.solving.solve", command)
    assert cli("solve", "A", "y", "--out", "x") == (code, said)


def test_a_run_goes_back_to_an_earlier_iterate_and_drops_one_that_is_not_finite():
    seen = []
    coordinates = choose_coordinates(check_inputs([[1.0]], [10.0], None, None), may_rotate=False)
    going = run.Run(coordinates, None, seen.append, 0.0)
    going.confirm()
    for x in (1.0, 2.0, 3.0, np.inf):
        assert going.accept(Iterate(np.array([x]), 11 - x, drift=0), 0) == (x < np.inf)
    going.rewind(2, np.array([2.0]))
    going.confirm()
    going.confirm()
    assert [(r.iteration, r.residual) for r in going.records] == [(0, 10), (1, 10), (2, 8)]
    assert (np.ravel(seen).tolist(), going.equation.A.products) == ([1, 2, 3], 1)


def test_only_the_first_product_is_searched_for_nan():
    A = from_diagonal(np.ones(1))
    with pytest.raises(ValueError, match=r"^A contains or returns NaN or infinity; .* rescale A$"):
        A.apply(np.array([NAN]))
    assert [A.apply(np.array([x]))[0] for x in (1, np.inf)] == [1, np.inf]


def test_a_closed_pipe_is_no_traceback(monkeypatch, tmp_path):
    def command(options):
        raise BrokenPipeError

    monkeypatch.setattr("inertial._cli.solving.solve", command)
    with (tmp_path / "out").open("w", encoding="ascii") as stream, redirect_stdout(stream):
        assert main(["solve", "A", "y", "--out", "x"]) == 1
        print("α is neither an error nor written")
    assert not (tmp_path / "out").read_bytes()
