"""The user's files stay theirs, and no run is misreported."""

import json
import os
import shutil
import subprocess
import sys
import threading
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from threadpoolctl import threadpool_info

from inertial import tables
from inertial._checks import cgroup_limits
from inertial._report.folder import RUN_BLOCKS
from inertial._studies import cluster, executors
from inertial._studies.study import make_study
from inertial.tables._provenance import code_fingerprint
from inertial.tables._rows import Outcome
from tests.support import ROOT

STUDY = 'problems = "shaw"\nsizes = 16\nrepeats = 0\n'


@pytest.fixture
def sweep(cli):
    def run(text='methods = "CGLS"', *options):
        Path("s.toml").write_text(STUDY + text)
        return cli("sweep", "s.toml", "--out", "site", *options)

    return run


def contents(folder="site"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    "name",
    [
        "index.html",
        "report.md",
        "data/runs.csv",
        "data/meta.json",
        "tables/results.csv",
        "figures/histories-1.png",
        ".lock",
    ],
)
def test_a_users_file_is_refused_before_any_work(cli, sweep, name):
    write(f"site/{name}", '{"mine": 1}')
    np.savez("p.npz", A=np.eye(2), y=np.ones(2))
    before = contents()
    outcomes = [sweep(), cli("compare", "p.npz", "p.npz", "--delta", 0.1, "--out", "site")]
    if not name.startswith(("tables", "figures")):
        outcomes.append(cli("report", "--quick", "--out", "site"))
    for code, printed in outcomes:
        assert (code, str(Path(name)) in printed) == (2, True)
    assert contents() == before


def test_our_own_files_are_replaced_and_the_users_others_stay(sweep):
    mine = ("site/notes.md", "site/figures/mine.png", "site/tables/mine.csv", "site/data/raw.csv")
    for name in mine:
        write(name, "mine")
    assert sweep('methods = ["CGLS", "iT"]\nnoise = [0.1, 0.01]')[0] == 0
    drawn = {path.stem for path in contents() if path.parent.name in ("figures", "tables")}
    assert [n for n in drawn if not any(fnmatch(n, pattern) for pattern in RUN_BLOCKS)] == ["mine"]
    assert sweep()[0] == 0
    assert not Path("site/figures/cost-noise.png").exists()
    assert {Path(name).read_text() for name in mine} == {"mine"}
    Path("site/report.md").write_text("My own words now.")
    assert sweep()[0] == 2


def test_what_the_first_release_wrote_is_ours(sweep):
    shutil.copytree(ROOT / "tests" / "data" / "format-1-site", "site")
    assert sweep()[0] == 0
    assert len(tables.load("site")["runs"]) == 1


def test_an_error_still_falling_at_the_limit_missed_its_stop(sweep):
    sweep('methods = ["Landweber", "CGLS"]\nstops = "best"\nmax_iterations = 40')
    runs = tables.load("site")["runs"]
    assert runs.status.tolist() == ["max_iterations", "best"]
    assert "still falling" in runs.message[0]


def test_a_failed_cell_is_tried_again(sweep):
    write(
        "m.py",
        "import inertial, pathlib\nclass M:\n def iterates(self, e):\n"
        "  if not pathlib.Path('room').exists(): raise MemoryError\n"
        "  return inertial.CGLS().iterates(e)",
    )
    text = 'methods = ["m.py:M", "iT"]'
    sweep(text)
    Path("room").touch()
    assert "1 already finished, 1 to run" in sweep(text)[1]
    assert set(tables.load("site")["runs"].status) == {"discrepancy"}


@pytest.mark.parametrize(
    ("seeds", "message"),
    [
        ("20240101", "seeds = [20240101]"),
        ("18000000000000000001", "1,000,000"),
        ("600000\nnoise = [0.1, 0.2]", "1,200,000 cells"),
        ("[18000000000000000001]", "too large to store exactly"),
    ],
)
def test_seeds_that_cannot_be_meant_or_stored(sweep, seeds, message):
    code, printed = sweep(f'methods = "CGLS"\nseeds = {seeds}')
    assert (code, message in printed, Path("site").exists()) == (2, True, False)


def test_the_largest_seed_is_stored_exactly(sweep):
    sweep(f'methods = "CGLS"\nseeds = [1, {2**63 - 1}]')
    assert tables.load("site")["runs"].seed.tolist() == [1, 2**63 - 1]


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job/step", "{}/memory.max"),
        ("7:memory:/slurm/job/step", "memory/{}/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_follows_the_cgroup_upwards(tmp_path, line, file):
    write(tmp_path / "proc/self/cgroup", f"3:cpu:/other\n{line}\n")
    for group, limit in {
        "slurm/job/step": "max",
        "slurm/job": "200",
        "slurm": "900",
        "other": "1",
    }.items():
        write(tmp_path / "sys/fs/cgroup" / file.format(group), f"{limit}\n")
    assert sorted(cgroup_limits(tmp_path)) == [200, 900]


def test_one_cell_does_not_lift_anothers_thread_limit():
    # In a process of its own, as this one's limit is the test session's.
    code = "from tests.test_nothing_lost import overlap_two_cells as check; check()"
    threads = {**os.environ, "OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=threads, check=True)


def overlap_two_cells():
    entered, other_has_left, seen = threading.Event(), threading.Event(), []

    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def run_cell(cell):
        if threading.current_thread() is later:
            entered.set()
            other_has_left.wait(30)
            seen.append(threads())
        else:
            later.start()
            entered.wait(30)
        return Outcome({})

    executors.run_cell = run_cell
    job = next(make_study("s", {"problems": "shaw", "methods": "CGLS"}).cells()), code_fingerprint()
    later = threading.Thread(target=executors.run_remotely, args=job)
    before = threads()
    executors.run_remotely(*job)
    other_has_left.set()
    later.join()
    assert (seen, threads()) == ([{1}], before)


@pytest.fixture
def local_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as running:
        yield running


def test_a_cluster_runs_a_users_problems_and_records_its_own_machine(
    cli, local_cluster, monkeypatch
):
    origin = {"machine": "a far node", "versions": json.dumps({"numpy": "0.1"})}
    monkeypatch.setattr(executors, "_origin", lambda: origin)
    np.savez("p.npz", A=np.tri(5), truth=np.ones(5))
    write("m.py", "from inertial.problems import shaw\ndef build(size=8): return shaw(size)")
    entries = '["m.py:build", {name = "mine", A = "p.npz", truth = "p.npz"}]'
    write("s.toml", f'problems = {entries}\nmethods = "CGLS"')
    code, printed = cli(
        "sweep", "s.toml", "--out", "site", "--scheduler", local_cluster.scheduler_address
    )
    assert (code, "libraries differ" in printed) == (0, True)
    runs = tables.load("site")["runs"]
    assert runs[["status", "machine"]].values.tolist() == [["discrepancy", "a far node"]] * 2
    assert "2 runs were on a worker that differs: a far node; numpy 0.1" in Path(
        "site/report.md"
    ).read_text("utf-8")


def test_a_sweep_gives_up_when_the_last_worker_has_left(sweep, local_cluster, monkeypatch):
    def leave_after_three(cells, address):
        for done, finished in enumerate(cluster.run_on_cluster(cells, address), 1):
            yield finished
            if done == 3:
                local_cluster.scale(0)

    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 1)
    monkeypatch.setattr(cluster, "_SECONDS_TO_FETCH", 0.5)
    monkeypatch.setattr("inertial._cli.reporting.run_on_cluster", leave_after_three)
    text = 'methods = "CGLS"\nseeds = 300'
    code, printed = sweep(text, "--scheduler", local_cluster.scheduler_address)
    assert (code, "waiting 1 s" in printed, "finished cells are kept" in printed) == (2, True, True)
    assert " 0 already" not in sweep(text)[1]


def test_a_console_without_greek_letters(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY + 'title = "λ"\nmethods = "iniT-constant"', "utf-8")
    legacy = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    strict = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning:inertial"]
    command = [sys.executable, *strict, "-m", "inertial", "sweep", "s.toml", "--out", "site"]
    done = subprocess.run(command, cwd=tmp_path, env=legacy, capture_output=True)
    assert (done.returncode, b"? = 2/3" in done.stdout) == (0, True), done.stderr
    assert "# λ" in (tmp_path / "site" / "report.md").read_text("utf-8")
