"""``inertial solve`` and ``inertial compare``, and ``compare`` from Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import inertial
from inertial._contenders import GENERAL
from inertial._files.arrays import read_vector
from tests.support import compile_latex, small_problem

A, Y, DELTA, TRUTH = small_problem()


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, values in {"A": A, "y": Y[None, :], "truth": TRUTH}.items():
        np.save(tmp_path / name, values)


@pytest.mark.parametrize("out", ["x.npy", "x.csv", "new/x.mat"])
def test_solve_writes_what_the_library_finds(cli, out):
    options = ("--noise", "1 %", "--tau", 1.2, "--method", "fista", "--out", out)
    code, printed = cli("solve", "A.npy", "y.npy", *options)
    expected = inertial.solve(A, Y, inertial.FISTA(), delta=0.01 * np.linalg.norm(Y), tau=1.2)
    assert code == 0
    assert f"steps:    {expected.iterations} " in printed
    np.testing.assert_array_equal(read_vector(out, "x"), expected.x)


def test_running_out_of_memory_is_explained(cli, monkeypatch):
    def exhaust(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(inertial, "solve", exhaust)
    assert "out of memory" in cli("solve", "A.npy", "y.npy", "--out", "x.npy")[1]


def test_solve_says_when_it_used_a_heuristic(cli):
    assert "status:   heuristic" in cli("solve", "A.npy", "y.npy", "--out", "x.npy")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("A.npy y.npy --noise 1", "percent sign"),
        ("A.npy y.npy --delta -1", "delta"),
        ("A.npy truth.npy", "24 rows"),
        ("A.npy A.npy", "one row or column"),
        ("A.npy gone.npy", "missing"),
        ("A.npy y.npy --method magic", "CGLS"),
        ("A.npy y.npy --delta 1e-9", "stagnated"),
        ("A.npy y.npy --out y.npy", "overwrite the input"),
        ("A.npy y.npy --out x.png", ".npy"),
    ],
)
def test_a_failed_solve_explains_itself_and_overwrites_nothing(cli, arguments, message):
    Path("x.npy").write_text("earlier result")
    code, printed = cli("solve", "--out", "x.npy", *arguments.split())
    assert code != 0
    assert message in printed
    assert Path("x.npy").read_text() == "earlier result"


def test_compare_races_every_method_and_keeps_good_results(cli):
    command = ("compare", "A.npy", "y.npy", "--truth", "truth.npy", "--out", "race", "--delta")
    assert cli(*command, DELTA)[0] == 0
    assert "earlier results" in cli(*command, 1e-9)[1]
    runs = inertial.tables.load("race")["runs"].set_index("method")
    assert len(runs) == len(GENERAL)
    assert set(runs.status) == {"discrepancy"}
    assert runs.products["CGLS"] == inertial.solve(A, Y, inertial.CGLS(), delta=DELTA).products
    assert Path("race/figures/histories-1.png").exists()
    points = inertial.tables.load("race")["solutions"]
    np.testing.assert_allclose(points.value[points.part == "truth"], TRUTH, atol=1e-3)
    page = Path("race/report.md").read_text("utf-8").split("\n\n")
    assert page[1].startswith("The cheapest way to the stop is ")
    assert "figures/solutions-1.png" in page[2]


def test_compare_tests_the_adjoint_first():
    with pytest.raises(ValueError, match="dot"):
        inertial.compare(LinearOperator(A.shape, A.dot, (2 * A.T).dot, dtype=float), Y, delta=DELTA)


def test_users_text_stays_text_and_failures_stay_failures(tmp_path):
    name = r"=<b>x</b> | $\frac{_}$ & 50% #1 [é] 方法"
    methods = {name: inertial.CGLS(), "_too long a step": inertial.Landweber(5.0)}
    runs = inertial.compare(aslinearoperator(A), Y, methods, delta=DELTA, out=tmp_path)["runs"]
    assert runs.status.tolist() == ["discrepancy", "diverged"]
    assert inertial.tables.load(tmp_path)["runs"].method[0] == name
    for page in ("index.html", "report.md"):
        text = (tmp_path / page).read_text(encoding="utf-8")
        assert "<b>x" not in text
        assert "&lt;b&gt;x" in text
    assert pd.read_csv(tmp_path / "tables" / "cheapest.csv").Fastest[0] == "'" + name
    assert "all.pdf" in compile_latex(tmp_path.glob("tables/*.tex"), tmp_path)
