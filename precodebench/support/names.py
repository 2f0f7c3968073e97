"""Users' names as file names."""

import re
from collections.abc import Iterable

_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # Devices on Windows.


def file_name(name: str) -> str:
    """One path component of letters, digits, dots and hyphens, so that no name leads out of its folder."""
    safe = re.sub(r"[^\w.-]+|\.\.+", "-", name).encode()[:100].decode(errors="ignore").strip("-.") or "unnamed"
    return f"_{safe}" if _RESERVED.fullmatch(safe.partition(".")[0]) else safe


def unused(name: str, taken: Iterable[str]) -> str:
    """The name, numbered if it is taken in any letter case."""
    lowered, candidate, number = {other.casefold() for other in taken}, name, 1
    while candidate.casefold() in lowered:
        number += 1
        candidate = f"{name}-{number}"
    return candidate
