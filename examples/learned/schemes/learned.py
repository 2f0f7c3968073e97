from pathlib import Path

import numpy as np
import torch
from power_network import PowerNetwork

import precodebench as pb


class Learned(pb.Scheme):
    """A network for four single-antenna users, trained by train.py."""

    data_files = ("learned.pt",)

    def __init__(self) -> None:
        super().__init__()
        self._network = PowerNetwork(users=4)
        self._network.load_state_dict(torch.load(Path(__file__).with_name("learned.pt"), weights_only=True))

    def solve_batch(self, channels: list[pb.Array], P_T: float, weights: pb.Array) -> torch.Tensor:
        if [user.shape[1] for user in channels] != [1, 1, 1, 1]:
            raise pb.NotApplicable("it was trained for four single-antenna users")
        return self._network(torch.tensor(np.concatenate(channels, axis=1), dtype=torch.complex64), P_T)
