"""Like most plugins, this one needs neither the bundled solvers nor their kernels."""

import numpy as np

import precodebench as pb


class Mine(pb.Scheme):
    common: float = 0.25

    def solve(self, channels, P_T, weights, error_variance=None):
        beams = [H.conj().T / np.linalg.norm(H) * np.sqrt(w * P_T) for H, w in zip(channels, weights)]
        used = np.random.uniform(0.5, 1) / (1 + (0 if error_variance is None else error_variance.sum()))  # noqa: NPY002
        common = np.full((len(beams[0]), 1), np.sqrt(self.common * P_T / len(beams[0])))
        return pb.Solution([beam * np.sqrt(used * (1 - self.common)) for beam in beams], common)
