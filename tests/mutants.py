"""Counts what mutmut's last run caught: ``nox -s mutants``."""

import json
import sys
from pathlib import Path

WANTED = 0.9
# pytest's exit codes for a pass, and mutmut's for a mutant that no test reaches.
MISSED = (0, 5, 33, None)

if __name__ == "__main__":
    caught = total = 0
    for path in sorted(Path("mutants").rglob("*.meta")):
        if codes := list(json.loads(path.read_bytes())["exit_code_by_key"].values()):
            own = sum(code not in MISSED for code in codes)
            caught, total = caught + own, total + len(codes)
            print(f"{own:5} of {len(codes):4}  {path.relative_to('mutants').with_suffix('')}")
    print(f"{caught} of {total} mutants were caught: {caught / total:.1%}. See `mutmut results`.")
    sys.exit(caught < WANTED * total)
