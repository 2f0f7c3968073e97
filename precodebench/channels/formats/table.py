"""A matrix as text: CSV and its kin, with complex numbers as NumPy, MATLAB and Octave write them."""

import csv
import re
import warnings
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...errors import InputError
from ...support import limits
from ...support.text import lines_of
from ...support.values import tidy
from ..content import Content, Numbers

_Row: TypeAlias = tuple[int, list[str]]
_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
_NUMBER = re.compile(rf"(?:([+-]?{_REAL})(?=[+-]|$))?(?:([+-]?{_REAL}?)\*?[ij])?", re.ASCII)
_EXACT_DIGITS = 3  # Numbers this short were typed, not rounded.


def read(path: Path) -> Content:
    limits.require_at_most(
        path.stat().st_size, limits.TEXT_BYTES, f"bytes of text, or of an unknown format, in {path.name}"
    )
    lines = lines_of(path.read_bytes(), path, names_matter=False)
    if any(re.search(r"[\0-\x08\x0e-\x19]", line) for line in lines):
        raise InputError(f"{path.name} is in no format that is read; save it as .npy, .npz, .mat, HDF5 or CSV")
    try:
        rows = _body(_split([(number, line) for number, line in enumerate(lines, 1) if _holds_data(line)]))
        values = np.array([[_parsed(number, cell) for cell in cells] for number, cells in rows])
    except (InputError, csv.Error) as error:
        raise InputError(f"{path.name}, {error}") from None
    mantissas = (re.sub(r"e[+-]?\d+|\.", "", tidy(cell)) for _, cells in rows for cell in cells)
    digits = max((len(run) for text in mantissas for run in re.findall(r"[1-9]\d*", text)), default=0)
    values = _without_counters(values if values.imag.any() else values.real, path)
    return Numbers.of(values, rounding=2 * 10.0 ** (1 - digits) if _EXACT_DIGITS < digits < 13 else 0.0)


def _holds_data(line: str) -> bool:
    """A spreadsheet's #N/A or #VALUE! is a cell, and no comment."""
    is_comment = re.match(r'\s*"?(#(?![A-Z/0]+[!?]|N/A|#+\s*[,;\t])|%|sep=|```)', line)
    return bool(line.strip(' \t,;|"')) and not is_comment


def _split(lines: list[tuple[int, str]]) -> list[_Row]:
    """The last line decides the separator, since titles come first. A comma that is none is a decimal one."""
    if not lines:
        raise InputError("no line holds a number; save the matrix again")
    # Octave writes (real,imaginary).
    lines = [(n, re.sub(r"\(([-+\d.eE]+),([-+\d.eE]+)\)", r"\1+\2j", line)) for n, line in lines]
    bare = re.sub(r'"[^"]*"', "0", lines[-1][1]).strip()
    spaced = re.search(r"\d,\d\S* +[-+(]?\d+,\d", bare) and not re.search(", | ,", bare)
    separator = next((sign for sign in (";\t|" if spaced else ";\t|,") if sign in bare.rstrip(";")), None)
    rows = []
    for number, line in lines:
        if separator:
            cells = next(
                csv.reader([line.rstrip(";") if separator == "," else line], delimiter=separator, skipinitialspace=True)
            )
        else:  # MATLAB displays 1 + 2i.
            cells = re.sub(r"(?<=[\d.])\s*([+-])\s+", r"\1", line.replace('"', "").rstrip(";")).split()
        rows.append((number, [_with_point(cell.strip()) for cell in cells]))
    return rows


def _with_point(cell: str) -> str:
    return cell if "." in cell or re.search(r",\d*,", cell) else cell.replace(",", ".")


def _value(cell: str) -> complex | None:
    text = re.sub(r"[\s()\[\]']", "", tidy(cell)).replace("+-", "-") if not re.search(r"\d\s+\d", cell) else ""
    if not (match := _NUMBER.fullmatch(text)) or not re.search(r"\d|nan|inf", text):
        return None
    imaginary = match[2] + "1" * (match[2] in ("", "+", "-")) if match[2] is not None else 0
    return complex(float(match[1] or 0), float(imaginary))


def _parsed(line: int, cell: str) -> complex:
    if re.fullmatch(r"\(\s*[\d.][\d.eE]*\s*\)", cell):
        raise InputError(f"line {line}: '{cell[:40]}' may be a negative number in brackets; write its sign instead")
    if (value := _value(cell)) is None:
        raise InputError(f"line {line}: '{cell[:40]}' is not a number; write one like 0.5-1.25j")
    return value


def _body(rows: list[_Row]) -> list[_Row]:
    """Without titles and headings above, labels on the left, and columns that are empty throughout."""

    def filled(cells: list[str]) -> int:
        return sum(map(bool, cells))

    width, unnamed, heading = filled(rows[-1][1]), False, list[str]()
    while len(rows) > 1:
        cells = rows[0][1]
        words = sum(bool(cell) and _value(cell) is None for cell in cells)
        counted = not cells[0] and cells[1:] == list(map(str, range(len(cells) - 1))) and bool(rows[1][1][0])
        if not (counted or words == filled(cells) or (words and filled(cells) < width)):
            break
        unnamed, rows = not cells[0] and filled(cells) == width - 1, rows[1:]
        heading = cells if filled(cells) > 1 else heading
    length = max(len(cells) for _, cells in rows)
    columns = list(zip(*(cells + [""] * (length - len(cells)) for _, cells in rows)))
    labelled = unnamed or (
        length > 1 and all(re.match(r"[^\W\d]", cell) and _value(cell) is None for cell in columns[0])
    )
    used = [place for place in range(labelled, length) if any(columns[place])]
    for place in range(length):
        if not any(columns[place]) and (any(heading[place : place + 1]) or (used and used[0] < place < used[-1])):
            raise InputError(f"column {place + 1} has no values; fill or remove it")
    kept = [columns[place] for place in used]
    for (number, _), row in zip(rows, zip(*kept)):
        if not all(row):
            raise InputError(f"line {number}: has {filled(list(row))} values where others have {len(kept)}; fill it")
    if not kept:
        raise InputError("no line holds a number; save the matrix again")
    return [(number, list(cells)) for (number, _), cells in zip(rows, zip(*kept))]


def _without_counters(values: np.ndarray, path: Path) -> np.ndarray:
    """pandas heads its columns 0, 1, 2, and many tables number their rows. No measured channel looks like that."""
    for what in ("row", "column"):
        first, rest = values[0], values[1:]
        counts = len(first) > 1 and first[0] in (0, 1) and np.array_equal(first, first[0] + np.arange(len(first)))
        if (
            counts
            and rest.size
            and (rest != rest.round()).mean() >= 0.5
            and (len(first) > 2 or np.iscomplexobj(rest) and rest.imag.any(axis=1).all())
        ):
            warnings.warn(f"the first {what} of {path.name} only counts, so it is taken for labels", stacklevel=2)
            values = rest
        values = values.T
    return np.ascontiguousarray(values)
