"""Opening data files. Formats are told apart by their content, and nothing is ever unpickled."""

import glob
import re
import zipfile
from pathlib import Path

from ..errors import InputError
from ..support import limits
from .content import Content
from .formats import cut_off, reading

_HEAD_BYTES = 4096  # Enough to tell any format.
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # where the format allows its signature, within those bytes
_PICKLE = "holds pickled objects, which are never loaded; if you trust it, convert it with: python -c "
_FROM_TORCH = "import numpy, torch; numpy.save('h.npy', torch.load('FILE').detach().cpu().resolve_conj().numpy())"
_FROM_PICKLE = "import numpy, pickle; numpy.save('h.npy', pickle.load(open('FILE', 'rb')))"
_TORCH_FILE = f'is a PyTorch file and {_PICKLE}"{_FROM_TORCH}"'
_TORCH_MARK = b"\x8a\x0al\xfc\x9cF\xf9 j\xa8P\x19"
# What a file begins with, and why that cannot be read.
_REFUSED = {
    rb"version https://git-lfs": "is a Git LFS pointer and not the data; fetch that with 'git lfs pull'",
    rb"/annex/objects/": "is a git-annex pointer and not the data; fetch that with 'git annex get'",
    rb"(?is)(\xef\xbb\xbf)?\s*<(!doctype|html|head|\?xml|!--|body|script|meta)": (
        "is a web page (HTML) saved in place of the data; download the raw file"
    ),
    rb"(?m)(#.*\n)*?# (Created by Octave|name: .*\n# type: )": "is in Octave's text format; save it with: save -v7",
    rb"Octave-1-[LB]": "is in Octave's binary format; save it with: save -v7",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!": "is a compressed archive; unpack it first",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    rb"\x80[\x02-\x05]" + re.escape(_TORCH_MARK): _TORCH_FILE,
    rb"\x80[\x02-\x05]|c(numpy|copy_?reg|__builtin__)[\w.]*\n|\([dl]p0\n": f'{_PICKLE}"{_FROM_PICKLE}"',
}


def expand(folder: Path, names: str | list[str], folder_is: str = "the scenario's folder") -> list[Path]:
    """Return the files that names and patterns stand for. A pattern's are in natural order: h_2 before h_10."""
    paths: list[Path] = []
    for name in [names] if isinstance(names, str) else names:
        path = folder / Path(name).expanduser()
        if path.is_file():
            paths.append(path)
            continue
        matches = (folder / match for match in glob.glob(str(Path(name).expanduser()), root_dir=folder, recursive=True))  # noqa: PTH207
        found = sorted((match for match in matches if match.is_file()), key=_natural)
        if not found:
            what = "no file matches" if re.search(r"[*?[]", name) else "there is no file"
            raise InputError(f"{what} {path}; paths count from {folder_is}")
        paths += found
        limits.require_at_most(len(paths), limits.FILES, "files")
    return paths


def _natural(path: Path) -> list[str | int]:
    """Return a key that sorts the numbers within names by their value."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", path.as_posix()))]


def open_file(path: Path) -> Content:
    """Return the file's one array or its variables, or raise InputError with the cause and the cure."""
    from .formats import matlab, npy, table

    with reading(path):
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if not head:
            raise InputError(f"{path.name} is empty; save or download it again")
        for pattern, cause in _REFUSED.items():
            if re.match(pattern, head):
                raise _refusal(path, cause)
        if b"\x93NUMPY".startswith(head[:6]):
            return npy.read_array(path)
        if head.startswith(b"PK\x03\x04") or head.startswith(b"PK\x05\x06"):
            return _archive(path)
        if is_hdf5(path):
            from .formats import hdf5  # h5py takes long to import.

            return hdf5.read(path, head.startswith(b"MATLAB"))
        if head[124:128] in (b"\0\1IM", b"\1\0MI"):  # MATLAB's version and byte order
            return matlab.read_version_5(path)
        if head.startswith(b"MATLAB "):
            raise cut_off(path)
        if matlab.is_version_4(head):
            return matlab.read_version_4(path)
        return table.read(path)


def is_hdf5(path: Path) -> bool:
    """Whether the file has HDF5's mark, at its start or after a block such as MATLAB's header."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return any(head[offset:].startswith(b"\x89HDF\r\n\x1a\n") for offset in _HDF5_OFFSETS)


def _refusal(path: Path, cause: str) -> InputError:
    """Return the error. The name goes into a command to be pasted, so it keeps only letters that are safe there."""
    safe_name = re.sub(r"[^A-Za-z0-9_. -]", "?", path.name)
    return InputError(f"{path.name} {cause.replace('FILE', safe_name)}")


def _archive(path: Path) -> Content:
    from .formats import npy

    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        raise cut_off(path) from None
    if any(name.endswith("data.pkl") for name in names):
        raise _refusal(path, _TORCH_FILE)
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise InputError(f"{path.name} is a workbook; save the sheet as CSV")
    if not any(name.endswith(".npy") for name in names):
        raise InputError(f"{path.name} is a zip archive with no NumPy array in it; unpack it first")
    return npy.read_archive(path, [name for name in names if name.endswith(".npy")])
