"""A network that chooses 2K powers, from which the beams follow.

Optimal linear precoders for single-antenna users have this form (Björnson, Bengtsson and Ottersten,
"Optimal multiuser transmit beamforming: a difficult problem with a simple solution structure", 2014).
"""

import torch


class PowerNetwork(torch.nn.Module):
    def __init__(self, users: int, width: int = 128) -> None:
        super().__init__()
        self.layers = torch.nn.Sequential(
            torch.nn.Linear(2 * users**2, width),
            torch.nn.ReLU(),
            torch.nn.Linear(width, width),
            torch.nn.ReLU(),
            torch.nn.Linear(width, 2 * users),
        )

    def forward(self, H: torch.Tensor, P_T: float) -> torch.Tensor:
        """Channels (draws x K x N) to precoders (draws x N x K)."""
        gram, eye = P_T * H @ H.mH, torch.eye(H.shape[1])
        features = torch.cat([gram.abs() / P_T / 4, 2 * torch.linalg.inv(eye + gram).abs().sqrt()], 1).flatten(1)
        uplink, downlink = self.layers(features).unflatten(1, (2, -1)).softmax(-1).unbind(1)
        beams = H.mH @ torch.linalg.inv(eye + uplink[:, :, None] * gram)
        return beams / torch.linalg.vector_norm(beams, dim=1, keepdim=True) * (P_T * downlink[:, None] + 1e-12).sqrt()
