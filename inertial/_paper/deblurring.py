"""The paper's deblurring experiment."""

from functools import partial

import pandas as pd

from inertial._contenders import label_of
from inertial._paper.evidence import PAPER, SCHEDULES, Evidence
from inertial._paper.pictures import photograph_figure
from inertial._render.document import Figure, Section, Table
from inertial._render.numbers import MISSING, level, number, span, spread
from inertial._report.costs import cost, median
from inertial._report.curves import first_draw, history_figure

_PAPER_ROW = {"iT-paper": "iT", **dict.fromkeys(SCHEDULES, "iniT"), "iniT-constant": ""}


def deblurring_section(evidence: Evidence) -> Section:
    rows = [{"Method": label_of(method)} for method in _PAPER_ROW]
    curves = {}
    for case in PAPER["deblurring"]:
        at = level(case["noise"])
        draws = {name: evidence.draws(name, case["noise"], "deblurring") for name in _PAPER_ROW}
        for row, (method, runs) in zip(rows, draws.items(), strict=True):
            row[f"{at}: paper"] = str(case.get(_PAPER_ROW[method], MISSING))
            row[f"{at}: ours"] = spread(cost(runs, "iterations"))
            row[f"{at}: our error"] = number(median(cost(runs, "error")))
        curves[f"{at} noise"] = first_draw(evidence.histories(pd.concat(draws.values())))
    ends = (
        f"{span(part.groupby('series').iteration.max())} steps at {title}"
        for title, part in curves.items()
    )
    return Section(
        "Deblurring",
        [
            Table(
                "deblurring",
                "Outer steps to the stop",
                rows,
                "The paper's photograph is not free, so ours is another. Whether that explains "
                "any difference is not known.",
            ),
            photograph_figure(evidence.tables["photograph"]),
            Figure(
                "deblurring-histories",
                "Error and residual while deblurring",
                f"The methods stop after {' and '.join(ends)}.",
                partial(history_figure, curves),
            ),
        ],
    )
