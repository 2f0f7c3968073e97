"""Closed-form linear precoders, each n x rows with unit power. Users of weight zero are left out."""

from collections.abc import Iterator

import numpy as np

from ..errors import NotApplicable
from ..kernels.waterfilling import fill
from ..solution import Array
from .problem import Problem, normalised


def _served(problem: Problem) -> Array:
    return problem.channel * (problem.row_weights > 0)[:, None]


def matched_filter(problem: Problem) -> Array:
    """P = c H^H."""
    return normalised(_served(problem).conj().T)


def regularised_inverse(problem: Problem, loading: float = 1.0) -> Array:
    """P = c H^H (H H^H + loading (rows / P_T) I)^-1, through the SVD, which is safe at any rank."""
    left, values, right = np.linalg.svd(_served(problem), full_matrices=False)
    inverted = values / (values**2 + loading * np.count_nonzero(problem.row_weights))
    return normalised((right.conj().T * inverted) @ left.conj().T * (problem.row_weights > 0))


def zero_forcing(problem: Problem) -> Array:
    """The columns of H^+, one stream for each receive antenna, water-filled."""
    served = problem.row_weights > 0
    lengths = np.linalg.norm(problem.channel[served], axis=1, keepdims=True)
    directions = problem.channel[served] / np.where(lengths > 0, lengths, 1)
    rank = np.linalg.matrix_rank(directions, tol=max(1e-10, problem.tolerance))
    if rank < len(directions):
        raise NotApplicable(f"needs independent receive antennas, but {len(directions)} span {rank} dimensions")
    beams, gains = np.zeros(problem.channel.T.shape, complex), np.zeros(len(served))
    inverse = np.linalg.pinv(directions) / lengths.T
    gains[served] = 1 / (np.abs(inverse) ** 2).sum(axis=0)
    beams[:, served] = inverse * np.sqrt(gains[served])
    return fill(beams, gains, problem.row_weights)[0]


def _whitened_beams(problem: Problem, loadings: Array) -> Iterator[tuple[slice, int, Array]]:
    """For each served user, F V: F = (loading I + the others' H^H H)^(-1/2), V the modes of H_k F."""
    for user, rank in enumerate(problem.ranks):
        if problem.weights[user] > 0 and rank:
            top, bottom = problem.edges[user : user + 2]
            others = _served(problem)
            others[top:bottom] = 0
            _, values, right = np.linalg.svd(others, full_matrices=False)
            whitener = right.conj().T / np.sqrt(values**2 + loadings[user])
            modes = np.linalg.svd(problem.channels[user] @ whitener, full_matrices=False)[2][:rank]
            yield slice(top, top + rank), user, whitener @ modes.conj().T


def leakage_beams(problem: Problem) -> Array:
    """The leading generalised eigenvectors of signal against leakage plus noise, with power w_k P_T."""
    precoders = np.zeros(problem.channel.T.shape, complex)
    loadings = np.array(problem.antennas) / np.maximum(problem.weights, 1e-300)
    for columns, user, beams in _whitened_beams(problem, loadings):
        precoders[:, columns] = normalised(beams) * np.sqrt(problem.weights[user])
    return normalised(precoders)


def regularised_block_diagonal(problem: Problem) -> Array:
    """The whitened modes with loading rows / P_T, under one common scale factor."""
    precoders = np.zeros(problem.channel.T.shape, complex)
    loadings = np.full(problem.users, np.count_nonzero(problem.row_weights))
    for columns, _, beams in _whitened_beams(problem, loadings):
        precoders[:, columns] = beams
    return normalised(precoders)
