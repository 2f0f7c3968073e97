"""One reader for each format of data file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError


def cut_off(path: Path) -> InputError:
    return InputError(
        f"{path.name} is cut off (truncated) after {path.stat().st_size:,} bytes; download or save it again"
    )


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """The parsers raise many kinds of error on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, EOFError) or any(word in str(error) for word in ("truncated", "EOF", "Not enough bytes")):
            raise cut_off(path) from None
        raise InputError(f"{path.name} cannot be read ({error}); save it again") from None
