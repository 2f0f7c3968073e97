"""Keeping the best-known values with their precoders. A value only ever rises, and a bound only falls."""

import contextlib
import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from precodebench.errors import InputError, InvalidSolution
from precodebench.output.spreadsheets import write_csv
from precodebench.referee.arrays import from_text
from precodebench.solution import Array
from precodebench.standard.best_known import file_of, is_above, read_table
from precodebench.standard.claims import Claim, confirmed, read_claims, refereed, write_claims
from precodebench.standard.classes import CAPACITY, is_within
from precodebench.standard.tracks import INSTANCES, Track
from precodebench.support.files import replacing

RESULTS = Path(__file__).resolve().parents[2] / "results" / "standard"
LEAST_GAIN = 1e-6  # A smaller share is rounding. It changes no file, and earns a wider class no precoders of its own.


@dataclass(frozen=True)
class Best:
    """The best precoders of one instance and class, and the method that found them."""

    claim: Claim
    method: str


def precoders_of(track: Track) -> Path:
    """Return the file that has the precoders of all the track's best-known values."""
    return RESULTS / "precoders" / f"{track.name}.npz"


class Book:
    """A track's table and precoders, as they are in the repository until `save`. Keys are (instance, class).

    efforts: the highest at which our own search has run. capacity: by instance, what dirty paper coding reached.
    """

    def __init__(self, track: Track) -> None:
        self.track = track
        self.best: dict[tuple[int, str], Best] = {}
        self.bounds: dict[tuple[int, str], float] = {}
        self.efforts: dict[tuple[int, str], int] = {}
        self.capacity: dict[int, float] = {}
        if file_of(track).exists():
            self._read()

    def _read(self) -> None:
        claims = {(claim.number, claim.value): claim for claim in read_claims(precoders_of(self.track))[1]}
        with file_of(self.track).open(encoding="utf-8", newline="") as file:
            for line in csv.DictReader(file):
                number = int(line["instance"])
                key = number, line["class"]
                self.bounds[key] = float(line["bound"])
                if line["class"] == CAPACITY:
                    self.capacity[number] = float(line["value"])
                else:
                    self.best[key] = Best(claims[number, float(line["value"])], line["method"])
                    self.efforts[key] = int(line["effort"])

    def offer(self, number: int, arrays: dict[str, Array], method: str) -> bool:
        """Keep the precoders for each class in which they are the best so far. Return whether there is one.

        They are first tried without their layers, since a search may end with a layer that carries nothing.
        """
        raised = False
        if arrays["layers"].any():
            private = {name: array[:0] if name.startswith("layer") else array for name, array in arrays.items()}
            with contextlib.suppress(InvalidSolution):  # A floor needs the layers.
                raised = self._keep(number, private, f"{method} without its layers")
        return self._keep(number, arrays, method) or raised

    def _keep(self, number: int, arrays: dict[str, Array], method: str) -> bool:
        instance = self.track.instance(number)
        if not instance.goal.has_floors:  # This halves the files. A floor could be missed by the rounding.
            arrays = {name: a.astype(np.complex64) if np.iscomplexobj(a) else a for name, a in arrays.items()}
        kind, value = refereed(instance, arrays)
        beaten = [
            wider
            for wider in self.track.classes
            if is_within(kind, wider) and ((number, wider) not in self.best or self._gains(value, (number, wider)))
        ]
        self.best |= {(number, wider): Best(Claim(number, value, arrays), method) for wider in beaten}
        return bool(beaten)

    def _gains(self, value: float, key: tuple[int, str]) -> bool:
        return bool(self.track.share(value, self.best[key].claim.value) > 1 + LEAST_GAIN)

    def add_claim(self, claim: Claim, method: str) -> bool:
        """Return whether the claim raised a value. Raise InvalidSolution unless the referee confirms it."""
        confirmed(self.track, claim)
        return self.offer(claim.number, claim.arrays, method)

    def add_search(self, line: dict[str, Any]) -> None:
        """Take in a line of the search's log."""
        number = line["instance"]
        for attempt in line["attempts"]:
            if attempt.get("proves") == CAPACITY:
                self.capacity.setdefault(number, attempt["value"])
            elif attempt["value"] > 0:  # It met the floors.
                self.offer(number, from_text(attempt["precoders"]), attempt["method"])
            for kind in (*self.track.classes, CAPACITY) if "proves" in attempt else ():
                if is_within(kind, attempt["proves"]):
                    self.bounds[number, kind] = min(self.bounds.get((number, kind), np.inf), attempt["bound"])
        for kind in self.track.classes:
            self.efforts[number, kind] = max(self.efforts.get((number, kind), 0), line["effort"])

    def save(self) -> None:
        """Write both files. Nothing is written if an instance is missing, or a value is above its bound."""
        if len(self.capacity) < INSTANCES:
            raise InputError(f"{self.track.name} has values for {len(self.capacity)} instances; finish its search")
        lines: list[list[Any]] = [["instance", "class", "value", "bound", "proven", "method", "effort"]]
        for number in range(INSTANCES):
            for kind in self.track.classes:
                best = self.best[number, kind]
                lines.append([*self._line(number, kind, best.claim.value), best.method, self.efforts[number, kind]])
            lines.append([*self._line(number, CAPACITY, self.capacity[number]), "dpc", None])
        claims = {(best.claim.number, best.claim.value): best.claim for best in self.best.values()}
        ordered = [claims[key] for key in sorted(claims)]
        write_claims(precoders_of(self.track), self.track, ordered, "The best-known precoders")
        with replacing(file_of(self.track)) as file:
            write_csv(file, lines)
        read_table.cache_clear()

    def _line(self, number: int, kind: str, value: float) -> list[Any]:
        bound = self.bounds[number, kind]
        if is_above(self.track, value, bound):
            raise InvalidSolution(f"{self.track.name}, instance {number}: {value} is above the proven bound {bound}")
        return [number, kind, value, bound, not is_above(self.track, bound, value)]
