"""The main report: the answer, then the paper's tables, then the rest."""

from inertial._contenders import CONTENDERS
from inertial._paper import potential
from inertial._paper.answer import answer_figure, lead
from inertial._paper.assumptions import assumptions_section
from inertial._paper.claims import judge
from inertial._paper.deblurring import deblurring_section
from inertial._paper.evidence import Evidence
from inertial._paper.savings import savings_section
from inertial._paper.verdicts import verdicts_section
from inertial._render.document import Document, Fold, Section, Table
from inertial._report.bounds import bounds_blocks, solution_figures
from inertial._report.costs import if_stored
from inertial._report.grid import grid_summary, which_method_section
from inertial._report.growth import growth_blocks
from inertial._report.heuristics import heuristics_blocks
from inertial._report.history import history_section
from inertial._report.peers import peers_section
from inertial._report.provenance import provenance_section
from inertial.tables import Tables


def document(tables: Tables, peers: Tables | None) -> Document:
    evidence = Evidence(tables)
    claims, summary, bounded = judge(evidence), grid_summary(tables), evidence.study("bounds")
    has_history = "commits" in tables and tables["commits"].commit.nunique() > 1
    preview = "\nThis quick report has so few draws and sizes that it is only a preview."
    lifelike = [
        "Three problems are closer to practice: an X-ray scan, a shaken photograph whose edges "
        "were blurred by what lay outside the frame, and the relaxation times behind an NMR decay. "
        "Their data come from a finer model than the one that inverts them.",
        *if_stored("their solutions", lambda: solution_figures(bounded, tables.get("solutions"))),
        *if_stored("what bounds cost and gain", lambda: bounds_blocks(bounded)),
    ]
    sections = [
        potential.tables_section(evidence),
        verdicts_section(claims),
        savings_section(evidence),
        which_method_section(tables, summary),
        Section("Real problems, and bounds", lifelike[0 if len(bounded) else 1 :]),
        Section("Unknown noise", heuristics_blocks(evidence.study("heuristics"))),
        Section("Growth", if_stored("large problems", lambda: growth_blocks(tables.get("growth")))),
        *([peers_section(peers)] if peers else []),
        potential.potential_section(evidence),
        deblurring_section(evidence),
        assumptions_section(evidence),
        *([history_section(tables["commits"])] if has_history else []),
        _definitions(evidence),
        provenance_section(
            tables.meta,
            tables.meta["timing"],
            "Problems outside asv's grid are always timed in-process.",
            "Counts can differ by a few between processors, as they round differently.",
            "Photographs, all CC0 and from scikit-image: camera by Lav Varshney; brick and "
            "gravel from CC0Textures.",
        ),
    ]
    return Document(
        "Does inertia speed up iterated Tikhonov?",
        lead(evidence, claims, summary) + preview * tables.meta["quick"],
        sections,
        answer_figure(evidence),
    )


def _definitions(evidence: Evidence) -> Section:
    used = set(evidence.runs.method)
    rows = [
        {"In this report": entry.label, "In asv and the tables": name, "Set-up": entry.description}
        for name, entry in CONTENDERS.items()
        if name in used
    ]
    note = "The paper's inner solve is CG for a matrix, and an exact division for the blur."
    table = Table("contenders", "The contenders", rows, note)
    return Section("Definitions", [Fold("Each contender's name and set-up", [table])])
