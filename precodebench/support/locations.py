"""Where bundled files and caches live, in a checkout and in an installed package."""

import functools
import hashlib
import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent


def bundled(folder: str) -> Path:
    """Return the shipped `schemes` or `scenarios` folder."""
    installed = PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else PACKAGE.parent / folder


def cache_folder() -> Path:
    """Return the user's cache for this package; PRECODEBENCH_CACHE overrides it."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("PRECODEBENCH_CACHE") or user_cache_path("precodebench", appauthor=False))


@functools.cache
def source_digest(*patterns: str) -> str:
    """Hash the package's source files that match the glob patterns, whatever their line endings."""
    digest = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(PACKAGE.glob(pattern), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:16]
