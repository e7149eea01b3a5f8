"""``nox -s compare`` and ``nox -s history``. Both exit with 2 if they could not compare."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from inertial._bench.commits import history as ranges
from inertial._bench.commits.bisection import bisect, commits_between
from inertial._bench.commits.environments import home
from inertial._bench.commits.history_report import HISTORY_BLOCKS
from inertial._bench.commits.measuring import TIMING_SECONDS, Plan, measure_commits
from inertial._bench.commits.report import COMMIT_BLOCKS, commits_document
from inertial._bench.commits.sources import WORK_TREE, resolve_commit, resolve_head
from inertial._bench.commits.verdicts import DEFAULT_THRESHOLD, Rule, exit_code, judge
from inertial._bench.render.markup import to_text
from inertial._bench.report.folder import claimed
from inertial._bench.studies.percentages import parse_percentage
from inertial._cli.documents import announce, redraw
from inertial._cli.running import run
from inertial._files.atomic import exclusive
from inertial._progress import say
from inertial._solver.checks import check_integer, check_number
from inertial.tables._provenance import revision
from inertial.tables._store import META, load, save
from inertial.tables._upgrade import upgraded


def _plan(options: argparse.Namespace) -> Plan:
    if options.rounds is not None:
        check_integer("--rounds", options.rounds, at_least=3)
    threshold = parse_percentage(options.threshold, "--threshold")
    check_number("--threshold", threshold, above=0)
    return Plan(options.bench or (), options.rounds, threshold, options.all)


def compare(options: argparse.Namespace) -> int:
    """Returns 1 if there is a regression."""
    checkout, plan = Path.cwd(), _plan(options)
    if plan.patterns:
        plan = replace(plan, takes_all=True)
    base, head = resolve_commit(checkout, options.base), resolve_head(checkout, options.head)
    if base == head:
        raise ValueError(
            f"{options.base} and {options.head or 'HEAD'} are the same commit; name an earlier one "
            "as BASE"
        )
    if options.bisect:
        commits_between(checkout, base, head)  # Refuses now what it would refuse later.
    if head == WORK_TREE:
        say("note: measuring the work tree, with its uncommitted changes; name HEAD for the commit")
    elif revision(checkout)[1]:
        say("note: uncommitted changes are not measured, as a commit was named")
    folder = claimed(options.out, ["samples", "bisection"], COMMIT_BLOCKS)
    # The workers limit their own threads. The limit here makes the provenance say the same.
    with folder, exclusive(home(checkout)), threadpool_limits(1):
        tables = measure_commits(checkout, base, head, plan)
        verdicts = judge(tables["samples"], Rule.of(tables.meta))
        code = exit_code(verdicts)
        if code == 2:
            raise ValueError(commits_document(upgraded(tables)).lead)
        frames = dict(tables)
        if options.bisect and code == 1:
            frames["bisection"] = bisect(checkout, base, head, verdicts, plan)
        save(options.out / "data", frames, tables.meta)
        document = redraw(options.out, options.out)
    announce(to_text(document), options.out)
    return code


def history(options: argparse.Namespace) -> int:
    """This describes a range and gates nothing, so it returns 0 even if a commit regressed."""
    checkout, plan, data = Path.cwd(), _plan(options), options.out / "data"
    commits = ranges.resolve_range(checkout, options.range)
    folder = claimed(options.out, ranges.TABLES, HISTORY_BLOCKS)
    with folder, exclusive(home(checkout)), threadpool_limits(1):
        earlier = load(data) if (data / META).exists() else None
        for tables in ranges.follow(checkout, commits, plan, earlier):
            # An interrupted run keeps the commits that it finished.
            save(data, tables, tables.meta)
        document = redraw(data, options.out)
    announce(document.lead, options.out)
    statuses = tables["commits"].dropna(subset="position").status
    return 0 if statuses.isin([ranges.COMPARED, ranges.UNREACHED]).any() else 2


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="nox -s")
    sessions = parser.add_subparsers(required=True)
    added = {name: sessions.add_parser(name) for name in ("compare", "history")}
    added["compare"].add_argument("base", metavar="BASE", help="the commit to compare against")
    added["compare"].add_argument(
        "head", metavar="HEAD", nargs="?", help="default: the work tree, if it has changes, or HEAD"
    )
    added["compare"].add_argument("--bisect", action="store_true", help="find the first bad commit")
    added["history"].add_argument("range", metavar="A..B", help="the commits after A, up to B")
    for name, session in added.items():
        session.set_defaults(handler=f"comparing:{name}")
        session.add_argument(
            "--all", action="store_true", help="also take benchmarks that run no changed code"
        )
        session.add_argument("--bench", action="append", metavar="REGEX", help="as in asv run")
        session.add_argument(
            "--rounds",
            type=int,
            help=f"the most rounds of timing (default: what fits in {TIMING_SECONDS:g} s)",
        )
        session.add_argument(
            "--threshold",
            default=f"{100 * DEFAULT_THRESHOLD:g}%",
            metavar="P%",
            help="the smallest slowdown that matters (default: %(default)s)",
        )
        session.add_argument("--out", type=Path, default=Path("reports", name), metavar="DIR")
    return parser


def main(arguments: Sequence[str]) -> int:
    return run(build_parser(), arguments)
