"""Keeping text in a CSV file from running as a formula."""

import re

# Our own quote is escaped too, so that the change can be undone.
_FORMULA = re.compile(r"^(?=\s*[=+\-@]|['\t\r])")


def as_inert_text(text: str) -> str:
    """``text`` in a form that no spreadsheet takes for a formula."""
    return _FORMULA.sub("'", text)
