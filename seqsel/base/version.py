"""Which seqsel this is."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.2.0"

PACKAGE = Path(__file__).resolve().parents[1]


@cache
def source_hash(holding: bytes = b"") -> str:
    """A digest of the source files that contain `holding`, the same on every system."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py"), key=Path.as_posix):
        source = path.read_bytes().replace(b"\r\n", b"\n")
        if holding in source:
            digest.update(source)
    return digest.hexdigest()[:12]


def build() -> str:
    """Tells two installs apart even when they share a version number."""
    return f"{__version__}+{source_hash()}"
