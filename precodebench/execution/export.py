"""Draws and precoders as .npz or .mat files."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, NotApplicable, RunError
from ..scenario.model import Point
from ..solution import Array, Solution
from ..support import limits
from ..support.names import unused
from .task import Contestant, cause_of


def export_point(point: Point, draws: int, path: Path) -> list[str]:
    """Solve the first draws again and save them. Returns a line for each solve that gave no precoders.

    Users are padded with zero rows, and precoders with zero columns, to a common size.
    """
    if path.suffix not in (".npz", ".mat"):
        raise InputError(f"{path} must end in .npz or .mat")
    setting, link = point.setting, point.setting.source.link
    entries = draws * len(link.rx_antennas) * max(link.rx_antennas) * link.tx_antennas
    limits.require_at_most(entries * (2 + len(point.contenders)), limits.CHANNEL_ENTRIES, "exported entries")
    drawn = [setting.draw(index) for index in range(draws)]
    data: dict[str, Any] = {"H": _padded([_padded(draw.true) for draw in drawn])}
    if setting.error:
        data["H_estimate"] = _padded([_padded(draw.estimate) for draw in drawn])
    data |= {"rx_antennas": np.array(link.rx_antennas), "weights": np.array(setting.weights), "P_T": setting.power}
    problems, prefixes = [], list[str]()
    for contender in point.contenders:
        contestant, found = Contestant(contender.scheme), list[Any]()
        for index in range(draws):
            try:
                found.append(contestant.solve(setting, index))
            except Exception as error:
                what = "does not apply to" if isinstance(error, NotApplicable) else "failed on"
                problems.append(f"{contender.label} {what} draw {index}: {cause_of(error)}")
                found.append(None)
        prefixes.append(unused(_identifier(contender.label), prefixes).replace("-", "_"))
        data |= {f"{prefixes[-1]}_{name}": array for name, array in _fields(found, point).items()}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _save(path, data)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from error
    return problems


def _identifier(label: str) -> str:
    """A name that MATLAB accepts. Hyphens stand for underscores until it is known to be unique."""
    name = "".join(letter if letter.isascii() and letter.isalnum() else "-" for letter in label)[:40]
    return name if name[0].isalpha() else f"x{name}"


def _padded(arrays: list[Array]) -> Array:
    result = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)), complex)
    for index, array in enumerate(arrays):
        result[index][tuple(slice(length) for length in array.shape)] = array
    return result


def _fields(found: list[Any], point: Point) -> dict[str, Array]:
    weights, antennas = point.setting.weights, point.setting.source.link.tx_antennas
    users, nothing = len(weights), np.zeros((antennas, 1))
    solutions = [pair[0] if pair else Solution([nothing] * users) for pair in found]
    return {
        "private": _padded([_padded([np.asarray(p) for p in s.private]) for s in solutions]),
        "common": _padded([nothing if s.common is None else np.asarray(s.common) for s in solutions]),
        "common_shares": np.array([weights if s.common_shares is None else s.common_shares for s in solutions]),
        "encoding_order": np.array([[-1] * users if s.encoding_order is None else s.encoding_order for s in solutions]),
        "user_rates": np.array([pair[1].user_rates if pair else [np.nan] * users for pair in found]),
    }


def _save(path: Path, data: dict[str, Any]) -> None:
    if path.suffix == ".npz":
        np.savez_compressed(path, **data)
    else:
        from scipy.io import savemat

        savemat(path, data, do_compression=True)
