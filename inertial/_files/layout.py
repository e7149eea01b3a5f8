"""Finding the table in a text file, and its separator, from its rows of numbers alone.

Instruments write long preambles, which must have no say in either.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from inertial._files.cells import MISSING, NUMBER, is_data

# In order of preference. None stands for runs of blanks.
_DELIMITERS = (";", "\t", ",", "|", None)
# The separator is chosen on the end of the file: this many lines, or fewer if they are long.
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 300, 100_000
# The weight of a number in a lone row or one such as "gain, 5", and in a longer row that starts
# with a label. Preambles are made of those.
_SLIGHT, _LABELLED = 1e-3, 0.05
_GROUPED_DIGITS = re.compile(r"[-+]?\d[\d.,]*")
_RULE = re.compile(r"\s*[-=*]{3}[-=*\s|+,;]{5,}")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """With any empty ones at the end."""
    text: str

    def trimmed(self, width: int = 0) -> list[str]:
        """Without the empty cells at the end, down to ``width``."""
        end = len(self.cells)
        while end > width and not self.cells[end - 1]:
            end -= 1
        return self.cells[:end]


class TextTable(NamedTuple):
    delimiter: str | None
    above: list[Row]
    """Titles, settings, headers and comments, back to any earlier table."""
    rows: list[Row]


def find_tables(text: str) -> list[TextTable]:
    """Every table, of which no two have the same width. Most files have one."""
    lines = text.replace("−", "-").rstrip().split("\n")
    delimiter = _choose_delimiter(lines)
    everything = list(_records(lines, delimiter))
    records = [row for row in everything if not is_comment(row.text)]
    if not records:
        raise ValueError("it holds no numbers")
    if not (blocks := _blocks(records)):
        raise ValueError("it holds no rows of numbers; remove any column of labels")
    main = blocks[0]
    if len(blocks) > 1:
        main = max(blocks, key=lambda block: _weight(block[-_SAMPLE_LINES:]))
    tables = [block for block in blocks if block is main or _is_another_table(block, main)]
    if len({len(block[-1].cells) for block in tables}) < len(tables):
        raise several_tables([block[0] for block in tables])
    # Below the table, a line of its own width may be a damaged row, so it stays in and is refused.
    last = tables[-1][-1]
    tables[-1].extend(r for r in records if r.line > last.line and len(r.cells) == len(last.cells))
    ends = [0, *(block[-1].line for block in tables)]
    return [
        TextTable(delimiter, [row for row in everything if end < row.line < block[0].line], block)
        for end, block in zip(ends, tables, strict=False)
    ]


def several_tables(firsts: list[Row]) -> ValueError:
    return ValueError(
        f"it has rows of numbers from line {firsts[0].line}, then text, then more from line "
        f"{firsts[1].line}; keep one table and remove any text inside it, or name a column that "
        "only one has as FILE:NAME"
    )


def is_comment(line: str) -> bool:
    first = re.split(r"[,;\s]", line.lstrip(), maxsplit=1)[0]
    return first.startswith(("#", "%")) and not MISSING.fullmatch(first)


def split_line(line: str, delimiter: str | None) -> list[str]:
    return next(_records([line], delimiter), Row(0, [], "")).cells


def _records(lines: list[str], delimiter: str | None) -> Iterator[Row]:
    """The lines that hold anything. A quoted cell may go on over several."""
    index = 0
    while index < len(lines):
        line, start, index = lines[index], index, index + 1
        if not line.strip(' \t\xa0,;"'):
            continue
        if delimiter is None:
            cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|[^ \t]+', line.strip())]
        elif '"' not in line or is_comment(line):
            cells = line.split(delimiter)
        else:
            rest = (lines[each] + "\n" for each in range(start, len(lines)))
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                cells, index = next(reader), start + reader.line_num
            except csv.Error:  # A stray quote, which must not swallow the lines after it.
                cells = [cell.strip().strip('"') for cell in line.split(delimiter)]
        yield Row(start + 1, [cell.strip() for cell in cells], line)


def _blocks(records: list[Row]) -> list[list[Row]]:
    """The runs of rows that hold data, without any title that mentions a number."""
    blocks = []
    for has_data, run in groupby(records, _has_data):
        if has_data:
            rows = list(run)
            width = _usual_width(rows)
            start = next((i for i, row in enumerate(rows) if not _is_title(row, width)), len(rows))
            blocks.append(rows[start:])
    return [block for block in blocks if block]


def _has_data(row: Row) -> bool:
    return any(map(is_data, row.cells)) and not _RULE.fullmatch(row.text)


def _usual_width(rows: list[Row]) -> int:
    """The commonest among the rows that start with data, or else that of the last row."""
    widths = Counter(len(row.trimmed()) for row in reversed(rows) if is_data(row.cells[0]))
    return widths.most_common(1)[0][0] if widths else len(rows[-1].trimmed())


def _is_title(row: Row, width: int) -> bool:
    return bool(row.cells[0]) and not is_data(row.cells[0]) and len(row.trimmed()) != width


def _numbers(row: Row) -> list[bool]:
    return [
        bool(NUMBER.fullmatch(cell) or _GROUPED_DIGITS.fullmatch(cell)) and not cell.endswith(",")
        for cell in row.cells
    ]


def _weight(rows: list[Row]) -> float:
    """About how many numbers of a table these rows hold."""
    total = 0.0
    for row in rows:
        count = sum(_numbers(row))
        if len(rows) > 1 and is_data("".join(row.cells)):
            total += count
        else:
            total += count * (_LABELLED if count > 1 and len(rows) > 1 else _SLIGHT)
    return total


def _is_another_table(block: list[Row], main: list[Row]) -> bool:
    """True if it looks like more of the main table, or has three rows that start with numbers."""
    pattern = list(map(is_data, main[-1].cells))
    if any(list(map(is_data, row.cells)) == pattern for row in block):
        return True
    leading = [row for row in block if is_data("".join(row.cells)) and sum(_numbers(row)) > 1]
    return len(leading) > 2 and len({len(row.cells) for row in block}) == 1


def _choose_delimiter(lines: list[str]) -> str | None:
    """The one that finds the most numbers in a run of rows, and then the fewest other cells.

    Numbers count treble under a header of their own width.
    """
    count = min(max(_SAMPLE_CHARACTERS // (len(lines[-1]) + 1), 2), _SAMPLE_LINES)
    sample = [line for line in lines[-count:] if not is_comment(line)]

    def score(delimiter: str | None) -> tuple[float, float]:
        records = list(_records(sample, delimiter))
        block = max(_blocks(records), key=_weight, default=[])
        if delimiter and not any(delimiter in row.text for row in block):
            return -1, 0
        others = sum(sum(map(bool, row.cells)) - sum(_numbers(row)) for row in block)
        above = records[: records.index(block[0])][-1:] if block else []
        has_header = any(len(row.cells) == len(block[0].cells) > 1 for row in above)
        return _weight(block) * (3 if has_header else 1), -others

    return max((d for d in _DELIMITERS if d is None or d in "".join(sample)), key=score)
