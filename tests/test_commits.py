"""Measuring two commits in pairs, knowing which commit is running, and racing peers."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.common import prepare
from benchmarks.machine import launch_method
from inertial import problems
from inertial._cli.documents import redraw
from inertial._contenders import CONTENDERS, Contender
from inertial._harness import verdicts as v
from inertial._harness.commits import resolve_commit
from inertial._harness.environments import Environment
from inertial._harness.pairing import Sampler, looks_until
from inertial._harness.racing import BEST, LIKE, Entrant, Race, run_race
from inertial._harness.workers import Cell, Reading, Worker
from inertial.tables._provenance import revision
from tests.support import ROOT, commit_everything

BENCHMARKS = """
import os, time

class Cells:
    params = ["good", "raises", "absent", "dies", "hangs"]
    param_names, seed, timeout = ["method"], 0, 3

    def setup(self, method):
        if method == "absent":
            raise NotImplementedError

    def track_it(self, method):
        print("Chatter must not reach the answers.")
        if method == "raises":
            raise ValueError("no luck")
        if method == "dies":
            os._exit(3)
        time.sleep(60 * (method == "hangs"))
        return 10.0 + self.seed
"""


def test_a_worker_tells_every_kind_of_failure_apart(tmp_path):
    (tmp_path / "marks").mkdir()
    (tmp_path / "marks" / "__init__.py").write_text(BENCHMARKS)
    environment = Environment(sys.executable, {}, tmp_path / "log")
    with Worker(environment, tmp_path / "marks", tmp_path) as worker:
        cells = worker.cells()
        readings = [worker.measure(cell, seed=2) for cell in (*cells, cells[0])]
    assert cells[0].name == "Cells.track_it('good')"
    assert [r.status for r in readings] == ["ok", "failed", "skipped", "failed", "failed", "ok"]
    assert readings[0].value == readings[-1].value == 12
    assert [r.message for r in readings if r.status == "failed"] == [
        "ValueError: no luck",
        "the process died, with exit code 3",
        "it gave no answer in 3 s",
    ]


class Pretend:
    """A worker on a machine that gets steadily slower."""

    def __init__(self, name, factors, log):
        self.name, self.factors, self.log = name, factors, log

    def measure(self, cell, seed=0, warm_up=False):
        self.log.append(self.name)
        drift = 1 + 1e-3 * len(self.log) if cell.function == "time_solve" else 1
        return Reading("ok", drift * self.factors.get(cell.name, 1))

    def pin(self, turn):
        self.core = turn

    def stop(self):
        self.log.append("stop")


def test_taking_turns_cancels_a_drift_and_only_open_cells_are_sampled_further():
    names = {"same": "time_solve", "slow": "time_solve", "equal": "track_it", "more": "track_it"}
    cells = [Cell(name, f"grid.{kind}", 0, {}, 1) for name, kind in names.items()]
    log = []
    sampler = Sampler(
        {"base": Pretend("base", {}, log), "head": Pretend("head", {"slow": 1.05, "more": 2}, log)}
    )
    rule = v.Rule(0.03, len(looks_until(30)))
    sampler.take(cells, rule, 30, np.inf)
    found = v.judge(sampler.samples(), rule).set_index("cell").loc[list(names)]
    assert found.outcome.tolist() == [v.UNCHANGED, v.SLOWER, v.UNCHANGED, v.WORSE]
    assert found.ratio.tolist() == pytest.approx([1, 1.05, 1, 2], abs=1e-3)
    assert found["rounds"].tolist() == [6, 6, 6, 24]
    assert log.count("stop") == 2 * 6
    assert looks_until(30) == [6, 9, 14, 21, 30]


def test_only_an_unknown_name_skips_a_benchmark(monkeypatch):
    def refuse(A):
        raise ValueError("cannot be built")

    monkeypatch.setitem(CONTENDERS, "CGLS", Contender("", "", refuse))
    with pytest.raises(ValueError, match="cannot be built"):
        prepare(problems.shaw(8), "CGLS")
    with pytest.raises(NotImplementedError):
        prepare(problems.shaw(8), "no such contender")


def test_a_comparison_stored_by_the_first_release_redraws(tmp_path):
    document = redraw(ROOT / "tests" / "data" / "format-1-commits", tmp_path)
    assert "Regression" not in document.lead
    assert (tmp_path / "figures" / "ratios.png").exists()


@pytest.mark.parametrize("has_run_before", [False, True])
def test_a_machine_name_that_the_user_chose_is_used(tmp_path, has_run_before):
    def python(*words):
        home = {**os.environ, "HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
        options = {"cwd": ROOT, "env": home, "stdin": subprocess.DEVNULL, "text": True}
        return subprocess.check_output([sys.executable, *words], **options)

    name = "import benchmarks.machine as m, asv.machine as a; m.setup()\n"
    name += "print(a.Machine.load().machine)"
    if has_run_before:
        assert python("-c", name).strip() != "lab"
    python("-m", "asv", "machine", "--machine", "lab", "--yes")
    assert python("-c", name).strip() == "lab"


def test_asv_forks_on_linux_alone():
    assert "launch_method" not in json.loads((ROOT / "asv.conf.json").read_bytes())
    found = [launch_method(None, platform) for platform in ("linux", "win32", "darwin")]
    assert found == ["forkserver", "spawn", "spawn"]
    assert launch_method("spawn", "linux") == "spawn"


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
    rows = list(run_race(Race("test", BEST, np.full(3, 2.0), [ours, same, other], 3)))
    assert [row["error"] for row in rows] == pytest.approx([0.5, 0.5, 0.45])
    assert [row["distance"] for row in rows] == pytest.approx([0, 0, 0.1])
    with pytest.raises(ValueError, match="other differs"):
        list(run_race(Race("test", LIKE, np.ones(3), [ours, other], 3)))
