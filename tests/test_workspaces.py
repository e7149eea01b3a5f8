"""MATLAB's and Octave's files, and columns of tables."""

import io
import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from inertial._files.arrays import read_matrix, read_vector, split_name
from inertial._operators.wrapping import dense

A = np.array([[2.0, 1], [0, 3], [1, 1.5]])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(name, expected=A):
    np.testing.assert_array_equal(dense(read_matrix(name)), expected)


@pytest.mark.parametrize("compress", [False, True])
def test_structs_and_cells(compress):
    cells = np.empty((2, 2), object)
    cells[:] = [["text", 2 * A], [{"K": 3 * A}, np.zeros((0, 0))]]
    runs = np.array([(A,), (4 * A,)], [("K", object)])
    workspace = {
        "Problem": {"A": sparse.csc_array(A), "aux": {"B": 1j * A}},
        "c": cells,
        "runs": runs,
    }
    scipy.io.savemat("w.mat", workspace, do_compression=compress)
    factors = {"": 1, ":Problem.A": 1, ":Problem.aux.B": 1j, ":c{1, 2}": 2, ":c{2,1}.K": 3}
    for name, factor in (factors | {":runs(2).K": 4, ":runs(1,2).K": 4}).items():
        check(f"w.mat{name}", factor * A)
    for name in ("Problem", "Problem.a", "c{1,1}"):
        with pytest.raises(ValueError, match=r"holds: Problem.A, Problem.aux.B, c\{1,1\} \(text\)"):
            read_matrix(f"w.mat:{name}")


def test_an_ambiguous_name_is_not_guessed():
    scipy.io.savemat("w.mat", {"old": {"A": A}, "new": {"A": A}})
    with pytest.raises(ValueError, match=r"not clear which variable is A.*old.A, new.A"):
        read_matrix("w.mat")


def test_a_variable_that_cannot_be_read_spoils_no_other():
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names)
    scipy.io.savemat(stream := io.BytesIO(), {"K": A})
    Path("w.mat").write_bytes(stream.getvalue()[:128] + opaque + stream.getvalue()[128:])
    check("w.mat")
    with pytest.raises(ValueError, match=r"note \(object\), K"):
        read_matrix("w.mat:note")
    Path("w.mat").write_bytes(stream.getvalue()[:-9])
    with pytest.raises(ValueError, match="cut short"):
        read_matrix("w.mat")


def test_version_4_and_ascii():
    scipy.io.savemat("old.mat", {"A": A, "s": "text"}, format="4")
    np.savetxt("ascii.mat", A, fmt="%16.7e")
    Path("wide.mat").write_text(Path("ascii.mat").read_text(), "utf-16")
    for name in ("old.mat", "ascii.mat", "wide.mat"):
        check(name)


def test_version_73(monkeypatch):
    def marked(node, kind, **more):
        node.attrs.update({"MATLAB_class": np.bytes_(kind), **more})
        return node

    columns = sparse.csc_array(A)
    with h5py.File("w.mat", "w", userblock_size=512) as file:
        marked(file.create_dataset("A", data=A.T, compression="gzip"), "double")
        pairs = np.rec.fromarrays([A.T, 2 * A.T], names="real,imag")
        inner = marked(file.create_group("#refs#").create_dataset("a", data=pairs), "double")
        marked(file.create_dataset("c", data=[[inner.ref]], dtype=h5py.ref_dtype), "cell")
        marked(file.create_dataset("name", data=np.uint16([[104], [105]])), "char")
        group = marked(
            marked(file.create_group("P"), "struct").create_group("S"), "double", MATLAB_sparse=3
        )
        group.update(
            {
                "data": columns.data,
                "ir": np.uint64(columns.indices),
                "jc": np.uint64(columns.indptr),
            }
        )
    with Path("w.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check("w.mat")
    check("w.mat:P.S")
    check("w.mat:c{1}", (1 + 2j) * A)
    with pytest.raises(ValueError, match=r"name \(text\)"):
        read_matrix("w.mat:name")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="hdf5 extra"):
        read_matrix("w.mat")


def octave(name, kind, body="", **keywords):
    header = "".join(f"# {key}: {value}\n" for key, value in keywords.items())
    return f"# name: {name}\n# type: {kind}\n{header}{body}\n\n\n"


def test_octave_text():
    def matrix(name):
        return octave(name, "matrix", " 2 1\n 0 3\n 1 1.5", rows=3, columns=2)

    records = [
        "# Created by Octave 8.4.0\n",
        octave("note", "string", "5 words", elements=1, length=7),
        matrix("A"),
        octave("f", "function handle", "@<anonymous>\n@(x) A * x", length=1)
        + octave("A", "scalar", "9"),
        octave("s", "scalar struct", "# ndims: 2\n 1 1\n# length: 2") + matrix("K"),
        octave("c", "cell", rows=1, columns=2)
        + octave("<cell-element>", "bool", "1")
        + matrix("<cell-element>"),
        octave("S", "sparse matrix", "1 1 2\n3 2 1.5", nnz=2, rows=3, columns=2),
        octave("z", "global complex matrix", " (1,2) (0,-1)", rows=1, columns=2),
        octave("n", "int32 matrix", " 2 2\n 1\n 2\n 3\n 4", ndims=2),
        octave("I", "diagonal matrix", "1\n2", rows=2, columns=2),
        octave("t", "double_range", "# base, limit, increment\n0 1 0.5"),
    ]
    Path("w.txt").write_text("".join(records))
    expected = {
        "": A,
        ":s.K": A,
        ":s.c{2}": A,
        ":S": [[2, 0], [0, 0], [0, 1.5]],
        ":z": [[1 + 2j, -1j]],
    }
    expected |= {":n": [[1, 3], [2, 4]], ":I": np.diag([1, 2]), ":t": [[0, 0.5, 1]]}
    for name, values in expected.items():
        check(f"w.txt{name}", values)


@pytest.mark.parametrize(
    ("stored", "count"),  # The counts are those of numel in Octave 10.
    [
        ("1000 1000.3 0.1", 4),
        ("-1000 -1000.3 -0.1", 4),
        ("1000 1000.29 0.1", 3),
        ("1.8 1.9 0.05", 3),
        ("-0.3 0 0.1", 4),
        ("5 -4 -2", 5),
    ],
)
def test_an_octave_range_keeps_its_last_value(stored, count):
    Path("w.txt").write_text(octave("t", "double_range", stored))
    first, _, step = map(float, stored.split())
    check("w.txt", [first + step * np.arange(count)])


@pytest.mark.parametrize("stored", ["0 3 0", "0 Inf 1"])
def test_an_endless_octave_range_is_refused(stored):
    Path("w.txt").write_text(octave("t", "range", stored))
    with pytest.raises(ValueError, match="t is a range with no end"):
        read_matrix("w.txt")


def test_the_result_of_octaves_find_is_one_field():
    Path("w.txt").write_text(
        octave("s", "scalar struct", "# ndims: 2\n 1 1\n# length: 2")
        + "# name: found\n# type: lazy_index\n"
        + octave("index_value", "matrix", " 2 3", rows=1, columns=2)
        + octave("A", "scalar", "7")
        + octave("A", "scalar", "9")
    )
    for name, values in {"s.found": [[2, 3]], "s.A": [[7]], "A": [[9]]}.items():
        check(f"w.txt:{name}", values)


def test_the_indices_of_octaves_sparse_logical_are_not_taken_for_values():
    scipy.io.savemat(stream := io.BytesIO(), {"M": sparse.csc_array(A >= 0), "B": A > 1})
    content = bytearray(stream.getvalue())
    content[128 + 16] = 9  # The first variable's class, as Octave writes it: uint8.
    Path("w.mat").write_bytes(content)
    check("w.mat:B", A > 1)
    with pytest.raises(ValueError, match=r"plain matrix.*M \(sparse logical\)"):
        read_matrix("w.mat:M")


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
