"""The store, its records, and their summary."""

from typing import Any


def __getattr__(name: str) -> Any:
    """Imported on first use, since workers need the records alone."""
    if name != "Results":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from .reader import Results

    return Results
