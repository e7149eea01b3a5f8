"""The paper's identities and inequalities, on the iterates that the package computes."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import inertial
from inertial import Geometric, InertialTikhonov, Summable, solve
from tests.support import small_problem

cases = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "rows": st.integers(3, 12),
        "columns": st.integers(3, 12),
        "dtype": st.sampled_from([float, complex]),
    }
)
methods = st.builds(
    InertialTikhonov,
    multipliers=st.builds(Geometric, st.floats(1, 2), st.floats(0.1, 5)),
    inertia=st.floats(0, 0.95) | st.builds(Summable, scale=st.floats(0.5, 20)),
    inner=st.sampled_from(["cg", "krylov"]),
    tol=st.just(1e-13),
)


def square(v):
    return np.linalg.norm(v) ** 2


def steps(A, y, method):
    """x_{k−1}, x_k, w_k, x_{k+1}, α_k and λ_k for each step."""
    x = [np.zeros(A.shape[1])] * 2
    history = solve(A, y, method, delta=0, max_iterations=5, callback=x.append).history
    for k, row in enumerate(history[1:].itertuples()):
        before, now, after = x[k : k + 3]
        yield before, now, now + row.alpha * (now - before), after, row.alpha, row.multiplier


@given(cases, methods)
def test_extrapolation_identity(case, method):
    A, y, _, truth = small_problem(**case)
    for before, now, _, after, alpha, multiplier in steps(A, y, method):
        # Recover w from the step's optimality condition, so that it is the w really used.
        w = after + multiplier * A.conj().T @ (A @ after - y)
        expected = (
            (1 + alpha) * square(now - truth)
            - alpha * square(before - truth)
            + alpha * (1 + alpha) * square(now - before)
        )
        assert square(w - truth) == pytest.approx(expected, rel=1e-8)


@given(cases, methods)
def test_error_identity_for_exact_data(case, method):
    A, y, _, truth = small_problem(**case, noise=0)
    for _, _, w, after, _, multiplier in steps(A, y, method):
        residual = A @ after - y
        gain = square(multiplier * A.conj().T @ residual) + 2 * multiplier * square(residual)
        assert square(w - truth) - square(after - truth) == pytest.approx(gain, abs=1e-9)


@given(cases, methods, st.floats(1e-3, 0.3))
def test_residual_and_error_estimates_for_noisy_data(case, method, noise):
    A, y, delta, truth = small_problem(**case, noise=noise)
    for _, _, w, after, _, multiplier in steps(A, y, method):
        residual, change = A @ after - y, A @ (w - after)
        drop = square(A @ w - y) - square(residual)
        assert drop == pytest.approx(square(change) + 2 * np.vdot(change, residual).real, abs=1e-9)
        assert drop >= -1e-9
        size = np.linalg.norm(residual)
        bound = square(multiplier * A.conj().T @ residual) + 2 * multiplier * size * (size - delta)
        assert square(w - truth) - square(after - truth) >= bound - 1e-9


def test_a_subclass_of_it_may_keep_an_inertia_of_its_own():
    @dataclass(frozen=True)
    class Mine(inertial.IteratedTikhonov):
        inertia: float = 1.0

    run = inertial.solve([[1.0]], [6.0], Mine(), delta=0, max_iterations=3)
    assert run.history.alpha[1:].tolist() == [0, 0, 0]
