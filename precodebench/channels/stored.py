"""A scenario's `channel: {file: ...}`: which users are served together, and what the numbers are keyed on."""

import hashlib
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..solution import Array
from ..support import limits
from ..support.digests import fingerprint
from .axes import BLOCK_ENTRIES, INDEPENDENT_AXES, Grid
from .content import Cells, Content, Numbers, flattened, joined, select
from .files import open_file
from .matrices import Matrices, require_finite
from .order import DrawLayout

HELD_ENTRIES = 2**21  # A file of up to this many is kept in memory.
_PROBES = 64
_DEPENDENT = (
    "The channel file has no independent axis. Its intervals treat neighbouring subcarriers or snapshots as "
    "independent, so they are too narrow."
)


def load_matrices(
    paths: list[Path],
    variable: Any = None,
    axes: list[str] | None = None,
    cell_axes: list[str] | None = None,
    users_per_draw: int | None = None,
    conjugate: bool = False,
    normalise: bool = False,
    skip_silent_users: bool = False,
) -> Matrices:
    """`axes` names the axes of the numeric arrays; `cell_axes` those of the cells around them, if any."""
    shapes, arrays = _arrays(paths, variable)
    entries, grid = sum(array.size for array in arrays), Grid(arrays, shapes, len(paths), axes, cell_axes)
    users, remarks = np.arange(len(grid.rx_antennas)), list[str]()
    scanned = entries <= limits.CHANNEL_ENTRIES or normalise or skip_silent_users
    if scanned:
        energies, silences = _survey(grid)
        users, remarks = _heard(grid, silences, skip_silent_users, users_per_draw is not None)
    draws = _Draws(grid, users, users_per_draw)
    if scanned:
        gain = (
            float(energies[users].sum()) / np.take(grid.rx_antennas, users).sum() / grid.tx_antennas / grid.starts[-1]
        )
        digest = draws.scan(keep=entries <= HELD_ENTRIES)
    else:  # Too large to read for its key alone.
        probes = np.array([draws.read(index) for index in draws.layout.order(0, min(_PROBES, draws.layout.count))])
        stamps = [(path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
        gain = float(np.mean(np.abs(probes) ** 2))
        digest = fingerprint(stamps, variable, axes, cell_axes, users_per_draw, hashlib.sha256(probes.data).hexdigest())
        if not np.add.reduceat(np.abs(probes).sum(axis=2), np.cumsum([0, *draws.rx_antennas[:-1]]), axis=1).all():
            warnings.warn("some users of the channel file have no channel; see skip_silent_users", stacklevel=2)
    if normalise and not 0 < gain < math.inf:
        raise InputError("the channel is zero throughout, or overflows, so it cannot be normalised; check 'variable'")
    factor = gain**-0.5 if normalise else 1.0

    def read(index: int) -> Array:
        return factor * (draws.read(index).conj() if conjugate else draws.read(index))

    was_reversed = paths[0].suffix.lower() == ".mat" and not arrays[0].padded
    return Matrices(
        read,
        draws.layout,
        draws.rx_antennas,
        grid.tx_antennas,
        digest + " conjugate" * conjugate + " normalise" * normalise,
        gain * factor**2,
        max(array.rounding for array in arrays),
        (*remarks, *[_DEPENDENT] * draws.layout.has_no_independent_axis),
        ("the axes of a plain HDF5 file are no longer reversed",) * was_reversed,
    )


def _arrays(paths: list[Path], variable: Any) -> tuple[list[tuple[int, ...]], list[Numbers]]:
    """The shapes of the cells in each file, and the arrays of all files."""
    shapes, arrays, held, total = None, list[Numbers](), 0, 0
    for path in paths:
        try:
            found, own = _chosen(open_file(path), variable)
        except InputError as error:
            raise InputError(
                f"{path.name}: {error}" if len(paths) > 1 and path.name not in str(error) else str(error)
            ) from None
        if shapes not in (None, found):
            raise InputError(
                f"{path.name} has cells of shape {found}, but {paths[0].name} has {shapes}; make them alike"
            )
        shapes, held = found, held + sum(array.size for array in own if not array.on_disk)
        limits.require_at_most(held, limits.CHANNEL_ENTRIES, "channel entries in formats that are read whole")
        arrays += own
        total += sum(array.size for array in own)
    limits.require_at_most(total, limits.STORED_ENTRIES, "channel entries")
    if total <= HELD_ENTRIES:
        arrays = [replace(array, read=array.whole().__getitem__) for array in arrays]
    return shapes or [], arrays


def _chosen(top: Content, variable: Any) -> tuple[list[tuple[int, ...]], list[Numbers]]:
    if isinstance(variable, dict):
        (shapes, real), (others, imaginary) = (_chosen(top, variable[part]) for part in ("real", "imag"))
        if shapes != others:
            raise InputError(f"real has cells of shape {shapes}, but imag has {others}; make them alike")
        return shapes, list(map(joined, real, imaginary))
    if isinstance(variable, list):
        return flattened(Cells((len(variable),), [select(top, name) for name in variable]))
    return flattened(select(top, variable), variable or "the variable")


def _survey(grid: Grid) -> tuple[Array, Array]:
    """Each user's energy, and the number of draws in which it is zero."""
    count, rows = len(grid.rx_antennas), np.array(grid.rx_antennas)
    energies, silences = np.zeros(count), np.zeros(count, np.int64)
    for users in _batches(np.arange(count), rows.max() * grid.tx_antennas):
        edges = np.cumsum(rows[users]) - rows[users]
        for column, slab in grid.blocks(int(rows[users].sum()) * grid.tx_antennas):
            block = grid.read(column, slab, users).view(np.float64)
            own = np.add.reduceat(np.einsum("ijk,ijk->ij", block, block), edges, axis=1)
            energies[users] += own.sum(axis=0)
            silences[users] += (own == 0).sum(axis=0)
    return energies, silences


def _batches(items: Array, entries: int) -> list[Array]:
    """Runs along the last axis that fill about a block, if each item takes that many entries."""
    step = max(BLOCK_ENTRIES // entries, 1)
    return [items[..., first : first + step] for first in range(0, items.shape[-1], step)]


def _heard(grid: Grid, silences: Array, skip: bool, grouped: bool) -> tuple[Array, list[str]]:
    """The users to keep. Where others can take its place, one that is silent in any draw is left out."""
    silent, users = silences >= (1 if grouped else grid.starts[-1]), np.arange(len(silences))
    if skip and silent.all():
        raise InputError(
            "skip_silent_users leaves no user: every channel is zero in some draw; check 'variable' and 'axes'"
        )
    remarks = [f"skip_silent_users left out {silent.sum():,} of the file's {len(users):,} users."] * (
        skip and bool(silent.any())
    )
    if silent.any() and not skip:
        cure = "add 'skip_silent_users: true' to leave them out"
        remarks = [f"{silent.sum():,} of the file's {len(users):,} users have a channel of zeros; {cure}."]
    if partly := int((silences[~silent] > 0).sum()):
        remarks.append(f"{partly:,} users have a channel of zeros in some draws only, which skip_silent_users keeps.")
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return users[~silent] if skip else users, remarks


class _Draws:
    """The file's users, a group at a time. With G groups, group g has the users g, g + G, g + 2G, ...

    Neighbours in a file are often neighbours on the ground, which would make poor company.
    """

    def __init__(self, grid: Grid, users: Array, count: int | None) -> None:
        sizes = np.take(grid.rx_antennas, users)
        if count and (count > len(users) or sizes.min() < sizes.max()):
            raise InputError(
                f"users_per_draw needs at least {count} users, all of one shape; the file has {len(users)}"
            )
        count = count or len(users)
        self.grid, self.groups, self.rx_antennas = grid, len(users) // count, tuple(sizes[:count].tolist())
        self.members, self.held = users[: self.groups * count].reshape(count, -1), np.zeros(0)
        inner = [
            (
                *((tile.shape[axis], tile.names[axis] in INDEPENDENT_AXES) for axis in tile.draw_axes),
                (self.groups, True),
            )
            for tile in grid.rows[0]
        ]
        cells = tuple((length, name in INDEPENDENT_AXES) for length, name in grid.cell_axes)
        self.layout = DrawLayout(cells, tuple(inner[:1] if len(set(inner)) == 1 else inner))

    def read(self, index: int) -> Array:
        if self.held.size:
            return self.held[index]
        draw, group = divmod(int(index), self.groups)
        return require_finite(self.grid.read(*self.grid.place(draw), self.members[:, group]), index)[0]

    def scan(self, keep: bool) -> str:
        """Check every draw, and return their digest."""
        digest, kept, done = hashlib.sha256(), [], 0
        for block in self._blocks():
            digest.update(require_finite(block, done).data)
            done += len(block)
            kept += [block] * keep
        self.held = np.concatenate(kept) if keep else self.held
        return digest.hexdigest()

    def _blocks(self) -> Iterator[Array]:
        shape = (sum(self.rx_antennas), self.grid.tx_antennas)
        for column, slab in self.grid.blocks(self.groups * math.prod(shape)):
            for members in _batches(self.members, math.prod(shape)):
                block = self.grid.read(column, slab, members.ravel())
                if self.groups > 1:
                    block = block.reshape(len(block), *members.shape, -1).swapaxes(1, 2)
                yield np.ascontiguousarray(block).reshape(-1, *shape)
