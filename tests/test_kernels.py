"""The compiled kernels against plain NumPy statements of the same maths."""

import itertools

import numba
import numpy as np
import pytest

import precodebench as pb
from precodebench.kernels import lanes, linalg, rates
from precodebench.kernels.beams import receive_directions, regularised_beams
from precodebench.kernels.lanes import WIDTH
from precodebench.kernels.matrix import keep_until_here, new_pool, view, zeros
from precodebench.kernels.packing import pack, unpack
from precodebench.kernels.subspaces import row_space
from precodebench.kernels.waterfilling import water_fill
from precodebench.solvers.problem import reduce
from precodebench.solvers.search.batches import kernel_inputs
from precodebench.solvers.search.design import Design
from precodebench.solvers.search.uncertainty import sample_channels

from .support import rayleigh, water_filled_rate


@numba.njit
def algebra(a, products, inverses, rotated, log_dets):
    pool, given = new_pool(), view(a)
    linalg.multiply(view(products), given, given.H)
    square = zeros(pool, given.zero, given.rows, given.rows)
    linalg.set_diagonal(square, lanes.real(given.zero) + 1.0)
    linalg.add_gram(square, given)
    view(log_dets)[0] = linalg.invert(view(inverses), square, square)
    linalg.orthogonalise(view(rotated), given.rows, 1e-14)
    keep_until_here(pool)


@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (4, 5), (19, 19)])
def test_every_lane_does_its_own_linear_algebra(shape):
    a = pb.complex_normal(np.random.default_rng(0), WIDTH, *shape) * np.logspace(-3, 2, WIDTH)[:, None, None]
    gram = a @ a.conj().swapaxes(1, 2)
    products, inverses, rotated, log_dets = pack(0 * gram), pack(0 * gram), pack(a), np.zeros((1, 1, WIDTH))
    algebra(pack(a), products, inverses, rotated, log_dets)
    np.testing.assert_allclose(unpack(products), gram, rtol=1e-10)
    np.testing.assert_allclose(unpack(inverses), np.linalg.inv(np.eye(shape[0]) + gram), atol=1e-10)
    np.testing.assert_allclose(log_dets[0, 0], np.linalg.slogdet(np.eye(shape[0]) + gram)[1], atol=1e-10)
    norms = -np.sort(-np.linalg.norm(unpack(rotated), axis=1))[:, : min(shape)]
    np.testing.assert_allclose(norms, np.linalg.svd(a, compute_uv=False), rtol=1e-10)


@numba.njit
def objective(layout, paths, anchor, point, gradient, value, linearised):
    pool, x = new_pool(), view(point)
    state = rates.new_objective(pool, layout, view(paths), linearised)
    rates.measure(state, view(anchor), 1.0 / linalg.dot(view(anchor), view(anchor)), np.bool_(True))
    gain = 1.0 / linalg.dot(x, x)
    rates.measure(state, x, gain, np.bool_(False))
    view(value)[0] = rates.combine(state)
    rates.differentiate(state, x, gain, view(gradient))
    keep_until_here(pool)


def plain_objective(design, bases, anchor, point, linearised):
    """The paper's rates, with the corrected tangents; the minimum is smoothed with rho = 1 and mu = 1/K."""
    users = design.problem.users

    def covariances(channel, x):
        beams = [channel @ basis @ x[:, span] / np.linalg.norm(x) for basis, span in zip(bases, design.spans)]
        parts = [beam @ beam.conj().T for beam in beams]
        private = np.eye(len(channel)) + sum(parts[:users])
        return [private - part for part in parts[:users]], private, private + parts[users]

    def subtracted(now, then):
        if not linearised:
            return np.linalg.slogdet(now)[1]
        return np.linalg.slogdet(then)[1] + np.trace(np.linalg.solve(then, now - then)).real

    values = []
    for sample in design.channel.reshape(-1, *design.problem.channel.shape):
        private_rates, common_rates = [], []
        for user, channel in enumerate(np.split(sample, design.problem.edges[1:-1])):
            (others, private, total), (old_others, old_private, _) = (covariances(channel, x) for x in (point, anchor))
            private_rates.append(np.linalg.slogdet(private)[1] - subtracted(others[user], old_others[user]))
            common_rates.append(np.linalg.slogdet(total)[1] - subtracted(private, old_private))
        smooth = -np.log(np.mean(np.exp(-np.array(common_rates))))
        values.append(design.problem.weights @ private_rates + design.common_weight * smooth)
    return np.mean(values)


@pytest.mark.parametrize(("linearised", "common", "variance"), [*itertools.product([False, True], [0, 2], [None, 0.1])])
def test_the_objective_and_its_gradient_match_numpy_and_finite_differences(linearised, common, variance):
    rng = np.random.default_rng(1)
    problem = reduce(rayleigh(1, [2, 3, 2], 9), 5.0, np.array([0.2, 0.5, 0.3]))
    design = Design(problem, [*problem.ranks, common], problem.weights, sample_channels(problem, variance, 3))
    bases = np.array([design.sns_bases(order) for order in itertools.permutations(range(3))])[:WIDTH]
    draws = pb.complex_normal(rng, 3, len(bases), problem.size, int(design.blocks[-1]))
    (_, layout, paths, anchor), (*_, point), (*_, move) = (kernel_inputs(design, bases, x, False) for x in draws)
    gradient, value = np.zeros_like(point), np.zeros((1, 1, WIDTH))
    objective(layout, paths, anchor, point, gradient, value, linearised)
    for lane, own in enumerate(bases):
        at, x, d, g = (unpack(packed)[lane] for packed in (anchor, point, move, gradient))
        below, middle, above = (plain_objective(design, own, at, x + t * d, linearised) for t in (-1e-5, 0, 1e-5))
        assert value[0, 0, lane] == pytest.approx(middle, abs=1e-11)
        assert np.vdot(g, d).real == pytest.approx((above - below) / 2e-5, abs=1e-7)


@pytest.mark.parametrize("tx_antennas", [4, 9])
def test_the_starting_beams_match_numpy(tx_antennas):
    problem = reduce(rayleigh(3, [1, 3, 2], tx_antennas), 50.0, np.ones(3) / 3)
    channel, loading = problem.channel, 6 * np.eye(problem.size)
    inverse = np.linalg.inv(loading + channel.conj().T @ channel)
    expected = [np.linalg.eigh(h @ inverse @ h.conj().T)[1][:, ::-1].conj().T @ h for h in problem.channels]
    streams = receive_directions(channel, problem.edges)
    for found, row in zip(streams, np.vstack(expected)):  # Equal up to a phase.
        np.testing.assert_allclose(np.outer(found, found.conj()), np.outer(row, row.conj()), atol=1e-9)

    weights = np.array([[1.0, 2, 0, 3, 0, 4], [0, 0, 0, 0, 0, 0]])
    beams, served = regularised_beams(streams, weights, 6.0), streams[weights[0] > 0]
    plain = np.linalg.solve(loading + served.conj().T @ served, served.conj().T)
    plain *= np.sqrt([0.1, 0.2, 0.3, 0.4]) / np.linalg.norm(plain, axis=0)
    np.testing.assert_allclose(beams[0][:, weights[0] > 0], plain, atol=1e-12)
    assert not beams[0][:, weights[0] == 0].any() and not beams[1].any()


@pytest.mark.parametrize("power", [1e-3, 1.0, 1e6])
def test_water_filling_matches_bisection(power):
    gains = np.random.default_rng(2).exponential(size=7)
    powers = water_fill(gains, np.ones(7), np.array([power]))[0]
    assert powers.sum() == pytest.approx(power, rel=1e-12)
    assert np.log2(1 + gains * powers).sum() == pytest.approx(water_filled_rate(gains, power), rel=1e-9)


def test_the_row_space_keeps_a_faint_user_and_drops_a_repeated_one():
    first, second = rayleigh(3, [2, 3], 12)
    stacked = np.vstack([first, 1e-9 * second, 3 * first])
    basis, reduced = row_space(stacked, np.array([0, 2, 5, 7]))
    np.testing.assert_allclose(basis @ basis.conj().T, np.eye(5), atol=1e-13)
    np.testing.assert_allclose(reduced @ basis, stacked, rtol=1e-10)
