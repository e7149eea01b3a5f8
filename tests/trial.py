"""Plants commits in a scratch clone, and counts what comparing them finds: ``nox -s trial``."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from inertial._commits import verdicts
from inertial.tables import load
from tests.support import ROOT, commit_everything

DRIVER, CONTENDERS = "inertial/_solve.py", "inertial/_contenders.py"
SLOWER = """
_plain = solve
def solve(A, y, method=None, **options):
    started = perf_counter()
    result = _plain(A, y, method, **options)
    until = started + (perf_counter() - started) * ({factor} if {when} else 1)
    while perf_counter() < until:
        pass
    return result
"""
ROUNDING = """
_plain = solve
def solve(A, y, method=None, **options):
    _nudged = np.nextafter(y, np.inf)
    return _plain(A, _nudged, method, **options)
"""
RAISES = "CONTENDERS['FISTA'] = Contender('', '', lambda A: FISTA(step=-1))"
FIVE_PER_CENT = SLOWER.format(factor=1.05, when=True)


class Clone:
    def __init__(self, folder):
        self.folder = Path(folder, "clone")
        subprocess.run(["git", "clone", "-q", str(ROOT), str(self.folder)], check=True)
        self.base = self.git("rev-parse", "HEAD")

    def git(self, *words):
        return subprocess.check_output(["git", *words], cwd=self.folder, text=True).strip()

    def plant(self, *changes):
        """One commit on top of the base for each (file, text)."""
        self.git("checkout", "-q", "--detach", self.base)
        commits = []
        for file, text in changes:
            with (self.folder / file).open("a", encoding="utf-8") as stream:
                print(text, file=stream)
            commits.append(commit_everything(self.folder))
        return commits

    def compare(self, label, *options):
        # -P keeps the planted package off the path of the process that judges it.
        command = [sys.executable, "-P", "-m", "inertial._cli.checkout", "compare", self.base]
        started = time.monotonic()
        done = subprocess.run([*command, *options], cwd=self.folder, capture_output=True, text=True)
        if done.returncode not in (0, 1):
            sys.exit(done.stderr)
        self.tables = load(self.folder / "reports" / "compare")
        found = verdicts.judge(self.tables["samples"], verdicts.Rule.of(self.tables.meta))
        times = found[found.benchmark.map(verdicts.is_time)].outcome.value_counts().to_dict()
        self.named = found[found.outcome.isin(verdicts.REGRESSIONS)]
        seconds = time.monotonic() - started
        print(f"{label}: exit {done.returncode} in {seconds:.0f} s; times {times}", flush=True)
        return done.returncode


def comments(clone, repeats):
    clone.plant((DRIVER, "# A comment."))
    return not any([clone.compare("a comment") for _ in range(repeats)])  # noqa: C419 (all must run)


def slowdowns(clone, repeats):
    clone.plant((DRIVER, FIVE_PER_CENT))
    return sum(clone.compare("5 % slower") for _ in range(repeats)) >= 0.9 * repeats


def one_contender(clone, _):
    clone.plant((DRIVER, SLOWER.format(factor=1.1, when="type(method).__name__ == 'FISTA'")))
    return clone.compare("FISTA 10 % slower") == 1 and set(clone.named.method) == {"FISTA"}


def broken(clone, _):
    codes = []
    for label, text in (("raises", RAISES), ("is removed", "del CONTENDERS['FISTA']")):
        clone.plant((CONTENDERS, text))
        codes.append(clone.compare(f"a contender {label}"))
    return codes == [1, 1]


def rounding(clone, _):
    clone.plant((DRIVER, ROUNDING))
    return clone.compare("y one bit larger", "--bench", r"track_.*, (32|100), 0\.001") == 0


def bisection(clone, _):
    changes = [(DRIVER, f"# Comment {number}.") for number in range(8)]
    changes[5] = DRIVER, FIVE_PER_CENT
    commits = clone.plant(*changes)
    clone.compare("bisecting 8 commits", "--bisect")
    if "bisection" not in clone.tables:
        return False
    print("oldest first:", ", ".join(clone.tables["bisection"].finding), flush=True)
    suspects = clone.tables["bisection"].query("suspect == 1").commit.tolist()
    is_untouched = clone.git("rev-parse", "HEAD") == commits[-1] and not clone.git("status", "-s")
    return suspects == [commits[5]] and is_untouched


def busy(clone, _):
    with ExitStack() as stack:
        for _ in range(2):
            stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        clone.plant((DRIVER, "# A comment."))
        is_calm = clone.compare("a comment, on busy cores") == 0
        clone.plant((DRIVER, FIVE_PER_CENT))
        clone.compare("5 % slower, on busy cores")
    found = verdicts.judge(clone.tables["samples"], verdicts.Rule.of(clone.tables.meta))
    outcomes = set(found[found.benchmark.map(verdicts.is_time)].outcome)
    return is_calm and outcomes <= {verdicts.SLOWER, verdicts.UNDECIDED}


TRIALS = {
    f.__name__: f for f in (one_contender, comments, slowdowns, broken, rounding, bisection, busy)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=TRIALS)
    parser.add_argument("--repeats", type=int, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        planted = Clone(scratch)
        passed = []
        for name in options.only or TRIALS:
            passed.append(TRIALS[name](planted, options.repeats))
            print(f"== {name}: {'as wanted' if passed[-1] else 'FAILED'}", flush=True)
    sys.exit(not all(passed))
