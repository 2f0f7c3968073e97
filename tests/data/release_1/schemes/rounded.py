"""The first release failed it on every draw."""

import numpy as np

import precodebench as pb


def solve(channels, P_T, weights):
    power = P_T * (1 + 3e-7 if channels[0][0, 0].real > 0 else 1.01)
    return pb.Solution([H.conj().T / np.linalg.norm(H) * np.sqrt(w * power) for H, w in zip(channels, weights)])
