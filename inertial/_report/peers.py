"""The speed targets, and the comparison with other libraries."""

import pandas as pd

from inertial._render.document import Section, Table
from inertial._render.numbers import number, timing
from inertial._report.provenance import code_version, libraries
from inertial.tables import Tables


def targets_table(targets: pd.DataFrame) -> Table:
    rows = []
    for row in targets.to_dict("records"):
        is_floor = row["sense"] == "at least"
        met = row["value"] >= row["bound"] if is_floor else row["value"] <= row["bound"]
        rows.append(
            {
                "Measure": row["measure"],
                "Measured": number(row["value"]),
                "Target": f"{row['sense']} {number(row['bound'])}",
                "Outcome": "met" if met else "missed",
            }
        )
    return Table("targets", "Speed targets", rows, "One thread, 0.1\xa0% noise, one run.")


def peers_section(peers: Tables) -> Section:
    races = peers["races"]
    ours = races.groupby("race")[["solver", "seconds", "seconds_q25"]].transform("first")
    races = races.assign(ratio=races.seconds / ours.seconds, ours=ours.solver)
    rows = [
        {
            "Race": row["race"],
            "Solver": row["solver"],
            "Steps": number(row["iterations"]),
            "Time, ms": timing(row["seconds"], row["seconds_q25"], row["seconds_q75"]),
            "Time over ours": number(row["ratio"]),
            "Distance from ours": number(row["distance"], 1),
        }
        for row in races.to_dict("records")
    ]
    losses = races[races.seconds_q75 < ours.seconds_q25]
    lost = "; ".join(
        f"{row.solver} takes {number(row.ratio, 2)} of the time of {row.ours} ({row.race})"
        for row in losses.itertuples()
    )
    return Section(
        "Speed beside other libraries",
        [
            f"Where we lose: {lost}."
            if lost
            else "No peer is faster than ours beyond the timing spread.",
            targets_table(peers["targets"]),
            Table(
                "peers",
                "Races, with our solver first in each",
                rows,
                f"Cells are the potential problem's. {peers.meta['tolerances']} "
                f"Distance is relative, between the two answers. "
                f"Measured on {peers.meta['created'][:10]} with {code_version(peers.meta)}, on "
                f"{peers.meta['machine']}: {libraries(peers.meta)}.",
            ),
        ],
    )
