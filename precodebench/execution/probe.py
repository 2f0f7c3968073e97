"""Scoring other readings of a scheme's precoders, to tell a slip of convention from a poor scheme."""

import contextlib
import json
from typing import Any

import numpy as np

from ..results.record import SOLVED, Record
from ..scenario.model import Setting
from ..solution import Solution
from ..support.returns import mapped
from .task import Contestant

CONJUGATE, TRANSPOSE = "conjugate", "transpose"


def probed(contestant: Contestant, setting: Setting, record: Record) -> Record:
    """The record, with the WSR under each other reading as its details."""
    found = {}
    with contextlib.suppress(Exception):
        if record.status == SOLVED:
            solution, draw = contestant.solve(setting, record.draw).solution, setting.draw(record.draw)
            readings: dict[str, Any] = {CONJUGATE: mapped(solution, np.conj)}
            if isinstance(solution, Solution) and solution.common is None and not solution.layers:
                matrix = np.hstack(readings[CONJUGATE].private).conj()
                readings |= {TRANSPOSE: matrix.T} if matrix.shape == (sum(map(len, draw.true)),) * 2 else {}
            for name, reading in readings.items():
                found[name] = contestant.scored(setting, record.draw, draw, reading).rates.wsr
    return record._replace(details=json.dumps(found))
