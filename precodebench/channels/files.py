"""Reading one variable from a .npy, .npz or MATLAB file. Nothing is ever unpickled."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError, suggest
from ..solution import Array
from ..support import limits

_MAX_NESTING = 8


@dataclass
class Cells:
    """A MATLAB cell or struct array. `items` is flat, with the last axis running fastest."""

    shape: tuple[int, ...]
    items: list["Content"]


Content: TypeAlias = Array | Cells


def read_variable(path: Path, variable: str | None) -> Content:
    """Return the variable, with MATLAB's own axis order. `a.b` names field b of the structs in a."""
    readers: dict[str, Callable[[Path, str | None], Content]] = {".npy": _numpy, ".npz": _numpy, ".mat": _matlab}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path.name} is not a .npy, .npz or .mat file; save it as one of these")
    if not path.is_file():
        raise InputError(f"there is no file {path}; paths count from the scenario's folder")
    try:
        return readers[path.suffix.lower()](path, variable)
    except InputError:
        raise
    except Exception as error:  # The three parsers raise many kinds of error on a damaged file.
        if "pickle" in str(error).lower() or "Python objects" in str(error):
            cure = "save plain numeric arrays, one per user if their shapes differ"
            raise InputError(f"{path.name} holds pickled objects, which are never loaded; {cure}") from None
        raise InputError(f"{path.name} cannot be read ({error}); save it again") from None


def _choose(variable: str | None, names: list[str]) -> str:
    if variable is None and len(names) == 1:
        return names[0]
    if variable is None:
        raise InputError(f"the file holds {', '.join(names) or 'nothing'}; name one with 'variable'")
    if variable not in names:
        raise InputError(f"the file has no '{variable}'; {suggest(variable, names)}")
    return variable


def _require_size(shape: tuple[int, ...]) -> None:
    limits.require_at_most(math.prod(shape), limits.CHANNEL_ENTRIES, "channel entries")


def _numeric(array: Any) -> Array:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iufc":
        raise InputError("the variable is not a full numeric array; name one that is, or a struct's field as a.b")
    return array


def _numpy(path: Path, variable: str | None) -> Content:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        _require_size(loaded.shape)
        return _numeric(np.array(loaded))
    with loaded:
        name = _choose(variable, loaded.files)
        with loaded.zip.open(f"{name}.npy") as member:
            major, _ = np.lib.format.read_magic(member)
            header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            _require_size(header(member)[0])
        return _numeric(loaded[name])


def _matlab(path: Path, variable: str | None) -> Content:
    import h5py
    from scipy.io import loadmat, whosmat

    top, *fields = variable.split(".") if variable else [""]
    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            name = _choose(top or None, [name for name in file if not name.startswith("#")])
            return _Hdf5Reader(file).read(file[name], fields, 0)
    shapes = {name: shape for name, shape, _ in whosmat(path)}
    name = _choose(top or None, list(shapes))
    _require_size(shapes[name])
    return _version5(loadmat(path, variable_names=[name])[name], fields)


def _version5(array: Any, fields: list[str]) -> Content:
    if isinstance(array, np.ndarray) and array.dtype.names and fields:
        array, fields = array[_choose(fields[0], list(array.dtype.names))], fields[1:]
        if array.size == 1:
            return _version5(array.item(), fields)
    if isinstance(array, np.ndarray) and array.dtype == object:
        return Cells(array.shape, [_version5(item, fields) for item in array.flat])
    _require_no_fields(fields)
    return _numeric(array)


def _require_no_fields(fields: list[str]) -> None:
    if fields:
        raise InputError(f"there is no struct with a field '{fields[0]}' here; shorten 'variable'")


class _Hdf5Reader:
    """Version 7.3 files are HDF5, with reversed axes, complex numbers as pairs and cells as references."""

    def __init__(self, file: Any) -> None:
        self.file, self.entries = file, 0

    def read(self, node: Any, fields: list[str], depth: int) -> Content:
        limits.require_at_most(depth, _MAX_NESTING, "levels of cells")
        if not hasattr(node, "dtype"):  # A struct.
            if not fields:
                return _numeric(None)
            return self.read(node[_choose(fields[0], list(node))], fields[1:], depth + 1)
        self.entries += max(node.size, 1000)  # A cell costs as much as many numbers.
        _require_size((self.entries,))
        if node.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))
        array = np.asarray(node).T
        if array.dtype == object:
            return Cells(array.shape, [self.read(self.file[item], fields, depth + 1) for item in array.flat])
        _require_no_fields(fields)
        if node.attrs.get("MATLAB_class") in (b"char", b"logical") or "MATLAB_object_decode" in node.attrs:
            return _numeric(None)
        return _numeric(array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array)
