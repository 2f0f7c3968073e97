"""Where bundled files and caches live, in a checkout and in an installed package."""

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
