"""``inertial sweep`` and ``inertial compare``."""

from argparse import Namespace
from pathlib import Path

from threadpoolctl import threadpool_limits

import inertial
from inertial._bench.analysis.claims import FAILS
from inertial._bench.compare import usual_methods
from inertial._bench.render.markup import to_text
from inertial._bench.report import folder
from inertial._bench.studies.changes import parse_changes
from inertial._bench.studies.journal import open_journal
from inertial._bench.studies.judging import answers
from inertial._bench.studies.methods import find_method
from inertial._bench.studies.plans import Study
from inertial._bench.studies.runner import Frames, Runner
from inertial._bench.studies.study import read_study
from inertial._cli.documents import announce, read_document, redraw
from inertial._cli.solving import read_system
from inertial._cli.workers import executor
from inertial._files.arrays import read_vector
from inertial._progress import say
from inertial._solver.engine.result import REACHED_STOP
from inertial.tables._provenance import provenance
from inertial.tables._store import holds_good_runs, save


def sweep(options: Namespace) -> int:
    execute, changes = executor(options), parse_changes(options.set)
    study = read_study(options.study, changes, nonnegative=options.nonnegative)
    if all(list(grid.noise) == [None] for grid in study.grids):
        for key in changes.keys() & {"noise", "seeds"}:
            say(f"note: --set {key} changes nothing, as every problem's y is measured")
            del changes[key]
    if options.check and not study.claims:
        raise ValueError(f"--check has nothing to check; add [[claims]] to {options.study}")
    tables, blocks, data = [*folder.RUN_TABLES], [*folder.RUN_BLOCKS], options.out / "data"
    is_tuned = any(method.tune for grid in study.grids for method in grid.methods)
    if study.baseline or study.claims or is_tuned:
        tables += folder.QUESTION_TABLES
        blocks += folder.QUESTION_BLOCKS
    with folder.claimed(options.out, tables, blocks):
        with threadpool_limits(1), open_journal(data) as journal:
            frames = Runner(journal, execute, fresh=options.fresh).run([study], study.name)
            meta = {"kind": "comparison", "changes": changes, **_question(study), **provenance()}
        any_ran = _check_nothing_is_lost(frames, data)
        frames |= answers([study], frames, meta)
        save(data, frames, meta)
        document = redraw(data, options.out)
    announce(document.lead, options.out)
    failed = []
    for verdict in frames["verdicts"].itertuples() if study.claims else ():
        say(f"{verdict.verdict}: {verdict.claim}")
        failed += [verdict] if verdict.verdict == FAILS else []
    return int(not any_ran or (options.check and bool(failed)))


def _question(study: Study) -> dict[str, str | None]:
    baseline = study.baseline.series if study.baseline else None
    return {"title": study.title, "baseline": baseline, "cost": study.cost}


def _check_nothing_is_lost(frames: Frames, data: Path) -> bool:
    """Returns whether any run ended without an error."""
    runs = frames["runs"]
    any_ran = bool((runs.status != "error").any())
    if not any_ran and holds_good_runs(data):
        raise ValueError(f"every run failed, so the earlier tables stay. First: {runs.message[0]}")
    return any_ran


def compare(options: Namespace) -> int:
    usual = usual_methods(options.counts)
    added = [name for name in options.method if find_method(name).name not in usual]
    A, y, arguments = read_system(options)
    truth = None if options.truth is None else read_vector(options.truth, "truth")
    field = [*usual, *dict.fromkeys(added)]
    tables = inertial.compare(A, y, field, truth=truth, out=options.out, **arguments)
    announce(to_text(read_document(options.out)), options.out)
    return 0 if tables["runs"].status.isin(REACHED_STOP).any() else 1
