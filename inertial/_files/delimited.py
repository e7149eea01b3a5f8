"""Numbers in delimited text. Where a file can be read in two ways, it is refused."""

import csv
import re
from typing import NamedTuple

import numpy as np

from inertial._arrays import Array

_UNSIGNED = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
NUMBER = re.compile(rf"[-+]?{_UNSIGNED}|\(?(?:[-+]?{_UNSIGNED}(?=[-+]))?[-+]?{_UNSIGNED}[ij]\)?")
_INTEGER = re.compile(r"[-+]?[0-9]+")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# What spreadsheets and programs write for a missing value. Such a row is data, not a header.
MISSING = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|null|none|[-?*]+|#(n/a|[a-z/0]+[!?])", re.I)
_SPELLING = str.maketrans(",dDi", ".eej")


class Row(NamedTuple):
    line: int
    cells: list[str]


def parse_numbers(text: str, *, is_vector: bool) -> Array:
    """The matrix in ``text``, below any title, header or comments."""
    lines = [(number, line) for number, line in filled_lines(text) if not is_comment(line)]
    if not lines:
        raise ValueError("it holds no numbers")
    delimiter = guess_delimiter([line for _, line in lines if starts_like_a_number(line)])
    rows = [Row(number, split_line(line, delimiter)) for number, line in lines]
    width, start = len(rows[-1].cells), 0
    while start < len(rows) and is_heading(rows[start].cells, width):
        start += 1
    headings, rows = rows[:start], rows[start:]
    if not rows:
        raise ValueError("it holds no rows of numbers; remove any column of labels")
    _check_cells(rows)
    has_trailing_cell = delimiter is not None and lines[-1][1].rstrip(" ").endswith(delimiter)
    if has_trailing_cell and headings and len(headings[-1].cells) == width + 1:
        raise ValueError(f"the column {headings[-1].cells[-1]!r} is empty; fill it or remove it")
    cells = [cell for row in rows for cell in row.cells]
    check_decimal_marks(cells, delimiter)
    _check_layout(rows, cells, bool(headings), delimiter, is_vector)
    return to_numbers(cells).reshape(len(rows), -1)


def filled_lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate(text.replace("−", "-").split("\n"), 1)
    return [(number, line) for number, line in lines if line.strip(' \t\xa0,;"')]


def to_numbers(cells: list[str]) -> Array:
    convert = complex if any(cell[-1] in "ij)" for cell in cells) else float
    return np.array([convert(cell.translate(_SPELLING)) for cell in cells])


def is_comment(line: str) -> bool:
    first = re.split(r"[,;\s]", line.strip(), maxsplit=1)[0]
    return first.startswith(("#", "%")) and not MISSING.fullmatch(first)


def starts_like_a_number(text: str) -> bool:
    return re.match(r"""[\s"'(\[]*[-+]?[.,]?\d""", text) is not None


def guess_delimiter(lines: list[str]) -> str | None:
    """The separator, or None for runs of blanks."""
    sample = re.sub(r'"[^"\n]*"', "0", "\n".join(lines))
    for mark in ";|":
        if mark in sample:
            return mark
    # A comma between digits is a decimal mark if blanks already separate the numbers.
    if "," in sample and not re.search(r"[\d)ij][ \t]+[-+(\d]", "\n".join(sample.split("\n")[-2:])):
        return ","
    return "\t" if "\t" in sample and " " not in sample else None


def split_line(line: str, delimiter: str | None, width: int = 0) -> list[str]:
    """Empty cells at the end are dropped, down to ``width``."""
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|[^ \t]+', line.strip())]
    cells = [
        c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def is_heading(cells: list[str], width: int) -> bool:
    is_data = [starts_like_a_number(cell) or bool(MISSING.fullmatch(cell)) for cell in cells]
    # A title may mention numbers, but then it must not be as wide as the data.
    return not any(is_data) or (bool(cells[0]) and not is_data[0] and len(cells) != width)


def _check_cells(rows: list[Row]) -> None:
    for line, cells in rows:
        for column, cell in enumerate(cells, 1):
            if not NUMBER.fullmatch(cell):
                found = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
                raise ValueError(
                    f"line {line}, column {column}: {found}; correct it, and remove any index "
                    "column, footer, units or thousands separators, or choose a column as FILE:NAME"
                )
        if len(cells) != len(rows[0].cells):
            raise ValueError(
                f"line {line} has {len(cells)} values but line {rows[0].line} has "
                f"{len(rows[0].cells)}; give every row the same length, and if the commas are "
                "decimal marks, write them as points"
            )


def check_decimal_marks(cells: list[str], delimiter: str | None) -> None:
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    if commas and points:
        raise ValueError(
            f"it mixes {commas[0]!r} and {points[0]!r}; use one decimal mark, "
            "and no thousands separators"
        )
    # Each convention has its usual decimal mark. The other one may be grouping thousands.
    unusual = points if delimiter == ";" else commas
    if unusual and all(map(_GROUPED.fullmatch, unusual)):
        raise ValueError(
            f"{unusual[0]!r} may have a decimal mark or a thousands separator; "
            "save it with commas between values and points for decimals"
        )


def check_commas(cells: list[str], is_doubtful: bool = False) -> None:
    """For whole numbers between commas, some of which may be the decimals of others."""
    if is_doubtful or any(re.match(r"-0$|0\d+(?![-:/\d])", cell) for cell in cells):
        raise ValueError(
            "its commas may be decimal commas or separators; write decimals with points, "
            "or end each value with a semicolon"
        )


def _check_layout(
    rows: list[Row], cells: list[str], has_header: bool, delimiter: str | None, is_vector: bool
) -> None:
    width = len(rows[0].cells)
    are_integers = all(map(_INTEGER.fullmatch, cells))
    if delimiter == "," and width > 1 and "." not in "".join(cells):
        check_commas(cells, is_vector and width == 2 and len(rows) > 1)
    if len(rows) < 2 or width < 2:
        return
    if not has_header and not are_integers and _is_counting(rows[0].cells, (0,)):
        raise ValueError(
            f"line {rows[0].line} may be column numbers or data; delete it, or write it as 0.0, 1.0"
        )
    if has_header and len(rows) > 2 and _is_counting([row.cells[0] for row in rows], (0, 1)):
        raise ValueError(
            "its first column may be row numbers or data; delete it, write it with decimals, "
            "or choose one column as FILE:NAME"
        )


def _is_counting(cells: list[str], starts: tuple[int, ...]) -> bool:
    return any(cells == [str(n + start) for n in range(len(cells))] for start in starts)
