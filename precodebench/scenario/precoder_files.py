"""Precoders that were computed elsewhere, for channels that `export --channels-only` wrote."""

import hashlib
import re
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..channel_model import Link
from ..channels.content import Fields, Numbers, listing, peek
from ..channels.files import open_file
from ..errors import InputError
from ..goal import PLAIN
from ..plugins.configured import Configured
from ..referee.returns import as_solution
from ..solution import Array, Solution
from ..support.digests import fingerprint
from .model import Point, Setting

# Each variable, and the axes that it has after those of the power and the draw.
_AXES = {"P": ("tx", "stream"), "P_common": ("tx", "stream"), "common_shares": ("user",), "P_analog": ("tx", "chain")}
# What the export of the channels holds, and may come back with the precoders.
_EXPORTED = {"H", "draws", "rx_antennas", "weights", "error_variance", *asdict(PLAIN)}
_ROUNDING = 1e-6  # of single precision, against the largest entry
_LIKE_A_RESULT = re.compile(r"common|share|layer|encoding|analog|^[pwf]_?(c|rf)$", re.IGNORECASE)


def stamp(point: Point) -> list[float]:
    """Return two numbers that tell a point's channels, and its weights and goal, from any others."""
    setting = point.setting
    error = point.setting.error
    # The estimates depend on the power only if the error does. Adding 0.0 turns -0.0 into 0.0.
    estimates = error and (error.as_key(), setting.budget_dbm + 0.0 if error.snr_exponent else 0.0)
    natural = bool(setting.source.matrices and 1 < setting.source.matrices.count <= point.sampling.min_draws)
    goal = setting.goal.recorded() | ({"strongest": setting.strongest} if setting.strongest else {})
    parts = fingerprint(setting.source.key, estimates, natural), fingerprint(setting.weights, goal)
    return [float(int(part[:12], 16)) for part in parts]


@dataclass(frozen=True)
class Precomputed(Configured):
    """Stands in for a scheme at one point. `arrays` has each variable's values by the number of the draw."""

    label: str = ""
    digest: str = ""
    arrays: Any = None
    whole: Any = None  # Each variable as the file has it for this power. It stays in the process that read the file.

    @property
    def name(self) -> str:
        return self.label

    @property
    def key(self) -> str:
        return self.digest

    def only(self, draws: Sequence[int]) -> "Precomputed":
        arrays = {name: {draw: own[draw] for draw in draws} for name, own in self.arrays.items()}
        return replace(self, arrays=arrays, whole=None)

    def in_file_order(self, setting: Setting) -> "Precomputed | None":
        """Return the precoders as meant for a channel file's draws from its first, if the channel is a file."""
        if setting.source.matrices is None:
            return None
        return replace(self, arrays={name: dict(enumerate(array)) for name, array in self.whole.items()})

    def solution(self, setting: Setting, draw: int) -> Solution:
        """Return the draw's precoders as a Solution."""
        if draw not in self.arrays["P"]:
            raise InputError(f"{self.label} holds no precoders for draw {draw}")
        given = {name: own[draw] for name, own in self.arrays.items()}
        link = setting.source.link
        solution: Any = as_solution(given["P"], link.rx_antennas, link.tx_antennas)
        analog = given.get("P_analog")
        if analog is not None:  # Columns of zeros fill the array where a draw uses fewer chains.
            analog = analog[:, analog.any(axis=0)] if analog.any() else None
        return Solution(solution.private, given.get("P_common"), given.get("common_shares"), analog=analog)


class PrecoderFile:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        top = open_file(path)
        wanted = (
            {name: peek(top.fields[name]) for name in (*_AXES, "P_T", "stamp") if name in top.fields}
            if isinstance(top, Fields)
            else {}
        )
        self.variables = {name: found for name, found in wanted.items() if isinstance(found, Numbers)}
        if missing := [name for name in dict.fromkeys(("P", "P_T", "stamp", *wanted)) if name not in self.variables]:
            raise InputError(
                f"{self.name} has no numeric array {missing[0]}: "
                f"it holds {listing(top) if isinstance(top, Fields) else 'one array'}; "
                "save the precoders as P, with P_T and stamp as 'export --channels-only' wrote them"
            )
        self.stamp, self.powers = (self.variables[name].whole().ravel().real for name in ("stamp", "P_T"))
        self._warn_of_ignored_variables(top)
        self._arrays = {name: self._read(name) for name in _AXES if name in self.variables}

    def _warn_of_ignored_variables(self, top: Any) -> None:
        """A saved workspace holds much else. What has a value for each draw, as P has, may be part of the result."""
        shape = self.variables["P"].shape
        leading = shape[:2] if len(shape) == 4 or len(self.powers) > 1 else shape[:1]
        ignored = []
        for name in sorted(set(top.fields) - set(self.variables) - _EXPORTED):
            found = peek(top.fields[name])
            by_draw = isinstance(found, Numbers) and found.shape[: len(leading)] == leading
            if by_draw or _LIKE_A_RESULT.search(name):
                ignored.append(name)
        if ignored:
            warnings.warn(
                f"{self.name} holds {', '.join(ignored)}, which a run ignores. It reads only P, the common precoder "
                "as P_common, common_shares, and the analog matrix as P_analog; rename or remove the others",
                stacklevel=2,
            )

    def _read(self, name: str) -> Array:
        numbers = self.variables[name]
        axes = ("power", "draw", *_AXES[name])
        shape = numbers.shape
        if numbers.padded and shape[0] == len(self.powers):  # MATLAB drops the last axes if they have length 1.
            shape += (1,) * (len(axes) - len(shape))
        if len(shape) == len(axes) - 1 and len(self.powers) == 1:
            shape = (1, *shape)
        if len(shape) != len(axes) or shape[0] != len(self.powers):
            raise InputError(
                f"{name} in {self.name} has shape {numbers.shape}; it must be {' x '.join(axes)}, "
                f"with the {len(self.powers)} powers of P_T"
            )
        return numbers.whole().reshape(shape)

    def objection(self, point: Point) -> str:
        """Return why the file was not made for this point; an empty text if it was."""
        expected = stamp(point)
        if len(self.stamp) != 2 or self.stamp[0] != expected[0]:
            return f"{self.name} was made for other channels: the seed, noise, channel or sampling differs"
        if self.stamp[1] != expected[1]:
            return f"{self.name} was made for other weights or another goal"
        if not np.isclose(self.powers, point.setting.power, rtol=1e-6, atol=0).any():
            held = ", ".join(f"{level:g}" for level in 10 * np.log10(np.abs(self.powers) + 1e-300))
            return f"{self.name} was made for other powers: {held} dB(m), and not {point.setting.budget_dbm:g}"
        return ""

    @property
    def draws(self) -> int:
        """For how many draws it has precoders."""
        return min(len(array[0]) for array in self._arrays.values())

    def at(self, point: Point) -> Precomputed:
        """Return the file's precoders for the point's power, by the numbers of its draws."""
        power = int(np.abs(self.powers / point.setting.power - 1).argmin())
        link = point.setting.source.link
        arrays = {name: array[power] for name, array in self._arrays.items()}
        needed = point.sampling.max_draws
        if (count := self.draws) < needed:
            raise InputError(
                f"{self.name} has too few draws: {count}, where the point may take {needed}; "
                f"compute more, or write 'sampling: {{draws: {count}}}'"
            )
        arrays["P"] = self._without_padding(arrays["P"], link)
        digest = hashlib.sha256(repr([(name, array.shape) for name, array in arrays.items()]).encode())
        for array in arrays.values():
            digest.update(np.ascontiguousarray(array, np.complex128).data)
        draws = list(map(int, point.first_draws(needed)[0]))
        by_draw = {name: dict(zip(draws, array)) for name, array in arrays.items()}
        return Precomputed((), {}, self.name, digest.hexdigest()[:32], by_draw, arrays)

    def _without_padding(self, precoders: Array, link: Link) -> Array:
        """Return draws x tx x stream. The export pads users to equal rows, and columns for those rows are dropped."""
        users = len(link.rx_antennas)
        rows = sum(link.rx_antennas)
        most = max(link.rx_antennas)
        shape = precoders.shape[1:]
        if shape in ((link.tx_antennas, rows), (link.tx_antennas, users)):
            return precoders
        if shape == (link.tx_antennas, users * most):
            real_rows = (np.arange(most) < np.array(link.rx_antennas)[:, None]).ravel()
            if np.abs(precoders[..., ~real_rows]).max() <= _ROUNDING * np.abs(precoders).max():
                return precoders[..., real_rows]
        cure = "Leave out the columns for the zero rows that pad H, and fill a user's unused columns with zeros"
        if shape[::-1] in ((link.tx_antennas, rows), (link.tx_antennas, users)):
            cure = "It looks transposed"
        raise InputError(
            f"{self.name}: for each power and draw, P has shape {shape}; it must be {link.tx_antennas} x {rows} "
            f"(a column for each receive antenna) or {link.tx_antennas} x {users} (one for each user). {cure}"
        )


def precoders_for(point: Point, files: list[PrecoderFile]) -> Precomputed:
    """Return the point's precoders, from the one file that was made for it."""
    objections = [file.objection(point) for file in files]
    if objections.count("") > 1:
        names = ", ".join(file.name for file, objection in zip(files, objections) if not objection)
        raise InputError(f"several files hold precoders for one point: {names}; keep one")
    if "" not in objections:
        nearest = min(objections, key=lambda objection: "other channels" in objection)
        raise InputError(f"{nearest}; export the channels of experiment '{point.experiment}' again")
    return files[objections.index("")].at(point)
