"""What is scored: a plugin or files of precoders, as an entry of a scenario's `schemes` at each point of the set."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError, NotApplicable
from ..plugins.scan import SCHEME
from ..scenario import settings
from ..scenario.components import Components
from ..scenario.precoder_files import PrecoderFile, precoders_for
from .tracks import PER_LEVEL, TITLE, Track, chosen_tracks

NO_FILE = "no file holds precoders for it"


@dataclass
class Entry:
    """listed: by the track's name and the level's number, what the scenario lists there, without its label.
    reasons: by the track's name, why it is listed at none of its levels.
    is_baseline: whether it is a bundled scheme as the stored table has it.
    """

    label: str
    listed: dict[tuple[str, int], dict[str, Any]] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    is_baseline: bool = False


def plugin_entry(
    components: Components, name: str, options: dict[str, Any], label: str | None, tracks: Sequence[Track]
) -> Entry:
    """Return the entry of a scheme, on the tracks whose sizes it accepts. By default its label shows its options."""
    configured, scheme = components.plugin(SCHEME, name, options)
    chosen = configured.chosen_options
    shown = ", ".join(f"{key}={value}" for key, value in chosen.items())
    entry = Entry(settings.name(label or (f"{configured.name} ({shown})" if chosen else configured.name)))
    entry.is_baseline = configured.is_bundled and not chosen and entry.label == configured.name
    for track in tracks:
        link = track.settings[0].source.link
        try:
            scheme.validate(list(link.rx_antennas), link.tx_antennas)
        except (InputError, NotApplicable) as refusal:
            entry.reasons[track.name] = str(refusal) or "no reason given"
            continue
        for level in range(len(track.settings)):
            entry.listed[track.name, level] = {"name": configured.name, "options": chosen}
    return entry


def file_entry(paths: Sequence[Path], label: str | None, tracks: Sequence[Track]) -> Entry:
    """Return the entry of files of precoders. Each file's stamp tells its track and level."""
    paths = list(dict.fromkeys(path.resolve() for path in paths))
    entry = Entry(settings.name(label or (paths[0].stem if len(paths) == 1 else paths[0].parent.name or "precoders")))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The run reads them again, and then warns.
        files = {path: PrecoderFile(path) for path in paths}
    unplaced = set(files)
    for track in chosen_tracks():
        for level, point in enumerate(track.scenario.points):
            own = [path for path, file in files.items() if not file.objection(point)]
            unplaced -= set(own)
            if own and track in tracks:
                _require_whole_level(point, [files[path] for path in own])
                entry.listed[track.name, level] = {"file": str(own[0])}
    if unplaced:
        raise InputError(
            f"{min(unplaced).name} was made for no track of {TITLE}: its stamp or its P_T differs. "
            "Write the instances with 'score --export DIR', and save P with the P_T and stamp of their file"
        )
    if not entry.listed:
        raise InputError("the files hold precoders for other tracks than those of --track; leave that out")
    entry.reasons = {track.name: NO_FILE for track in tracks if all(name != track.name for name, _ in entry.listed)}
    return entry


def _require_whole_level(point: Any, files: list[PrecoderFile]) -> None:
    """Raise InputError unless one file has precoders of the right shape for all instances of the level."""
    for file in files:
        if file.draws < PER_LEVEL:
            raise InputError(
                f"{file.name} has too few draws: {file.draws}, and a level has {PER_LEVEL}; "
                "fill P with zeros where you have no precoders"
            )
    precoders_for(point, files)
