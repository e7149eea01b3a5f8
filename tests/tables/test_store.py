"""The stored format, and the loader on files that asv writes."""

import numpy as np
import pandas as pd
import pytest

from inertial import tables
from inertial._cli.documents import read_document
from inertial.tables._store import save
from tests.support import ROOT

FRAME = pd.DataFrame(
    {
        "text": ["NA", "=1+1", "'quoted", "", 'a,"b"\nc', "007", " @x"],
        "count": pd.array([1, None, 3, 4, 5, 6, 7], "Int64"),
        "value": [0.1, 1 / 3, np.nan, np.inf, -1e-300, 2.0, -3.5],
    }
)


@pytest.mark.parametrize("compress", [(), ("table",)])
def test_tables_come_back_unchanged(tmp_path, compress):
    save(tmp_path, {"table": FRAME}, {"kind": "test"}, compress)
    pd.testing.assert_frame_equal(tables.load(tmp_path)["table"], FRAME, check_exact=True)
    assert pd.read_csv(next(tmp_path.glob("table.*"))).text[1] == "'=1+1"


def test_a_failed_save_keeps_the_old_tables(tmp_path):
    class OnAFullDisk:
        def __str__(self):
            raise OSError

    save(tmp_path, {"a": FRAME, "b": FRAME}, {})
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(OSError):
        save(tmp_path, {"a": FRAME[:1], "b": pd.DataFrame({"text": [OnAFullDisk()]})}, {})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("meta.json", '"format_version": 1', '"format_version": 99', "upgrade inertial"),
        ("meta.json", "{", "", "cannot read"),
        ("table.csv", "007,6,2.0\n", "", "has 6 rows"),
        ("table.csv", "count", "other", "lacks the columns count"),
    ],
)
def test_damage_is_explained(tmp_path, file, old, new, message):
    save(tmp_path, {"table": FRAME}, {})
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        tables.load(tmp_path)


def test_format_1_still_opens():
    """These files were written by the first release. Never regenerate them."""
    folder = ROOT / "tests" / "data" / "format-1"
    stored = tables.load(folder)
    runs = stored["runs"]
    assert runs.method.tolist() == ["iniT", "=CGLS"]
    last = stored["histories"].groupby("run").last()
    assert last.products.tolist() == runs.products.tolist()
    assert read_document(folder).lead.startswith("The cheapest way to the stop is")
