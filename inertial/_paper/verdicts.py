"""The section that gives each claim its verdict."""

from inertial._paper.judging import ASSUMED, NOT_REPRODUCED, NUDGE, REPRODUCED, TOLERANCE, Claim
from inertial._render.document import Fold, Section, Table, Tone
from inertial._render.numbers import points

_TONES: dict[str, Tone] = {REPRODUCED: "good", ASSUMED: "mixed", NOT_REPRODUCED: "bad"}
_BORDERLINE = ", but borderline"


def verdicts_section(claims: list[Claim]) -> Section:
    rows = [
        {
            "Claim": f"{index}. {claim.text}",
            "Verdict": claim.verdict + _BORDERLINE * claim.is_borderline,
            "Remark": _remark(claim),
        }
        for index, claim in enumerate(claims, 1)
    ]
    measurements = [
        {
            "Claim": str(index),
            "Reading": finding.reading,
            "Measure": check.what,
            "Median": check.write(check.value),
            "Must be": f"{check.sense} {check.write(check.bound)}",
            "Holds": "yes" if check.holds() else "no",
        }
        for index, claim in enumerate(claims, 1)
        for finding in claim.findings
        for check in finding.checks
    ]
    tones: dict[str, Tone] = _TONES | {verdict + _BORDERLINE: "mixed" for verdict in _TONES}
    return Section(
        "The paper's claims",
        [
            "A claim is reproduced if it holds under some reading that takes the paper at its "
            f"word. A saving may fall {points(TOLERANCE)} percentage points short of the paper's. "
            f"A verdict is borderline if moving its rule by {points(NUDGE)} point, or by a tenth "
            "for a time, would turn it. All but the last claim are tested with corrected "
            "multipliers: see “Assumed, fitted and corrected”.",
            Table("verdicts", "Verdicts", rows, tones=tones),
            Fold(
                "The measurement behind each verdict",
                [
                    Table(
                        "checks",
                        "Measurements and rules",
                        measurements,
                        "A run that misses the stop has infinite cost.",
                        {"no": "bad"},
                    )
                ],
            ),
        ],
    )


def _remark(claim: Claim) -> str:
    held = claim.holding()
    if claim.verdict == ASSUMED:
        return f"Needs {held[0].assumption}"
    as_printed = [finding for finding in claim.findings if not finding.assumption]
    if claim.verdict == REPRODUCED and any(finding not in held for finding in as_printed):
        return ". ".join(filter(None, [f"With the {held[0].reading}", claim.remark]))
    return claim.remark
