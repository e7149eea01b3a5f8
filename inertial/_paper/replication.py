"""The main report: verdicts and headline tables first, detail below."""

from collections import Counter

from inertial._contenders import CONTENDERS
from inertial._paper import potential
from inertial._paper.assumptions import assumptions_section
from inertial._paper.claims import ASSUMED, NOT_REPRODUCED, REPRODUCED, Claim, judge
from inertial._paper.deblurring import deblurring_section
from inertial._paper.evidence import HIGH_NOISE, LOW_NOISE, Evidence
from inertial._paper.sensitivity import robustness_section, settings_section
from inertial._render.document import Document, Section, Table, Tone
from inertial._render.numbers import level, number
from inertial._report.costs import cost, median
from inertial._report.grid import grid_section, timed_runs, which_method_section
from inertial._report.heuristics import heuristics_section
from inertial._report.history import history_section
from inertial._report.peers import peers_section
from inertial._report.provenance import provenance_section
from inertial._report.ranking import summarise
from inertial.tables import Tables

_TONES: dict[str, Tone] = {REPRODUCED: "good", ASSUMED: "mixed", NOT_REPRODUCED: "bad"}


def document(tables: Tables, peers: Tables | None) -> Document:
    evidence = Evidence(tables)
    claims, summary = judge(evidence), summarise(timed_runs(tables))
    tally = Counter(claim.verdict for claim in claims)
    has_history = "commits" in tables and tables["commits"].commit.nunique() > 1
    lead = (
        f"We tested {len(claims)} numerical claims of Rabelo, Leitão and Madureira's paper on the "
        f"inertial iterated Tikhonov method (iniT, arXiv:2401.15213), over "
        f"{evidence.study('tables').seed.nunique()} noise draws. Reproduced: {tally[REPRODUCED]}. "
        f"Only under an assumption: {tally[ASSUMED]}. Not reproduced: {tally[NOT_REPRODUCED]}. "
        f"{_headline(evidence)} {tables.meta['timing']}"
    )
    if tables.meta["quick"]:
        lead += " This is the quick report: with so few draws and sizes, it is only a preview."
    return Document(
        "Does inertia speed up iterated Tikhonov?",
        lead,
        [
            _verdicts(claims),
            which_method_section(summary),
            potential.cg_section(evidence),
            potential.wall_clock_section(evidence),
            deblurring_section(evidence),
            potential.figures_section(evidence),
            assumptions_section(evidence),
            grid_section(tables, summary),
            settings_section(evidence),
            robustness_section(evidence),
            heuristics_section(evidence.study("heuristics")),
            *([peers_section(peers)] if peers else []),
            *([history_section(tables["commits"])] if has_history else []),
            _definitions(claims, evidence),
            provenance_section(
                tables.meta,
                tables.meta["timing"],
                "The classical equations are always timed in-process.",
                "Photographs, all CC0 and from scikit-image: camera by Lav Varshney; brick and "
                "gravel from CC0Textures.",
            ),
        ],
    )


def _headline(evidence: Evidence) -> str:
    inertial, plain, cgls = (
        evidence.draws(method, LOW_NOISE) for method in ("iniT-constant", "iT-paper", "CGLS")
    )
    return (
        f"On the paper's problem at {level(LOW_NOISE)} noise, iterated Tikhonov (iT) takes "
        f"a median of {number(median(cost(plain)))} conjugate-gradient (CG) steps and iniT takes "
        f"{number(median(cost(inertial)))}; CGLS, which the paper leaves out, takes "
        f"{number(median(cost(cgls, 'iterations')))}."
    )


def _verdicts(claims: list[Claim]) -> Section:
    rows = [
        {
            "Claim": f"{index}. {claim.text}",
            "Measured": claim.measured,
            "Verdict": claim.verdict,
            "Assuming": claim.assumption,
        }
        for index, claim in enumerate(claims, 1)
    ]
    note = (
        "Values are medians, with the range over draws, or the quartiles of a time. Two values "
        f"joined by “and” are for {level(LOW_NOISE)} and {level(HIGH_NOISE)} noise, but two times "
        "are Nesterov's and FISTA's. "
        "“Printed” is the paper's schedule for α; “rescaled” is one that we fitted to its tables. "
        "Every row but the last uses corrected multipliers, and all but the deblurring rows use a "
        "fitted mesh and truth: see "
        "“Assumed, fitted and corrected”. The rules are under “Definitions”."
    )
    return Section("Verdicts", [Table("verdicts", "The paper's claims", rows, note, _TONES)])


def _definitions(claims: list[Claim], evidence: Evidence) -> Section:
    rules: dict[str, list[str]] = {}
    for index, claim in enumerate(claims, 1):
        rules.setdefault(claim.rule, []).append(str(index))
    used = set(evidence.runs.method)
    return Section(
        "Definitions",
        [
            Table(
                "rules",
                "When a claim counts as reproduced",
                [{"Claims": f"No. {', '.join(n)}", "Rule": rule} for rule, n in rules.items()],
                "Where two readings are measured, the first decides “reproduced” and the second "
                "“only under an assumption”. A run that misses the stop has infinite cost.",
            ),
            Table(
                "contenders",
                "The contenders",
                [
                    {
                        "In this report": c.label,
                        "In asv and the tables": name,
                        "Set-up": c.description,
                    }
                    for name, c in CONTENDERS.items()
                    if name in used
                ],
                "The paper's inner solve is CG for a matrix, and an exact division for the blur.",
            ),
        ],
    )
