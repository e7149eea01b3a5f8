"""One column of a table of text."""

import sys
from pathlib import Path

import numpy as np
import pytest

from inertial._files.arrays import read_matrix, read_vector, split_name

A = np.array([[2.0, 1], [0, 3], [1, 1.5]])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "time,µV\n0.1,5.5\n0.2,-7\n0.3,4",
        "Run 7\n\nn;µV;note\ns;V;\n1;5,5;ok\n2;-7;\n3;4;a, b",
        "# time µV\n0.1 5.5\n0.2 -7\n0.3 4",
        "time (s)  µV\n0,1  5,5\n0,2  -7\n0,3  4",
        "when\tµV\tgap\n2026-01-01 12:00\t5.5\tNaN\n2026-01-01 12:01\t-7\t\n2026-01-01 12:02\t4\t1",
        "when,µV\n2026-01-01 12:00:00,5.5\n2026-01-01 12:00:01,-7\n2026-01-01 12:00:02,4",
        '"who","µV",450\n"Smith, J",5.5,1\n"b",-7,2\n"c",4,3',
        "T,µv\nabout 1,5.5\n2,-7\n3,4",
        "n|µV\n0|5.5\n1|-7\n2|4",
    ],
)
def test_a_column_by_name_or_number(text, encoding):
    Path("t.csv").write_text(text, encoding, newline="\r\n")
    assert (
        read_vector("t.csv:µV", "y").tolist()
        == read_vector("t.csv:2", "y").tolist()
        == [5.5, -7, 4]
    )


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("time,signal\n1,2.5\n2,3.5", "sig", "1 time, 2 signal"),
        ("t,y\nabout 1,2.5\n2,3.5", "t", "line 2, column 1"),
        ("about 1,2.5\n2,3.5", "2", "header or data"),
        ("time,signal\n1,2.5\n2,3.5", "0", "no column '0'"),
        ("time,signal\n1,2.5\n2,3.5", "3", "no column '3'"),
        ("a,a\n1,2.5\n2,3.5", "a", "several columns"),
        ("time,1\n1,2.5\n2,3.5", "1", "several columns"),
        ("t,y\n1,\n2,3.5\n3,4.5", "y", "line 2, column 2"),
        ("t,y\n1,NaN\n2,3.5", "y", "line 2, column 2"),
        ("t,y\n1,1,5,5\n1,2,7,5", "2", "decimal commas"),
        ("1,2.5\n2,3.5,9\n3,4.5\n4,5.5", "2", "line 2 has 3"),
    ],
)
def test_a_doubtful_column_is_refused(text, column, message):
    Path("t.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_vector(f"t.csv:{column}", "y")


@pytest.mark.skipif(sys.platform == "win32", reason="these names stand in for a drive letter")
def test_colons_in_paths_and_names():
    Path("C:").mkdir()
    Path("C:/t.csv").write_text("n,t:ms\n1,2.5")
    assert split_name("C:/t.csv") == (Path("C:/t.csv"), None)
    assert read_vector("C:/t.csv:t:ms", "y").tolist() == [2.5]
    assert split_name(r"D:\gone.mat:A") == (Path(r"D:\gone.mat"), None)
    np.save("x.npy", A)
    with pytest.raises(ValueError, match="no parts to name"):
        read_matrix("x.npy:2")
