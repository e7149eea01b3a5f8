"""A folder of tidy CSV tables, beside the ``meta.json`` that describes them."""

import gzip
import io
import json
import os
import zlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from inertial._files.atomic import staged
from inertial._files.ownership import listed_tables, refuse_foreign
from inertial._files.spreadsheets import as_inert_text
from inertial.tables._rows import SOLVED

FORMAT_VERSION = 1
META = "meta.json"

_DTYPES = {"integer": "Int64", "float": "float64", "text": "str"}
# pandas reads floats exactly from 3.1 on, and before that only if asked.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"} if np.lib.NumpyVersion(pd.__version__) < "3.1.0" else {}
)


class Tables(Mapping[str, pd.DataFrame]):
    """Tables by name, with the ``meta`` dictionary that says where they came from."""

    def __init__(self, frames: Mapping[str, pd.DataFrame], meta: Mapping[str, Any]) -> None:
        self._frames, self.meta = dict(frames), dict(meta)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(frame)} rows" for name, frame in self.items())
        return f"<Tables {sizes}>"


def load(folder: str | os.PathLike[str]) -> Tables:
    """Open the tables that a report, a sweep or a comparison stored.

    Parameters
    ----------
    folder
        The folder with ``meta.json``, or the one above it that ``--out`` named.

    Returns
    -------
    Tables
        A mapping from names to DataFrames, whole and with their stored types.

    Raises
    ------
    ValueError
        If a file is missing or damaged, or the format is newer than this release.

    Examples
    --------
    >>> import tempfile, inertial
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = inertial.compare([[2.0]], [4.0], ["CGLS"], delta=0.1, out=out)
    ...     load(out)["runs"].products.tolist()
    [2]
    """
    folder = locate(Path(folder))
    try:
        meta = json.loads((folder / META).read_bytes())
        if (version := meta["format_version"]) > FORMAT_VERSION:
            raise ValueError(f"they have format version {version}; upgrade inertial")
        frames = {name: _read(folder, entry) for name, entry in meta["tables"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, EOFError, zlib.error) as error:
        reason = f"{META} lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot read the tables in {folder}: {reason}") from error
    return Tables(frames, meta)


def locate(folder: Path) -> Path:
    for candidate in (folder, folder / "data"):
        if (candidate / META).is_file():
            return candidate
    raise ValueError(f"{folder} has no {META}; name a folder that a report or sweep wrote")


def holds_good_runs(folder: Path) -> bool:
    """Whether ``folder`` already has a run that reached its stop."""
    if not (folder / META).exists():
        return False
    earlier = load(folder)
    return "runs" not in earlier or bool(earlier["runs"].status.isin(SOLVED).any())


def save(
    folder: Path,
    frames: Mapping[str, pd.DataFrame],
    meta: Mapping[str, Any],
    compress: Collection[str] = (),
) -> None:
    """Replace the tables in ``folder``."""
    entries = {}
    files = {name: f"{name}.csv.gz" if name in compress else f"{name}.csv" for name in frames}
    refuse_foreign(folder / file for file in (META, *files.values()))
    earlier = {Path(file).name for file in listed_tables(folder / META) or ()}
    with staged() as stage:
        for name, table in frames.items():
            file = files[name]
            with stage(folder / file).open("wb") as raw:
                sink = gzip.GzipFile("", "wb", fileobj=raw, mtime=0) if name in compress else raw
                with io.TextIOWrapper(sink, encoding="utf-8", newline="") as text:
                    entries[name] = {"file": file, **_write(text, table)}
        description = {**meta, "format_version": FORMAT_VERSION, "tables": entries}
        stage(folder / META).write_text(json.dumps(description, indent=1) + "\n", encoding="utf-8")
    for file in earlier - set(files.values()):  # Unlisted, it would pass for the user's own.
        (folder / file).unlink(missing_ok=True)


def _kind(column: "pd.Series[Any]") -> str:
    return {"i": "integer", "u": "integer", "f": "float"}.get(column.dtype.kind, "text")


def _write(stream: IO[str], table: pd.DataFrame) -> dict[str, Any]:
    kinds = {name: _kind(table[name]) for name in table.columns}
    texts = {
        name: table[name].fillna("").astype(str).str.replace("\r", "\n").map(as_inert_text)
        for name, kind in kinds.items()
        if kind == "text"
    }
    table.assign(**texts).to_csv(stream, index=False, lineterminator="\n")
    return {"rows": len(table), "columns": kinds}


def _read(folder: Path, entry: Mapping[str, Any]) -> pd.DataFrame:
    file, kinds = Path(entry["file"]).name, entry["columns"]
    frame: pd.DataFrame = pd.read_csv(
        folder / file,
        dtype={name: _DTYPES[kind] for name, kind in kinds.items()},
        keep_default_na=False,
        na_values={name: [""] for name, kind in kinds.items() if kind != "text"},
        **_EXACT_FLOATS,
    )
    if missing := [name for name in kinds if name not in frame.columns]:
        raise ValueError(f"{file} lacks the columns {', '.join(missing)}; restore the file")
    if len(frame) != entry["rows"]:
        raise ValueError(
            f"{file} has {len(frame)} rows, but {META} says {entry['rows']}; restore the file, "
            f"or correct {META} if you changed it on purpose"
        )
    for name, kind in kinds.items():
        if kind == "text":
            frame[name] = frame[name].str.removeprefix("'")
        elif kind == "integer" and not frame[name].hasnans:
            frame[name] = frame[name].astype("int64")
    return frame
