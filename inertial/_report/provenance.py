"""Where a report's measurements came from."""

from collections.abc import Mapping
from typing import Any

from inertial._render.document import Bullets, Section


def code_version(meta: Mapping[str, Any]) -> str:
    if not meta["commit"]:
        return f"inertial {meta['versions']['inertial']}, source fingerprint {meta['code']}"
    if meta["dirty"]:
        return f"a work tree with uncommitted changes, based on {meta['commit'][:10]}"
    return f"commit {meta['commit'][:10]}"


def libraries(meta: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {version}" for name, version in meta["versions"].items())


def provenance_section(meta: Mapping[str, Any], *notes: str) -> Section:
    facts = [
        f"Measured on {meta['created'][:10]} with {code_version(meta)}.",
        f"Machine: {meta['machine']}. BLAS: {'; '.join(meta['blas']) or 'unknown'}.",
        f"Libraries: {libraries(meta)}.",
    ]
    return Section("Provenance", [Bullets([*facts, *notes])])
