"""The local search on hard problems, against closed forms, CVXPY and its own results under other limits."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import precodebench as pb
from precodebench import solvers
from precodebench.inputs import possible_channels
from precodebench.solvers.problem import reduce
from precodebench.solvers.search import many_groups
from precodebench.standard.tracks import checked_track

from ..support import rayleigh, scheme
from .test_goals import value

PER_ANTENNA = "per-antenna"


def near_and_far(seed, users, antennas):
    """Single-antenna users whose gains fall by 40 dB in all."""
    return [h * gain for h, gain in zip(rayleigh(seed, [1] * users, antennas), np.logspace(0, -2, users))]


def sent(solution):
    return np.hstack([*solution.private, *([] if solution.common is None else [solution.common])])


@pytest.mark.parametrize("name", ["noma", "rsma-layers"])
@pytest.mark.parametrize("share", [0.2, 0.9, 0.999])
def test_a_floor_on_a_far_user_gives_the_degraded_channels_capacity(name, share):
    power, far = 1e3, 1e-4
    floor = share * np.log2(1 + power * far)
    near_power = ((1 + power * far) / 2**floor - 1) / far
    best = (np.log2(1 + near_power) + floor) / 2
    channels = [np.ones((1, 1)), np.full((1, 1), far**0.5)]
    assert value(name, channels, power, [1, 1], pb.Goal(min_rates=[0, floor])) == pytest.approx(best, rel=1e-5)


def test_noma_balances_a_long_degraded_chain():
    gains, rate = np.logspace(0, -4, 7), 0.4
    power = 0.0
    for gain in gains:
        power += (2**rate - 1) * (power + 1 / gain)
    channels = [np.full((1, 1), gain**0.5) for gain in np.random.default_rng(0).permutation(gains)]
    assert value("noma", channels, power, np.ones(7), pb.Goal("max-min")) == pytest.approx(rate, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "rx_antennas"), [("rsma-opt", [1, 1, 1]), ("noma", [1, 1, 1]), ("linear-opt", [2, 2])]
)
def test_floors_at_the_schemes_own_max_min_rate_are_met(name, rx_antennas):
    instance = rayleigh(3, rx_antennas, 2), 1e4, np.ones(len(rx_antennas))
    edge = value(name, *instance, pb.Goal("max-min"))
    assert value(name, *instance, pb.Goal(min_rates=edge)) >= edge * (1 - 1e-6)


def test_single_antenna_max_min_has_a_proof_and_so_has_infeasibility():
    channels, goal = near_and_far(4, 4, 3), pb.Goal("max-min", antenna_groups=PER_ANTENNA)
    solution = scheme("linear-opt").solve(channels, 1e4, np.ones(4), goal=goal)
    edge = pb.evaluate(channels, solution, np.ones(4), 1e4, goal).value
    assert solution.converged and 0 <= solution.gap < 1e-6 * edge
    assert scheme("rsma-opt").solve(channels, 1e4, np.ones(4), goal=goal).gap is None
    with pytest.raises(pb.Infeasible, match="duality"):
        scheme("linear-opt").solve(channels, 1e4, np.ones(4), goal=pb.Goal("wsr", 1.001 * edge, PER_ANTENNA))


@pytest.mark.parametrize("name", ["linear-opt", "rsma-opt", "sns-direct", "noma"])
@pytest.mark.parametrize("idle", [{"max_streams": 2}, {"antenna_groups": [5]}, {"min_rates": [0.01, 0]}])
def test_a_limit_that_does_not_bind_changes_nothing(name, idle):
    instance = rayleigh(5, [2, 1], 5), 100.0, [2, 1]
    free, limited = (scheme(name).solve(*instance, goal=goal) for goal in (pb.Goal(), pb.Goal(**idle)))
    np.testing.assert_array_equal(sent(free), sent(limited))


@pytest.mark.parametrize("name", ["linear-opt", "rsma-opt", "noma"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_lower_floors_never_give_less(name, seed):
    instance = near_and_far(seed, 3, 3), 1e4, np.ones(3)
    edge = value(name, *instance, pb.Goal("max-min"))
    values = [value(name, *instance, pb.Goal(min_rates=share * edge)) for share in (0.99, 0.8, 0.5, 0.1, 0)]
    assert values[0] >= 0.99 * edge
    assert all(looser >= tighter * (1 - 1e-4) for tighter, looser in itertools.pairwise(values))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_overloaded_linear_precoding_is_as_good_as_wmmse_on_every_subset_of_users(seed):
    channels, users = rayleigh(seed, [1] * 10, 3), 10
    subsets = ([channels[user] for user in subset] for subset in itertools.combinations(range(users), 3))
    best = max(solvers.wmmse_precoders(subset, 100.0, np.ones(3), 1e-6, 500).trace[-1] for subset in subsets)
    assert users * value("linear-opt", channels, 100.0, np.ones(users), pb.Goal()) >= best * (1 - 1e-4)


@pytest.mark.parametrize("name", ["linear-opt", "rsma-opt"])
def test_effort_tries_more_and_loses_nothing(name):
    instance = rayleigh(6, [1] * 8, 3), 100.0, np.ones(8), pb.Goal()
    assert value(name, *instance, effort=3) >= value(name, *instance) * (1 - 1e-5)
    with pytest.raises(pb.InputError, match="effort"):
        pb.get_scheme(name, effort=0)


@pytest.mark.slow
@pytest.mark.parametrize("number", [64, 70, 100])
def test_noma_is_no_worse_than_one_user_alone_under_per_antenna_limits(number):
    """Alone, a user's best beam has every antenna at its limit, in phase at the receiver."""
    instance = checked_track("per-antenna").instance(number)
    antennas = instance.channels[0].shape[1]
    alone = max(np.log2(1 + instance.P_T / antennas * np.abs(channel).sum() ** 2) for channel in instance.channels)
    reached = instance.evaluate(scheme("noma").solve(*instance[:3], goal=instance.goal)).sum_rate
    assert reached > alone * (1 - 1e-6)


@pytest.mark.slow
def test_effort_exchanges_users_on_a_massive_array():
    """A separate search over user sets, with L-BFGS on the powers of the dual uplink, reached this value."""
    instance = checked_track("massive").instance(72)
    assert instance.evaluate(scheme("linear-opt", effort=20).solve(*instance[:3])).value > 3.415101 * (1 - 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "goal"),
    [
        ("noma", {}, pb.Goal()),
        ("noma", {}, pb.Goal("max-min")),
        ("rsma-layers", {"subsets": [[0, 1], [2, 3]]}, pb.Goal("max-min")),
    ],
)
def test_effort_makes_a_search_over_layers_take_more_steps(name, options, goal):
    instance = rayleigh(6, [1] * 4, 3), 100.0, np.arange(1.0, 5)
    usual, thorough = (
        pb.get_scheme(name, effort=effort, **options).solve(*instance, goal=goal).value_trace for effort in (1, 5)
    )
    assert len(thorough) > len(usual)
    assert thorough[-1] >= usual[-1] * (1 - 1e-5)


@pytest.mark.parametrize("goal", [pb.Goal(), pb.Goal("max-min"), pb.Goal(min_rates=3), pb.Goal("wsr", None, [1, 3])])
def test_a_search_that_is_cut_short_says_so(goal):
    instance = rayleigh(7, [2, 2, 2], 4), 1e4, np.ones(3)
    assert scheme("linear-opt").solve(*instance, goal=goal).converged
    assert not scheme("linear-opt", max_iterations=3).solve(*instance, goal=goal).converged


@pytest.mark.parametrize(("rx_antennas", "floors"), [([1] * 4, None), ([1] * 4, [0, 0, 1.0, 0.3]), ([2, 1, 2], None)])
def test_prices_on_many_groups_reach_what_the_general_search_does(rx_antennas, floors, monkeypatch):
    users = len(rx_antennas)
    channels = [h * gain for h, gain in zip(rayleigh(8, rx_antennas, 10), np.logspace(0, -1.3, users))]
    instance = channels, 20.0, np.ones(users), pb.Goal(min_rates=floors, antenna_groups=[2] * 5)
    general = value("linear-opt", *instance)
    monkeypatch.setattr(many_groups, "LEAST_SIZE", 1)
    assert value("linear-opt", *instance) == pytest.approx(general, rel=1e-4)


def test_one_user_of_a_thousand_antennas_gets_equal_gain_transmission():
    channels = rayleigh(9, [1], 1024)
    best = np.log2(1 + np.linalg.norm(channels[0].reshape(64, 16), axis=1).sum() ** 2 / 64)
    assert value("linear-opt", channels, 1.0, [1], pb.Goal(antenna_groups=[16] * 64)) == pytest.approx(best, rel=1e-6)
    channels = rayleigh(9, [1, 1], 512)
    goal = pb.Goal(antenna_groups=[4] * 128)
    assert value("linear-opt", channels, 0.01, [1, 1], goal) > value("bd", channels, 0.01, [1, 1], goal) > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_energy_efficiency_with_every_rate_at_its_floor_takes_the_least_power(seed):
    channels, sinr = near_and_far(seed, 3, 4), 15.0
    rows, beams = np.vstack(channels), cp.Variable((4, 3), complex=True)
    heard = rows @ beams
    cones = [
        cp.norm(cp.hstack([heard[k, j] for j in range(3) if j != k] + [1])) <= cp.real(heard[k, k]) / sinr**0.5
        for k in range(3)
    ]
    least = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), cones).solve(solver="CLARABEL") ** 2
    goal = pb.Goal("energy-efficiency", 4.0, circuit_power=1.0)
    # Only the farthest user counts, and more than its floor is not worth the power.
    assert value("linear-opt", channels, 3 * least, [0, 0, 1], goal) == pytest.approx(12 / (least + 1), rel=1e-4)


@pytest.mark.parametrize("name", ["linear-opt", "rsma-opt"])
@pytest.mark.parametrize("ergodic", [True, False])
def test_robust_floors_hold_on_channels_that_the_search_never_saw(name, ergodic):
    rng, variance, floor = np.random.default_rng(10), np.array([0.01, 0.001]), 1.5
    channels = [h * gain for h, gain in zip(rayleigh(10, [1, 1], 3), (1, 0.3))]
    known = {"goal": pb.Goal(min_rates=[0, floor]), "error_variance": variance, "ergodic": ergodic}
    solution = scheme(name, robust=True).solve(channels, 100.0, [9, 1], **known)
    truths = ([h + v**0.5 * pb.complex_normal(rng, 1, 3) for h, v in zip(channels, variance)] for _ in range(1000))
    rates = np.array([pb.evaluate(truth, solution, [9, 1]).user_rates[1] for truth in truths])
    if ergodic:
        assert floor < rates.mean() < 1.1 * floor
    else:
        assert (rates >= floor).mean() > 0.95


def test_samples_follow_the_law_that_the_run_supplies():
    channels = rayleigh(11, [1, 2], 3)
    problem = reduce(channels, 4.0, np.array([0.2, 0.8]))
    token = possible_channels.set(lambda count: [np.array([3 * h] * count) for h in channels])
    try:
        samples = solvers.sample_channels(problem, 0.1, 5)
    finally:
        possible_channels.reset(token)
    np.testing.assert_allclose(samples, [3 * problem.channel] * 5, atol=1e-12)


def test_the_functions_for_plugins_are_the_same_search():
    instance, goal = (rayleigh(12, [1, 1], 2), 50.0, np.array([0.5, 0.5])), pb.Goal("max-min")
    search = solvers.Pursuit(*instance, goal)
    solutions = {
        "linear-opt": search.linear().solution(),
        "rsma-opt": search.rate_splitting(1).solution(),
        "noma": solvers.chain_of_cancellation(search, "auto"),
        "rsma-layers": solvers.split_in_layers(search, None, search.linear().solution),
        "bd": search.block_diagonal().solution(),
    }
    for name, solution in solutions.items():
        assert search.value(solution) == pytest.approx(value(name, *instance, goal), rel=1e-5), name


@pytest.mark.parametrize("prune", [False, True])
def test_sns_gives_up_orders_only_when_asked(prune):
    instance = rayleigh(13, [2, 2, 2], 6), 1e5, np.ones(3)
    orders = itertools.permutations(range(3))
    best = max(scheme("sns", orders=(order,)).solve(*instance).diagnostics["relaxed_wsr"] for order in orders)
    found = scheme("sns", prune_orders=prune).solve(*instance).diagnostics["relaxed_wsr"]
    assert found <= best + 1e-3 and (prune or found >= best - 1e-3)
