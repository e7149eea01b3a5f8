"""Where the set-up departs from the paper or fills its gaps, with the evidence."""

from functools import partial

import pandas as pd

from inertial._paper.evidence import HIGH_NOISE, LOW_NOISE, PAPER, Evidence, paper_saving
from inertial._render.document import Bullets, Figure, Section, Table
from inertial._render.numbers import level, number, percent, spread
from inertial._render.plotting import DOTTED, Look
from inertial._report.costs import cost
from inertial._report.curves import first_draw, history_figure
from inertial._report.looks import looks_for


def assumptions_section(evidence: Evidence) -> Section:
    stalled = evidence.study("stalled")
    low, high = (
        spread(stalled.residual[stalled.noise == noise] / noise)
        for noise in (LOW_NOISE, HIGH_NOISE)
    )
    paper_step, usual_step = (
        spread(cost(evidence.draws(f"Nesterov-{step}-step", LOW_NOISE), "iterations"))
        for step in ("paper", "usual")
    )
    tabulated = " and ".join(percent(paper_saving(t, "schedule")) for t in PAPER["potential"])
    points = [
        "Corrected: the multipliers. The paper prints λ = (2/3)^k, whose sum is finite, while its "
        "own bound on the stopping index needs an infinite sum. With it the residual ends at "
        f"about {low} δ at {level(LOW_NOISE)} noise and {high} δ at {level(HIGH_NOISE)}, where the "
        "stop is 1.5 δ. We use λ = (3/2)^k, which is a penalty weight of (2/3)^k.",
        "Fitted: the mesh and the truth. The paper gives neither. Ours are the best of 36 "
        "candidates (4 meshes, 9 shapes), judged on the paper's iT rows alone. So the match of "
        "those rows is a calibration, and the constant-α rows are the real test.",
        "Fitted: the schedule's cap of 0.8, and the rescaled schedule, in which θ is 20 times "
        "larger and the step is measured by its root mean square. Both were chosen with the "
        "paper's iniT rows in view, so their match confirms nothing. What the authors ran is not "
        "known. The cap is outside the α < 1/2 of the convergence theorem.",
        "Assumed: Euclidean norms on the coefficients, and CG from zero to a relative residual of "
        "1e-6. As in the paper, one discretisation makes the data and inverts it.",
        f"Kept, and shown beside the usual one: the paper's step γ = 1/‖A‖. Nesterov takes "
        f"{paper_step} steps with it and {usual_step} with 1/‖A‖². The paper's step diverges "
        "where ‖A‖ is well above 1.",
        "Noted: the paper's conclusion states a smaller saving in CG steps than its own tables, "
        f"which give {tabulated}.",
    ]
    return Section(
        "Assumed, fitted and corrected",
        [Bullets(points), _schedule_table(evidence), _stalled_figure(evidence)],
    )


def _schedule_table(evidence: Evidence) -> Table:
    readings = {
        "As printed, Euclidean step": ("iniT-printed", {}),
        "As printed, root-mean-square step": ("iniT-printed", {"norm": "rms"}),
        "Rescaled": ("iniT-rescaled", {}),
    }
    rows = [{"Schedule": name} for name in ("The paper's result", *readings)]
    for table in PAPER["potential"]:
        outer, inner = (f"{level(table['noise'])}: {kind} steps" for kind in ("outer", "CG"))
        published = table["cg_steps"]["schedule"]
        rows[0] |= {outer: str(len(published)), inner: str(sum(published))}
        for row, (method, settings) in zip(rows[1:], readings.values(), strict=True):
            runs = evidence.draws(method, table["noise"], **settings)
            row |= {outer: spread(cost(runs, "iterations")), inner: spread(cost(runs))}
    return Table("schedules", "Three readings of the schedule", rows)


def _stalled_figure(evidence: Evidence) -> Figure:
    runs = evidence.study("stalled")
    runs = runs[(runs.noise == LOW_NOISE) & (runs.method == "iT-paper")].assign(series="stalled")
    curves = first_draw(
        evidence.histories(pd.concat([runs, evidence.draws("iT-paper", LOW_NOISE)]))
    )
    looks = {
        "stalled": Look("iT, λ = (2/3)^k as printed", "#661100", "P", DOTTED),
        "iT-paper": looks_for(["iT-paper"])["iT-paper"]._replace(label="iT, λ = (3/2)^k"),
    }
    ends = curves.groupby("series").residual.last()
    return Figure(
        "stalled",
        f"The multipliers as printed, at {level(LOW_NOISE)} noise",
        f"With (2/3)^k the relative residual ends at {number(ends['stalled'], 2)}, "
        f"against {number(ends['iT-paper'], 2)} with (3/2)^k.",
        partial(history_figure, {"": curves}, looks),
    )
