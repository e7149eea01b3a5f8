"""The paper's deblurring experiment."""

from inertial._contenders import label_of
from inertial._paper.evidence import PAPER, SCHEDULES, Evidence, Reading
from inertial._paper.pictures import photograph_figure
from inertial._render.document import Block, Section, Table
from inertial._render.numbers import MISSING, level, percent, span, typical
from inertial._report.costs import MissingError, cost, if_stored, median, savings

# Each reading, and the row of the paper that it stands beside.
_ROWS = [
    (Reading(label_of("iT-paper"), "iT-paper", {}), "iT"),
    *((reading._replace(name=f"iniT, {reading.name}"), "iniT") for reading in SCHEDULES),
    (Reading(label_of("iniT-constant"), "iniT-constant", {}), ""),
]
_SLOWER = [
    (Reading("iT", "PowerMultipliers", {"inertia": 0.0}), "iT"),
    (Reading("iniT, α = 2/3", "PowerMultipliers", {"inertia": 2 / 3}), "iniT"),
]
# Picture-to-picture changes that leave this much of the gap do not explain it.
_FAR = 0.75


def deblurring_section(evidence: Evidence) -> Section:
    return Section(
        "Deblurring",
        [
            "The paper's second problem removes a periodic Gaussian blur from a photograph. "
            + _other_pictures(evidence),
            _table(evidence, "deblurring", "Outer steps to the stop", _ROWS),
            *if_stored("slower multipliers", lambda: _slower(evidence)),
            photograph_figure(evidence.tables["photograph"]),
        ],
    )


def _other_pictures(evidence: Evidence) -> str:
    case, runs = PAPER["deblurring"][0], evidence.study("robustness")
    runs = runs[
        (runs.problem == "deblurring") & (runs.method == "iT-paper") & (runs.noise == case["noise"])
    ]
    steps = [median(cost(own, "iterations")) for _, own in runs.groupby("variant")]
    explains = "does not explain" if max(steps) < _FAR * case["iT"] else "may explain"
    return (
        f"Its photograph is not free, so ours is another. That {explains} the gap below: at "
        f"{level(case['noise'])} noise iT takes {span(steps)} steps on {len(steps)} very different "
        f"pictures, where the paper has {case['iT']}."
    )


def _table(
    evidence: Evidence, name: str, caption: str, readings: list[tuple[Reading, str]]
) -> Table:
    rows = []
    for reading, theirs in readings:
        row = {"Method": reading.name}
        try:
            for case in PAPER["deblurring"]:
                at, runs = (
                    level(case["noise"]),
                    evidence.read_as(reading, case["noise"], "deblurring"),
                )
                row[f"{at} noise: paper"] = str(case.get(theirs, MISSING))
                row[f"{at} noise: ours"] = typical(cost(runs, "iterations"))
                row[f"{at} noise: our error"] = typical(cost(runs, "error"))
        except MissingError:
            continue
        rows.append(row)
    return Table(name, caption, rows)


def _slower(evidence: Evidence) -> list[Block]:
    case = PAPER["deblurring"][0]
    plain, inertial = (
        evidence.read_as(reading, case["noise"], "deblurring") for reading, _ in _SLOWER
    )
    return [
        "The best lead is multipliers that grow more slowly. With λ = k^1.5, counting k from 1, "
        f"inertia saves {percent(median(savings(inertial, plain, 'iterations')))} of the steps at "
        f"{level(case['noise'])} noise, where the paper has "
        f"{percent(1 - case['iniT'] / case['iT'])}. That power was chosen with the answer in "
        "view, so it confirms nothing.",
        _table(evidence, "deblurring-slower", "Outer steps with λ = k^1.5, chosen to fit", _SLOWER),
    ]
