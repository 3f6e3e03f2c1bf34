"""Tells apart installations that could draw or store differently, even under one version."""

import hashlib
from functools import cache
from pathlib import Path

from migrasim.version import __version__

_PACKAGES = ("sampling", "model", "engines", "scenario", "spatial", "results")


@cache
def code_stamp() -> str:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (code {digest.hexdigest()[:8]})"
