"""Where a set of measurements came from."""

import hashlib
import json
import os
import platform
import subprocess
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from inertial._version import __version__

PACKAGE = Path(__file__).parent.parent
_LIBRARIES = ("numpy", "scipy", "scikit-fem", "scikit-image", "pandas")
# Everything that decides what a benchmark measures.
_MEASURED = ("inertial", "benchmarks", "pyproject.toml", "constraints.txt", "asv.conf.json")


def provenance(*extra_libraries: str) -> dict[str, Any]:
    commit, dirty = revision()
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": commit,
        "dirty": dirty,
        "code": code_fingerprint(),
        "machine": machine(),
        "versions": versions(*extra_libraries),
        "blas": sorted(
            {
                f"{pool['internal_api']} {pool['version']}, threads: {pool['num_threads']}"
                for pool in threadpool_info()
                if pool["user_api"] == "blas"
            }
        ),
    }


def git(checkout: Path, *arguments: str) -> str | None:
    """The output of a git command, or None if it fails or there is no git."""
    try:
        done = subprocess.run(
            ["git", *arguments],
            cwd=checkout,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    except OSError:
        return None
    return done.stdout.strip() if done.returncode == 0 else None


def revision(checkout: Path = PACKAGE.parent) -> tuple[str | None, bool]:
    """The commit of the running code, if known, and whether the code differs from it."""
    # An installed copy may lie inside somebody else's repository.
    if (checkout / ".git").exists() and (commit := git(checkout, "rev-parse", "HEAD")):
        changes = git(
            checkout, "--no-optional-locks", "status", "--porcelain", "-uall", "--", *_MEASURED
        )
        return commit, changes != ""
    for installed in metadata.distributions(name="inertial", path=[str(checkout)]):
        origin = json.loads(installed.read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id"), False
    return None, False


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


def versions(*extra_libraries: str) -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in (*_LIBRARIES, *extra_libraries)}
    return {"python": platform.python_version(), "inertial": __version__, **libraries}


@cache
def machine() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text("utf-8").splitlines() if "model name" in line]
        processor = models[0].partition(":")[2].strip() if models else processor
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"
