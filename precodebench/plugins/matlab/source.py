"""What a .m file declares and which files it uses, read without an interpreter."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError, suggest
from ...options import Option

_DIRECTIVES = ("name", "option", "path", "data_files")
_HEADER = re.compile(r"\s*function\b\s*(?:\[([^\]]*)\]|(\w+))\s*=\s*\w+\s*\(([^)]*)\)", re.ASCII)
_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*$.*?^[ \t]*[%#]\}[ \t]*$", re.MULTILINE | re.DOTALL)
_COMPUTED_CALL = re.compile(r"\b(?:feval|str2func|eval|evalc|run)\s*\(\s*(?!@|(['\"])[\w.]+\1\s*[,)])")
_READS_FILES = re.compile(r"\b(?:load|\w*read\w*|fopen|importdata|matfile)\b")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FILES_SEARCHED = 20_000


@dataclass(frozen=True)
class Function:
    """A file's first function. directives: the kind and text of each '% precodebench KIND: TEXT' line."""

    inputs: list[str]
    outputs: int
    summary: str
    directives: list[tuple[str, str]]

    @property
    def looks_like_a_scheme(self) -> bool:
        """A helper may have three inputs too, so their names decide what is listed."""
        channels, power = (name.lower().replace("_", "") for name in self.inputs[:2])
        powers = ("pt", "ptx", "pmax", "ptot", "ptotal", "power", "snr", "budget")
        return bool(self.directives) or (channels.startswith(("h", "chan")) and power in powers)

    def given(self, kind: str) -> list[str]:
        return [item.strip() for found, text in self.directives if found == kind for item in text.split(",")]

    def options(self) -> dict[str, Option]:
        for kind, _ in self.directives:
            if kind not in _DIRECTIVES:
                raise InputError(f"unknown line '% precodebench {kind}:'; {suggest(kind, _DIRECTIVES)}")
        return dict(_option(text) for kind, text in self.directives if kind == "option")


def _text(source: bytes) -> str:
    return _BLOCK_COMMENT.sub("", re.sub(r"\r\n?", "\n", source.decode("utf-8-sig", "replace")))


def _code(source: bytes) -> str:
    """Only whole lines of comment go, since a % further on may stand in a string."""
    return re.sub(r"(?m)^[ \t]*[%#].*", "", _text(source))


def function_in(source: bytes) -> Function | None:
    """None for a script, a class, or a function that cannot take H, P_T and weights and return something."""
    header = _HEADER.match(re.sub(r"\.\.\..*\n", " ", _code(source)))
    inputs = [name.partition("=")[0].strip() for name in header[3].split(",")] if header else []
    outputs = len(re.findall(r"\w+", header[1] or header[2] or "")) if header else 0
    if not outputs or (len(inputs) < 3 and "varargin" not in inputs):
        return None
    comments = [line.strip() for line in re.findall(r"(?m)^[ \t]*[%#]+(.*)", _text(source))]
    directives = [re.fullmatch(r"precodebench\s+(\w+)\s*:\s*(.*)", line) for line in comments]
    summary = next((line for line, found in zip(comments, directives) if re.search(r"\w", line) and not found), "")
    inputs += ["varargin"] * (3 - len(inputs))
    return Function(inputs, outputs, summary, [(found[1], found[2]) for found in directives if found])


def _option(text: str) -> tuple[str, Option]:
    value = rf"'((?:[^']|'')*)'|\"([^\"]*)\"|(true|false)|({_NUMBER})|\[((?:[\s,;]*{_NUMBER})*)\s*\]"
    found = re.fullmatch(rf"([A-Za-z]\w{{0,30}})\s*=\s*(?:{value})\s*;?\s*(?:%\s*(.*))?", text, re.ASCII)
    if not found:
        raise InputError(f"cannot read the option '{text}'; write: % precodebench option: steps = 100 % its help")
    name, single, double, switch, number, numbers, help = found.groups()
    default: Any = double if single is None else single.replace("''", "'")
    if default is None:
        default = switch == "true" if switch else float(number) if number else None
    if default is None:
        return name, Option([float(item) for item in re.findall(_NUMBER, numbers)], help or "", kind=list[float])
    return name, Option(default, help or "", kind=type(default))


def snapshot(path: Path) -> dict[str, bytes]:
    """The file, and those in or below its folder that it names, directly or through others."""
    folder, files, waiting = path.parent, dict[str, bytes](), [path]
    code: dict[str, list[Path]] = defaultdict(list)
    data: dict[str, list[Path]] = defaultdict(list)
    for file in itertools.islice(_files_under(folder), _FILES_SEARCHED):
        if file.suffix in (".m", ".p", ".oct") or file.suffix.startswith(".mex"):
            code[file.parent.name[1:] if file.parent.name.startswith("@") else file.stem].append(file)
        else:
            data[file.stem if file.suffix == ".mat" else file.name].append(file)
    while waiting:
        current = waiting.pop()
        if (name := current.relative_to(folder).as_posix()) in files:
            continue
        try:
            files[name] = current.read_bytes()
        except OSError as error:
            raise InputError(f"{path} needs {current}, which cannot be read: {error.strerror}") from None
        text = _code(files[name]) if current.suffix == ".m" else ""
        called = code if _COMPUTED_CALL.search(text) else set(re.findall(r"\w+", text))
        reads = " ".join(filter(_READS_FILES.search, text.splitlines()))
        waiting += [file for word in called for file in code.get(word, ())]
        waiting += [file for word in re.findall(r"[\w.-]+", reads) for file in data.get(word.removesuffix(".mat"), ())]
        declared = function_in(files[name]) if current == path else None
        for given in map(Path, declared.given("data_files") if declared else ()):
            if given.is_absolute() or ".." in given.parts:
                raise InputError(f"{path}: data_files must lie in the plugin's folder; move {given} there")
            waiting.append(folder / given)
    return files


def _files_under(folder: Path) -> Iterator[Path]:
    """Nearest first, so that a large tree below cannot crowd out the neighbours."""
    folders = [folder]
    for current in folders:
        for entry in sorted(os.scandir(current), key=lambda entry: entry.name) if os.access(current, os.R_OK) else ():
            if entry.name.startswith("."):
                continue
            if entry.is_dir(follow_symlinks=current == folder):
                folders.append(Path(entry.path))
            else:
                yield Path(entry.path)
