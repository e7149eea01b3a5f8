"""The replication report: its verdicts, its files and its page."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from inertial import tables
from inertial._cli.documents import read_document
from inertial._paper.claims import ASSUMED, NOT_REPRODUCED, REPRODUCED, judge
from inertial._paper.evidence import Evidence
from inertial._render.document import Document, Table
from inertial._render.publish import publish
from inertial._report.history import history_section
from inertial._report.ranking import cheapest_table, profile, summarise
from inertial._report.scaling import growth_exponent
from tests.support import ROOT, compile_latex, program

REFERENCE = ROOT / "data" / "reference"


def verdict(stored, beginning):
    return next(c.verdict for c in judge(Evidence(stored)) if c.text.startswith(beginning))


def set_inertia(value):
    return f"settings == '{json.dumps({'inertia': value})}'"


@pytest.mark.parametrize(
    ("claim", "rows", "column", "value", "expected"),
    [
        ("Constant α saves 26", "method == 'iniT-constant'", "cg_steps", 130, NOT_REPRODUCED),
        ("Constant α saves 26", "method == 'iniT-constant'", "status", "diverged", NOT_REPRODUCED),
        ("The schedule saves 24", "method == 'iniT-printed'", "cg_steps", 100, REPRODUCED),
        ("The schedule saves 24", "method == 'iniT-rescaled'", "cg_steps", 140, NOT_REPRODUCED),
        ("iniT needs 10", "method == 'iniT-printed'", "cg_steps", 40, REPRODUCED),
        ("α = 2/3 is the best", set_inertia(0.2), "cg_steps", 50, NOT_REPRODUCED),
        ("α = 2/3 performs", "method == 'iniT-printed'", "cg_steps", 107, REPRODUCED),
        ("Powers near 1", "study == 'schedule'", "cg_steps", 100, NOT_REPRODUCED),
        ("iniT deblurs in 24", "method == 'iniT-rescaled'", "iterations", 12, ASSUMED),
        ("The experiments run", "study == 'stalled'", "status", "discrepancy", REPRODUCED),
    ],
)
def test_verdicts_follow_the_stored_runs(claim, rows, column, value, expected):
    stored = tables.load(REFERENCE)
    assert verdict(stored, claim) != expected
    stored["runs"].loc[stored["runs"].eval(rows), column] = value
    assert verdict(stored, claim) == expected


@pytest.mark.parametrize(("claim", "inertia"), [("α near 0", 0.05), ("α near 1", 0.95)])
def test_verdicts_follow_the_stored_histories(claim, inertia):
    stored = tables.load(REFERENCE)
    assert verdict(stored, claim) == REPRODUCED
    histories = stored["histories"]
    changed = histories.run.isin(stored["runs"].query(set_inertia(inertia)).run)
    histories.loc[changed, ["residual", "error"]] = 1.0
    assert verdict(stored, claim) == NOT_REPRODUCED


@pytest.mark.parametrize(("seconds", "expected"), [(1e-6, REPRODUCED), (100, NOT_REPRODUCED)])
def test_the_wall_clock_verdict_follows_the_stored_times(seconds, expected):
    stored = tables.load(REFERENCE)
    timings = stored["timings"]
    timings.loc[timings.method == "iniT-constant", ["value", "q25", "q75"]] = seconds
    assert verdict(stored, "iniT is faster") == expected


def test_the_reference_verdicts_are_those_of_its_tables():
    drawn = next(block for block in read_document(REFERENCE).blocks() if isinstance(block, Table))
    committed = pd.read_csv(ROOT / "reports" / "reference" / "tables" / "verdicts.csv")
    assert committed.Verdict.tolist() == [row["Verdict"] for row in drawn.rows]


def runs(*rows):
    columns = ["size", "series", "status", "products", "seconds", "timing"]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.assign(
        **dict.fromkeys(["problem", "variant"], ""),
        **dict.fromkeys(["noise", "error", "iterations", "cg_steps"], 0.1),
        stop="discrepancy",
        seconds_q25=0.9 * frame.seconds,
        seconds_q75=1.1 * frame.seconds,
    )


def test_failures_are_never_cheap_and_close_times_tie():
    summary = summarise(
        runs(
            (1, "a", "discrepancy", 10, 1.0, "quiet"),
            (1, "b", "discrepancy", 30, 1.1, "quiet"),
            (1, "c", "discrepancy", 20, 2.0, "quiet"),
            (1, "d", "diverged", 1, 0.1, "quiet"),
        )
    )
    assert profile(summary, "products").values.tolist() == [[1, 3, 2, np.inf]]
    [row] = cheapest_table(summary).rows
    assert (row["Fewest products"], row["Fastest"]) == ("a", "tie: a; b")


def test_a_case_that_a_method_never_ran_is_not_its_failure():
    entries = [(1, "a"), (1, "b"), (2, "a")]
    summary = summarise(runs(*((*entry, "discrepancy", 10, 1.0, "quiet") for entry in entries)))
    assert profile(summary, "products").values.tolist() == [[1, 1]]


def test_parallel_times_are_not_pooled_with_quiet_ones():
    summary = summarise(
        runs(
            (1, "a", "discrepancy", 10, 1.0, "quiet"),
            (1, "a", "discrepancy", 10, 9.0, "parallel"),
            (2, "a", "discrepancy", 10, 9.0, "parallel"),
        )
    )
    assert [row["ms"] for row in cheapest_table(summary).rows] == ["1000", "9000 (parallel)"]


def test_growth_exponent():
    costs = pd.DataFrame({"size": [16, 32, 64], "seconds": 3 * np.array([16, 32, 64]) ** 2.5})
    assert growth_exponent(costs, "seconds") == pytest.approx(2.5)


def test_history_compares_the_last_commit_with_the_first(tmp_path):
    history = pd.DataFrame({"commit": ["b" * 40, "a" * 40], "value": [1.0, 1.5]})
    section = history_section(history.assign(benchmark="time_solve", problem="p", method="CGLS"))
    publish(Document("", "", [section]), tmp_path)
    assert "Over 2 commits, times changed by factors of 1.5" in (tmp_path / "report.md").read_text()


def test_stored_tables_give_the_same_report_again(quick_report, cli, tmp_path):
    assert cli("report", "--from", quick_report, "--out", "again")[0] == 0
    files = [path for path in (tmp_path / "again").rglob("*.*") if path.name != ".lock"]
    assert {path.suffix for path in files} == {".html", ".md", ".png", ".pdf", ".csv", ".tex"}
    for path in files:
        assert (
            path.read_bytes() == (quick_report / path.relative_to(tmp_path / "again")).read_bytes()
        )


def test_markdown_links_lead_somewhere(quick_report):
    text = (quick_report / "report.md").read_text(encoding="utf-8")
    targets = re.findall(r"\]\(([^#)]+)\)", text)
    assert len(targets) > 40
    assert all((quick_report / target).is_file() for target in targets)
    assert "in-process" in text


def test_latex_tables_compile_and_fit(quick_report, tmp_path):
    sources = sorted(quick_report.glob("tables/*.tex"))
    assert len(sources) > 10
    assert "Overfull \\hbox" not in compile_latex(sources, tmp_path, "booktabs,graphicx")


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_works_offline_at_any_width(quick_report, tmp_path, width):
    chromium = program("chromium", "chromium-browser", "google-chrome")
    alone = tmp_path / "index.html"
    alone.write_bytes((quick_report / "index.html").read_bytes())
    requests, errors = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": width, "height": 800}, offline=True
        )
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", errors.append)
        page.goto(alone.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == len(list(quick_report.glob("figures/*.png")))
        assert min(widths) > 0
        assert page.locator("#verdicts").bounding_box()["y"] < 800
        for link in page.locator("nav a").all():
            assert page.locator(link.get_attribute("href")).count() == 1
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert not errors
