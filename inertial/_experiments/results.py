"""What an experiment's page asks of the stored tables."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from inertial._bench.analysis.cases import Case, MissingError, cases_of, required, with_names
from inertial._bench.render.document import Block, Bullets, Link, Section
from inertial._bench.render.numbers import has_a_gap
from inertial._bench.report.provenance import changes_note
from inertial.tables import Tables

LEFT_OUT = "Something is left out here, because the runs for it are lacking or missed their stop."
# What each page is for, as the others say when they link to it.
_INVITATIONS = {
    "paper": "The test of the paper's claims shows whether inertia speeds up iterated Tikhonov.",
    "guide": "The guide to methods says which method suits which kind of problem.",
    "rates": "The page on rates says whether inertia changes how fast a method converges.",
}


class Results:
    """Anything that the tables lack raises ``MissingError``."""

    def __init__(self, tables: Tables, peers: Tables | None = None) -> None:
        self.tables, self.meta, self.peers = tables, tables.meta, peers
        self.runs = with_names(tables["runs"])
        self._cases: dict[str, list[Case]] = {}

    def table(self, name: str) -> pd.DataFrame:
        return required(self.tables.get(name))

    def fact(self, name: str) -> float:
        if name not in self.meta:
            raise MissingError
        return float(self.meta[name])

    def study(self, name: str) -> pd.DataFrame:
        return required(self.runs[self.runs.study == name])

    def cases(self, study: str, **where: Any) -> list[Case]:
        if study not in self._cases:
            self._cases[study] = cases_of(self.study(study))
        found = [c for c in self._cases[study] if all(c.first[k] == where[k] for k in where)]
        if not found:
            raise MissingError
        return found

    def case(self, study: str, **where: Any) -> Case:
        return self.cases(study, **where)[0]

    def histories(self, runs: pd.DataFrame) -> pd.DataFrame:
        labels = runs[["run", "series", "seed", "noise"]]
        return required(self.tables["histories"].merge(labels, on="run"))

    def section(self, title: str, *parts: Callable[["Results"], Sequence[Block]]) -> Section:
        return Section(title, self.blocks(*parts))

    def blocks(self, *parts: Callable[["Results"], Sequence[Block]]) -> list[Block]:
        """Older tables, or studies that ``--set`` changed, may not serve every part."""
        blocks: list[Block] = []
        is_whole = True
        for part in parts:
            try:
                blocks += part(self)
            except MissingError:
                is_whole = False
        kept = [block for block in blocks if not any(map(has_a_gap, _sentences(block)))]
        return kept if is_whole and len(kept) == len(blocks) else [*kept, LEFT_OUT]

    def notices(self) -> list[str]:
        """What a reader must know before anything else on a page."""
        preview = "This is only a preview, as a quick report takes few draws and small sizes."
        changed = changes_note(self.meta)
        if self.meta["changes"]:
            changed += " Its numbers are new, but the explanations are those of the usual set-up."
        return list(filter(None, [changed, preview if self.meta["quick"] else ""]))

    def links(self, from_experiment: str) -> list[Block]:
        pages = self.meta["pages"]
        return [Link(_INVITATIONS[name], pages[name]) for name in pages if name != from_experiment]


def _sentences(block: Block) -> Sequence[str]:
    return [block] if isinstance(block, str) else block.items if isinstance(block, Bullets) else []
