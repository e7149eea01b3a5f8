"""Comparing commits, knowing which commit is running, and racing peers."""

import subprocess

import numpy as np
import pandas as pd
import pytest

from inertial._harness.commits import resolve_commit
from inertial._harness.peers import Entrant, race
from inertial._render.markup import to_text
from inertial._report.commits import changes, commits_document
from inertial.tables import Tables
from inertial.tables._provenance import provenance, revision
from tests.support import commit_everything


def samples(benchmark, base, head, head_status="ok"):
    rows = [("base", "ok", v) for v in base] + [("head", head_status, v) for v in head]
    frame = pd.DataFrame(rows, columns=["side", "status", "value"])
    return frame.assign(benchmark=benchmark, problem="potential", size=32, noise=0.01, method="iT")


def noisy_rounds(rng):
    """Seven rounds with 4 % jitter, and one that something else disturbed."""
    times = np.exp(0.04 * rng.standard_normal(7))
    times[rng.integers(7)] *= 1.7
    return times


@pytest.mark.parametrize(
    ("factor", "outcome"), [(1, "no clear change"), (1.3, "slower"), (0.7, "faster")]
)
def test_times_are_judged_through_noise(factor, outcome):
    rng = np.random.default_rng(0)
    found = pd.concat(
        changes(samples("time_solve", noisy_rounds(rng), factor * noisy_rounds(rng)))
        for _ in range(50)
    )
    assert set(found.outcome) == {outcome}
    assert set(found.regression) == {factor > 1}
    assert ((found.low < factor) & (factor < found.high)).mean() > 0.9


@pytest.mark.parametrize(
    ("benchmark_name", "head", "status", "outcome", "is_regression"),
    [
        ("track_cg_steps", 1001, "ok", "worse", True),
        ("track_cg_steps", 999, "ok", "better", False),
        ("track_error", 1000.00001, "ok", "same", False),
        ("track_error", 1001, "ok", "slightly changed", False),
        ("track_error", 1100, "ok", "worse", True),
        ("time_solve", np.nan, "failed", "fails in head", True),
        ("time_solve", np.nan, "skipped", "missing from head", False),
    ],
)
def test_exact_changes_and_gaps(benchmark_name, head, status, outcome, is_regression):
    stored = samples(benchmark_name, [1000.0], [head], status)
    [row] = changes(stored).itertuples()
    assert (row.outcome, row.regression) == (outcome, is_regression)
    meta = {**provenance(), "base": "a", "head": "b", "rounds": 1}
    text = to_text(commits_document(Tables({"samples": stored}, meta)))
    assert text.startswith("Regression" if is_regression else "No regression")
    assert outcome == "same" or outcome in text


def test_missing_commits_are_explained(tmp_path):
    full = tmp_path / "full"
    full.mkdir()
    first, _ = commit_everything(full), commit_everything(full)
    assert resolve_commit(full, "HEAD~1") == first
    with pytest.raises(ValueError, match="unknown commit 'nope'"):
        resolve_commit(full, "nope")
    subprocess.run(["git", "clone", "-q", "--depth=1", full.as_uri(), "thin"], cwd=tmp_path)
    with pytest.raises(ValueError, match="unshallow"):
        resolve_commit(tmp_path / "thin", "HEAD~1")


def test_only_changes_to_measured_code_make_a_tree_dirty(tmp_path):
    (tmp_path / "inertial").mkdir()
    commit = commit_everything(tmp_path)
    (tmp_path / "notes.md").touch()
    assert revision(tmp_path) == (commit, False)
    (tmp_path / "inertial" / "new.py").touch()
    assert revision(tmp_path) == (commit, True)
    assert revision(tmp_path / "inertial")[0] is None


def test_a_peer_with_another_answer_is_not_timed():
    ours, same, other = (
        Entrant(name, lambda value=value: (np.full(3, value), 1))
        for name, value in (("ours", 1.0), ("same", 1.0), ("other", 1.1))
    )
    assert [row["distance"] for row in race("test", [ours, same], 3)] == [0, 0]
    with pytest.raises(ValueError, match="other differs"):
        list(race("test", [ours, other], 3))
