"""A later release bundles a scheme of this name."""

import numpy as np

import precodebench as pb


def solve(channels, P_T, weights):
    beams = [H.conj().T / np.linalg.norm(H) * np.sqrt(w * P_T) for H, w in zip(channels, weights)]
    return pb.Solution(beams, encoding_order=list(range(len(beams)))[::-1])
