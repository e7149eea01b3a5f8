"""``solve_many`` and ``--each-column``, against ``solve`` on each column."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import inertial
from inertial import (
    FISTA,
    ConvergenceWarning,
    Convolution,
    InertialTikhonov,
    Smooth,
    Sparse,
    Summable,
    problems,
    solve,
    solve_many,
)
from inertial._solver import many
from tests.support import distance, small_problem

DIRECT = InertialTikhonov(inner="direct")


def columns(count=4, dtype=float):
    p, rng = problems.heat(48, noise=0), np.random.default_rng(0)
    noise = rng.normal(size=(48, count)) * np.geomspace(1e-2, 1e-5, count) * p.y.max()
    phase = 1j if dtype is complex else 1
    return (
        p.A,
        (p.y[:, None] * rng.uniform(1, 2, count) + noise) * phase,
        np.linalg.norm(noise, axis=0),
    )


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (None, {}),
        (None, {"x0": np.ones(48), "tau": 1.1}),
        (None, {"delta": None}),
        (None, {"penalty": Smooth()}),
        (None, {"sigma": np.linspace(1, 1.2, 48)}),
        (InertialTikhonov(inertia=Summable(), inner="direct"), {}),
        (DIRECT, {"bounds": (0, None)}),
        (FISTA(), {"tau": 50}),
        (InertialTikhonov(), {"penalty": Sparse(), "tau": 50}),
    ],
)
@pytest.mark.parametrize("dtype", [float, complex])
def test_each_column_is_what_solve_gives(method, options, dtype):
    A, Y, deltas = columns(dtype=float if "bounds" in options else dtype)
    before = Y.copy()
    found = solve_many(A, Y, method, **{"delta": deltas, **options})
    for j, y in enumerate(before.T):
        one = solve(A, y, method or DIRECT, **{"delta": deltas[j], **options})
        assert (found.status[j], found.iterations[j]) == (one.status, one.iterations)
        assert distance(found.x[:, j], one.x) < 1e-7
        assert (found.residual[j], found.delta[j]) == pytest.approx((one.residual, one.delta))
    assert np.array_equal(Y, before)


@pytest.mark.parametrize("delta", [1e-3, None])
def test_one_svd_serves_all(monkeypatch, delta):
    calls, svd = [], linalg.svd
    monkeypatch.setattr(linalg, "svd", lambda *a, **k: calls.append(1) or svd(*a, **k))
    solve_many(*columns()[:2], delta=delta)
    assert len(calls) == 1


def test_columns_may_have_their_own_error_bars_and_starts():
    A, Y, deltas = columns()
    sigma, x0 = np.outer(np.linspace(1, 2, 48), deltas) / 5, np.outer(np.ones(48), [0, 1, 2, 3])
    found = solve_many(A, Y, sigma=sigma, x0=x0)
    assert distance(found.x[:, 2], solve(A, Y[:, 2], sigma=sigma[:, 2], x0=x0[:, 2]).x) < 1e-9


def test_a_failed_column_loses_no_other():
    A = np.vstack([np.eye(2), np.zeros(2)])
    Y = np.array([[1, 2, 0], [1, np.nan, 0], [1, 1, 5], [0, 0, 0], [1e-200, 0, 0]]).T
    with pytest.warns(ConvergenceWarning, match="2 of 5 columns missed.*column 1") as caught:
        found = solve_many(A, Y, delta=[1e-6] * 4 + [1e-206])
    assert len(caught) == 1
    assert found.status.tolist() == [
        "discrepancy",
        "error",
        "stagnated",
        "discrepancy",
        "discrepancy",
    ]
    assert found.x[:, 0] == pytest.approx([1, 2], abs=1e-5)
    assert found.x[0, 4] * 1e200 == pytest.approx(1, abs=1e-5)
    assert np.isnan(found.x[:, 1]).all()


def test_images_are_stacked_on_the_last_axis():
    A, Y = Convolution([[1, 3], [1, 0]], (4, 5)), np.random.default_rng(0).normal(size=(4, 5, 2))
    assert np.array_equal(solve_many(A, Y, delta=0.1).x[..., 1], solve(A, Y[..., 1], delta=0.1).x)


def test_rows_are_matched_by_label():
    A, Y = pd.DataFrame(np.eye(2), ["a", "b"]), pd.DataFrame([[2.0, 4], [1, 3]], ["b", "a"])
    assert solve_many(A, Y, delta=1e-8).x.round(5).tolist() == [[1, 3], [2, 4]]


def test_memory_grows_no_faster_than_the_data():
    A, Y, deltas = columns(100_000)
    tracemalloc.start()
    solve_many(A, Y, delta=deltas)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3.5 * Y.nbytes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Y": np.ones((3, 2))}, "transpose"),
        ({"delta": [1, 2]}, "or 3 of them"),
        ({"delta": -1}, "at least 0"),
        ({"tau": 0.5}, "tau"),
        ({"max_iterations": -1}, "max_iterations"),
        ({"truth": [1, 1]}, "takes no truth"),
    ],
)
def test_invalid_argument_raises_once_for_all_columns(options, message):
    with pytest.raises(ValueError, match=message):
        partial(solve_many, np.eye(2), Y=np.ones((2, 3)), delta=0.1)(**options)


def test_the_command_writes_a_column_for_each(cli):
    A, Y, _ = columns()
    Y[5, 1] = np.nan
    np.save("A.npy", A)
    np.savetxt("Y.csv", Y, delimiter=",")
    command = ["solve", "A.npy", "Y.csv", "--each-column", "--noise", "3%", "--out", "x.csv"]
    code, said = cli(*command)
    assert (code, "1 of 4 columns missed the stop. The first is column 2" in said) == (1, True)
    X = np.loadtxt("x.csv", delimiter=",")
    assert np.isnan(X[:, 1]).all()
    assert (
        distance(X[:, 3], solve(A, Y[:, 3], DIRECT, delta=0.03 * np.linalg.norm(Y[:, 3])).x) < 1e-9
    )
    kept = Path("x.csv").read_bytes()
    assert cli(*command, "--max-iterations", 0)[0] == 1
    assert Path("x.csv").read_bytes() == kept
    np.savetxt("bars.csv", np.where(np.isnan(Y), np.inf, 0.03 * Y[9]), delimiter=",")
    assert cli(*command[:4], "--error-bars", "bars.csv", "--out", "x.npy")[0] == 0


def test_complex_columns_with_a_start_step_together_and_match_solve(monkeypatch):
    runs = []
    monkeypatch.setattr(many, "solve", lambda *a, **k: runs.append(k) or solve(*a, **k))
    A, y, delta, truth = small_problem(dtype=complex)
    found = solve_many(A, np.c_[y, 1j * y], delta=delta, x0=truth[::-1])
    one = solve(A, 1j * y, DIRECT, delta=delta, x0=truth[::-1])
    assert [run["max_iterations"] for run in runs] == [0]
    assert found.iterations[1] == one.iterations
    assert distance(found.x[:, 1], one.x) < 1e-9


def test_nan_delta_fails_only_its_own_column():
    A, Y, deltas = columns(2)
    with pytest.warns(ConvergenceWarning, match="column 0: delta must be a finite"):
        found = solve_many(A, Y, delta=[np.nan, deltas[1]])
    assert found.status.tolist() == ["error", "discrepancy"]


def test_error_bars_that_differ_between_columns_take_no_svd(monkeypatch):
    monkeypatch.delattr(linalg, "svd")
    A, Y, deltas = columns()
    assert set(solve_many(A, Y, sigma=np.ones((48, 1)) * deltas / 5).status) == {"discrepancy"}


def test_solve_many_does_not_silence_other_threads():
    class SolvesInAThread:
        def iterates(self, equation):
            with ThreadPoolExecutor(1) as pool:
                failing = pool.submit(solve, [[1.0]], [1.0], delta=1e-9, max_iterations=1)
                assert isinstance(failing.exception(), ConvergenceWarning)
            yield equation.y

    assert solve_many([[1.0]], [[2.0]], SolvesInAThread(), delta=0.1).x == 2


def test_an_inferred_level_of_zero_does_not_excuse_a_missed_stop():
    A = np.diag(np.geomspace(1, 0.01, 30))
    y, options = A.sum(axis=1), {"delta": None, "max_iterations": 20}
    with pytest.warns(inertial.ConvergenceWarning):
        alone = inertial.solve(A, y, "Landweber", **options)
    assert (alone.status, alone.delta) == ("max_iterations", 0)
    with pytest.warns(inertial.ConvergenceWarning, match="1 of 1 columns missed the stop"):
        assert inertial.solve_many(A, y[:, None], "Landweber", **options).message == [alone.message]
    with pytest.raises(ValueError, match="missed its stop"):
        inertial.uncertainty(A, y, "Landweber", sigma=1, **options)
    assert "missed its stop" in inertial.plot(alone, A, y).get_suptitle()
    asked_for = inertial.solve_many(A, y[:, None], "Landweber", delta=0, max_iterations=20)
    assert asked_for.message == [""]
