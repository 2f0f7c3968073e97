"""Where bundled files and caches live, in a checkout and in an installed package."""

import os
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
BUNDLED_MODELS = PACKAGE / "channels" / "models"


def bundled(folder: str) -> Path:
    """Return the shipped `schemes` or `scenarios` folder."""
    installed = PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else PACKAGE.parent / folder


def libraries_first(paths: list[str]) -> list[str]:
    """An import path in which a user's signal.py, in the working folder or beside their script, hides no library."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    own = {Path.cwd(), *([Path(script).resolve().parent] if script else [])}
    return sorted(map(str, paths), key=lambda path: Path(path).resolve() in own)


def cache_folder() -> Path:
    """Return the user's cache for this package; PRECODEBENCH_CACHE overrides it."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("PRECODEBENCH_CACHE") or user_cache_path("precodebench", appauthor=False))
