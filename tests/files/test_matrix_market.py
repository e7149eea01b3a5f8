"""Matrix Market arrays that store one triangle."""

import pytest

from inertial._files.matrix_market import read_matrix_market


@pytest.mark.parametrize(
    ("symmetry", "entries", "expected"),
    [
        ("general", "1 2 3 4", [[1, 3], [2, 4]]),
        ("symmetric", "1 2 3", [[1, 2], [2, 3]]),
        ("symmetric", "1 2 3 4 5 6", [[1, 2, 3], [2, 4, 5], [3, 5, 6]]),
        ("skew-symmetric", "1 2 3", [[0, -1, -2], [1, 0, -3], [2, 3, 0]]),
    ],
)
def test_a_whole_array_loads_and_a_cut_one_is_refused(symmetry, entries, expected):
    size = len(expected)
    lines = [f"%%MatrixMarket matrix array real {symmetry}", f"{size} {size}", *entries.split()]
    assert read_matrix_market("\n".join(lines)).tolist() == expected
    with pytest.raises(ValueError, match=f"size {size} x {size} but .* cut short"):
        read_matrix_market("\n".join(lines[:-1]))


@pytest.mark.parametrize(
    ("field", "entry", "value", "wrong"),
    [
        ("pattern", "", 1, "1"),
        ("integer", "+7", 7, "7.5"),
        ("real", "+1.5D+1", 15, "1,5"),
        ("complex", "1 -2d0", 1 - 2j, "1"),
    ],
)
def test_entries_must_be_of_the_declared_field(field, entry, value, wrong):
    head = f"\n%%matrixmarket matrix coordinate {field} general\n% a note\n\n2 1 1\n2 1 "
    assert read_matrix_market(head + entry).toarray().tolist() == [[0], [value]]
    with pytest.raises(ValueError, match=f"is not a {field} coordinate entry"):
        read_matrix_market(head + wrong)
