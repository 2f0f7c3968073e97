"""MATLAB's files up to version 7, which are read a whole variable at a time.

SciPy cannot even list a file that holds a class object, such as a string or a table. So we find
each variable ourselves, and hand it that one alone.
"""

import functools
import io
import math
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...support import limits
from ..content import MAX_NESTING, Cells, Content, Fields, Numbers, Other
from . import cut_off, reading

_COMPRESSED, _OPAQUE = 15, 17
_NOT_NUMBERS = {3: "an object", 4: "text", 5: "a sparse matrix", 16: "a function handle"}
_TOO_LARGE = "entries of a variable (save it with -v7.3 for more)"


def read_version_5(path: Path) -> Content:
    fields: dict[str, Callable[[], Content]] = {}
    with path.open("rb") as file:
        header, size = file.read(128), path.stat().st_size
        order = "<" if header[126:] == b"IM" else ">"
        while (start := file.tell()) < size:
            tag = file.read(8)
            kind, length = struct.unpack(f"{order}II", tag.ljust(8, b"\xff"))
            if start + 8 + length > size:
                raise cut_off(path)
            head = file.read(min(length, 4096))
            head = zlib.decompressobj().decompress(head, 4096) if kind == _COMPRESSED else tag + head
            name, refusal, entries = _described(head, order) if len(head) > 24 else ("", "", 0)
            if name:  # The one without a name holds the insides of the objects.
                read = functools.partial(_variable, path, header, range(start, start + 8 + length), name, entries)
                fields[name] = functools.partial(Other, refusal) if refusal else functools.cache(read)
            file.seek(start + 8 + length)
    return Fields(fields, "file")


def _described(head: bytes, order: str) -> tuple[str, str, int]:
    """A variable's name, what it is if it holds no numbers, and how many entries it may unpack to."""
    parts, offset = [], 8
    for _ in range(3):  # Its flags, shape and name; an opaque object has no shape.
        kind, length = struct.unpack_from(f"{order}II", head, offset)
        start, length = (offset + 4, kind >> 16) if kind >> 16 else (offset + 8, length)
        parts.append(head[start : start + length])
        offset = (start + length + 7) // 8 * 8
    (flags,), (unpacked,) = struct.unpack_from(f"{order}I", parts[0]), struct.unpack_from(f"{order}I", head, 4)
    if flags & 0xFF == _OPAQUE:
        return parts[1].decode("latin-1"), "an object", 0
    entries = max(math.prod(np.frombuffer(parts[1], f"{order}i4").tolist()), unpacked // 17)
    return parts[2].decode("latin-1"), _NOT_NUMBERS.get(flags & 0xFF, ""), entries


def _variable(path: Path, header: bytes, span: range, name: str, entries: int) -> Content:
    from scipy.io import loadmat

    limits.require_at_most(entries, limits.CHANNEL_ENTRIES, _TOO_LARGE)
    with reading(path), path.open("rb") as file:
        file.seek(span.start)
        return _converted(loadmat(io.BytesIO(header + file.read(len(span))))[name], 0)


def _converted(value: Any, depth: int) -> Content:
    limits.require_at_most(depth, 2 * MAX_NESTING, "levels of cells")
    if type(value) is not np.ndarray:
        return Other("a sparse matrix" if hasattr(value, "toarray") else "an object")
    if value.dtype.names:
        structs: list[Content] = [
            Fields({name: functools.partial(_converted, item[name], depth + 1) for name in value.dtype.names})
            for item in value.flat
        ]
        return structs[0] if len(structs) == 1 else Cells(value.shape, structs)
    if value.dtype == object:
        return Cells(value.shape, [_converted(item, depth + 1) for item in value.flat])
    return Numbers.of(value, padded=True) if value.dtype.kind in "iufc" else Other("text")


def is_version_4(head: bytes) -> bool:
    """It has no mark, but begins with a small code of types, two sizes, a flag and the length of a name."""
    if len(head) < 20:
        return False
    forms = (struct.unpack_from(f"{order}5i", head) for order in "<>")
    return any(0 <= code < 2000 and flag in (0, 1) and 1 < length < 100 for code, _, _, flag, length in forms)


def read_version_4(path: Path) -> Content:
    from scipy.io import loadmat, whosmat

    def variable(name: str, shape: tuple[int, ...]) -> Content:
        limits.require_at_most(math.prod(shape), limits.CHANNEL_ENTRIES, _TOO_LARGE)
        with reading(path), path.open("rb") as file:
            return _converted(loadmat(file, variable_names=[name])[name], 0)

    with path.open("rb") as file:
        return Fields({name: functools.partial(variable, name, shape) for name, shape, _ in whosmat(file)}, "file")
