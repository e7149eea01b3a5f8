"""Text files in the encodings that editors and spreadsheets save."""

import codecs
from pathlib import Path

from inertial._progress import say

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, words_matter: bool = True, raw: bytes | None = None) -> str:
    """The file's text, with ``\\n`` line ends and no byte-order mark.

    A legacy encoding can only be guessed. That spoils no number, but it may spoil words.
    ``raw`` stands in for the file's bytes, as when they have been unzipped.
    """
    raw = path.read_bytes() if raw is None else raw
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)][:1]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252" and words_matter:
                say(f"warning: {path} is not UTF-8, so it was read as Windows-1252")
            text = text.lstrip("\ufeff").removesuffix("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise ValueError(f"{path} is not a text file in a known encoding; save it as UTF-8")
