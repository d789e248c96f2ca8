import csv
import subprocess
import sys

import gymnasium
import networkx as nx
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from lightforest.environment import as_algorithm
from lightforest.simulation import Arrival, Failures, Trace, Traffic, simulate
from optical_model import ALGORITHMS, Blocked, InvalidInput, Limits, OpticalNetwork, route
from topology_discovery import load_topology

pytestmark = pytest.mark.filterwarnings("ignore:with .* could not be served")

FIXED = load_topology("nsfnet").network(wavelengths=4).with_splitters(["5", "8"])
FLEXIBLE = load_topology("deeprmsa/nsfnet").network(
    fibre_pairs=True, slots=20, transceivers="deeprmsa"
)
RING = OpticalNetwork.from_graph(nx.cycle_graph("abcd"), wavelengths=1)
MIXED, RATES = {1: 2, 4: 1}, range(25, 101)
CUTS = Failures(mtbf=25, mttr=1)
CASES = {
    "unicast": (FIXED, Traffic(), 30, {}),
    "flexible unicast": (FLEXIBLE, Traffic(1, RATES), 40, {}),
    "two paths": (FIXED, Traffic(MIXED), 20, {"limits": Limits(paths=2)}),
    "multicast": (FIXED, Traffic(4, splitters=3), 8, {}),
    "flexible mix": (FLEXIBLE, Traffic(MIXED, RATES), 30, {}),
    "protected": (FIXED, Traffic(MIXED), 8, {"limits": Limits(protection="1+1")}),
    "best effort": (FLEXIBLE, Traffic(MIXED), 15, {"limits": Limits(protection="best-effort")}),
    "failures": (FIXED, Traffic(MIXED), 15, {"failures": CUTS}),
}


@pytest.fixture(autouse=True)
def algorithms_are_put_back():
    before = dict(ALGORITHMS)
    yield
    ALGORITHMS.clear()
    ALGORITHMS.update(before)


def make(network, traffic=Traffic(), load=None, **options):
    name = "lightforest.environment:Routing-v0"
    return gymnasium.make(name, network=network, traffic=traffic, load=load, **options)


def first_allowed(observation, masks):
    return masks.argmax()


def play(env, policy=first_allowed, seed=None):
    """The infos of one episode."""
    (observation, _), infos, truncated = env.reset(seed=seed), [], False
    while not truncated:
        masks = env.action_masks()
        assert observation in env.observation_space
        assert (masks.dtype, masks.shape) == (bool, (env.action_space.n,)) and masks.any()
        observation, reward, terminated, truncated, info = env.step(policy(observation, masks))
        assert (reward, terminated) == (-1 if info["blocked"] else 1, False)
        infos.append(info)
    return infos


def verdicts(infos):
    return [(each["request"].source, each["blocked"], each["cause"]) for each in infos]


def simulated(folder, *arguments, **options):
    simulate(*arguments, request_log=folder / "log.csv", **options)
    rows = csv.DictReader((folder / "log.csv").read_text().splitlines())
    return [(row["source"], row["blocked"] == "1", row["cause"] or None) for row in rows]


def requests(*pairs):
    """They come one after another, and all stay."""
    return Trace(tuple(Arrival(at, 99, a, tuple(b), None) for at, (a, *b) in enumerate(pairs)))


@pytest.mark.slow
@pytest.mark.parametrize(("network", "traffic", "load", "options"), CASES.values(), ids=CASES)
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_has_nothing_to_say(network, traffic, load, options):
    check_env(make(network, traffic, load, **options))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "traffic", "options"),
    [
        (FIXED, Traffic(), {}),
        (FIXED, Traffic(), {"limits": Limits(paths=2)}),
        (FIXED, Traffic(), {"failures": Failures(mtbf=100, mttr=3)}),
        (FLEXIBLE, Traffic(1, RATES), {}),
    ],
    ids=["fixed", "two paths", "failures", "flexible"],
)
def test_the_first_allowed_action_is_ksp_ff(network, traffic, options, tmp_path):
    ours = verdicts(play(make(network, traffic, 35, episode=200, **options), seed=7))
    assert ours == simulated(tmp_path, network, "ksp-ff", traffic, 35, 2000, 7, **options)[:200]
    assert {blocked for _, blocked, _ in ours} == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["multicast", "flexible mix", "protected"])
def test_the_first_forest_is_that_of_ksp_ff(name, tmp_path):
    network, traffic, load, options = CASES[name]

    def only_ksp_ff(observation, masks):
        is_unicast = observation[0] < 0.1 and not options.get("limits", Limits()).protection
        return masks.argmax() if is_unicast else 0

    ours = play(make(network, traffic, load, episode=60, **options), only_ksp_ff, seed=7)
    theirs = simulated(tmp_path, network, "ksp-ff", traffic, load, 600, seed=7, **options)[:60]
    assert [each[:2] for each in verdicts(ours)] == [each[:2] for each in theirs]
    assert {each["blocked"] for each in ours} == {True, False}


@pytest.mark.parametrize(
    ("baseline", "options"),
    [
        ("ksp-ff-hops", {"candidates": "ksp-ff-hops"}),
        ("hslt", {"candidates": ["hslt"]}),
    ],
)
def test_other_candidates_have_their_own_baseline(baseline, options, tmp_path):
    ours = verdicts(play(make(FLEXIBLE, load=40, episode=50, **options), seed=2))
    assert ours == simulated(tmp_path, FLEXIBLE, baseline, Traffic(), 40, 500, seed=2)[:50]


def test_algorithms_that_cannot_honour_a_limit_are_masked():
    env = make(RING, requests("ab"), limits=Limits(max_hops=1))
    env.reset()
    assert env.action_masks().tolist() == [False, True, True, False, False]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "traffic", "load", "options"),
    [
        *CASES.values(),
        (FIXED, Traffic(4), 8, {"failures": CUTS, "candidates": ["hslt", "hierarchy", "last"]}),
        (FLEXIBLE, Traffic(MIXED), 20, {"limits": Limits(max_hops=3)}),
    ],
    ids=[*CASES, "hierarchies", "reach"],
)
def test_a_policy_sees_and_does_the_same_as_an_algorithm(network, traffic, load, options, tmp_path):
    seen = []

    def erratic(observation, masks):
        seen.append((observation.tolist(), masks.tolist()))
        choices = masks.nonzero()[0] if len(seen) % 10 else range(len(masks))
        return choices[int(1000 * observation.sum()) % len(choices)]

    ALGORITHMS["last"] = ALGORITHMS["hslt"].with_slots(lambda free, *_: free[-1])
    trace, options = traffic.trace(network, load, 120), dict(options)
    ours = verdicts(play(make(network, trace, **options), erratic, seed=1))
    seen_in_environment, seen = seen, []
    ALGORITHMS["erratic"] = as_algorithm(erratic, options.pop("candidates", "ksp-ff"))
    assert simulated(tmp_path, network, "erratic", trace, **options) == ours
    assert seen == seen_in_environment
    assert {blocked for _, blocked, _ in ours} == {True, False}


def test_a_policy_keeps_the_number_of_paths_that_it_was_trained_on():
    ALGORITHMS["eighth"] = as_algorithm(lambda _, masks: len(masks) - 1, paths=8)
    ALGORITHMS["fifth"] = as_algorithm(lambda _, masks: len(masks) - 1)
    eighth, fifth = (route(FIXED, "1", ["2"], name).trees for name in ("eighth", "fifth"))
    assert fifth != eighth == route(FIXED, "1", ["2"], "fifth", paths=8).trees


def test_a_policy_is_asked_once_even_if_no_mode_reaches():
    asked, far = [], OpticalNetwork.from_graph(nx.Graph([("a", "b", {"km": 30_000})]), slots=20)
    ALGORITHMS["once"] = as_algorithm(lambda *_: asked.append(1) or 0, ["member-only", "hslt"])
    with pytest.raises(Blocked):
        route(far, "a", ["b"], "once")
    assert asked == [1]


def test_the_observation_is_what_the_manual_says():
    ring = OpticalNetwork.from_graph(nx.cycle_graph("abcd"), wavelengths=4)
    env = make(ring, requests("ab", "ab"))
    env.reset()
    observation, *_ = env.step(0)
    direct = [1, 1, 1 / 5, 1 / 5, 1 / 5, 2 / 4, 1 / 4, 1 / 4, 1 / 2, 3 / 4, 1]
    detour = [1, 1 / 3, 3 / 7, 1 / 5, 1 / 5, 1 / 4, 0, 0, 1 / 2, 1, 1]
    assert observation == pytest.approx([1 / 3, 0, 1 / 16, *direct, *detour, *[0] * 33])


def test_a_masked_action_blocks_and_so_does_a_request_without_candidates():
    env, steps = make(RING, requests(*["ab"] * 4)), []
    env.reset()
    for action in (0, 0, 1, 0):
        allowed, info = env.action_masks().nonzero()[0].tolist(), env.step(action)[4]
        steps.append((allowed, info["cause"], info["spectrum"]))
    assert steps == [([0, 1], None, 1), ([1], "spectrum", 0), ([1], None, 3), ([0], "spectrum", 0)]
    assert RING.utilisation() == 0


def test_episodes_follow_each_other_in_one_run_and_a_seed_repeats_them():
    env = make(FIXED, load=30, episode=20)
    episodes = play(env, seed=3) + play(env)
    assert episodes == play(make(FIXED, load=30, episode=40), seed=3)
    assert play(env, seed=3) == episodes[:20] != play(env, seed=4)


def test_a_reset_within_an_episode_begins_the_next_run(tmp_path):
    env = make(FIXED, load=30, episode=20)
    env.reset(seed=3)
    assert verdicts(play(env)) == simulated(tmp_path, FIXED, "ksp-ff", Traffic(), 30, 200, 3)[20:40]


def test_without_a_seed_each_environment_has_its_own_traffic():
    assert play(make(RING, load=1, episode=3)) != play(make(RING, load=1, episode=3))


def test_a_trace_is_cut_into_episodes_and_then_begins_again(tmp_path):
    (tmp_path / "trace.csv").write_text(
        "time,duration,source,destinations\n0,9,a,b\n1,9,a,b\n2,9,a,b\n"
    )
    env = make(RING, tmp_path / "trace.csv", episode=2)
    episodes = [[info["blocked"] for info in play(env)] for _ in range(3)]
    assert episodes == [[False, False], [True], [False, False]]


@pytest.mark.parametrize("network", [FIXED, FLEXIBLE], ids=["fixed", "flexible"])
def test_the_default_load_leaves_something_to_learn(network):
    blocked = [info["blocked"] for info in play(make(network), seed=1)]
    assert len(blocked) == 1000
    assert 0.01 < np.mean(blocked) < 0.3


def test_environments_run_side_by_side():
    envs = gymnasium.make_vec("Routing-v0", 2, network=RING, load=3, episode=5)
    envs.reset(seed=1)
    blocked = [envs.step(np.argmax(envs.call("action_masks"), 1))[4] for _ in range(20)]
    assert {bool(each["blocked"][0]) for each in blocked if each} == {True, False}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"network": "nsfnet"}, "must be an OpticalNetwork"),
        ({"load": 0}, "the load"),
        ({"episode": 0}, "episode"),
        ({"traffic": requests("ab"), "load": 1}, "its own load"),
        ({"candidates": "hslt"}, "a list of algorithms"),
        ({"candidates": []}, "a list of algorithms"),
        ({"candidates": 5}, "a list of algorithms"),
        ({"candidates": ["nope"]}, "unknown algorithm 'nope'"),
        ({"candidates": ["hslt", "ksp-ff"], "limits": Limits(max_hops=2)}, "ksp-ff cannot honour"),
        ({"limits": Limits(max_hops=2, paths=1)}, "none of the candidates"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(InvalidInput, match=words):
        make(**{"network": RING} | options)


@pytest.mark.parametrize("action", [-1, 5, 0.5, None, np.array([0, 1])])
def test_a_bad_action_is_refused_and_the_request_still_waits(action):
    env = make(RING, requests("ab"))
    env.reset()
    with pytest.raises(InvalidInput, match="from 0 to 4"):
        env.step(action)
    assert not env.step(np.array(0))[4]["blocked"]


def test_a_step_needs_an_episode():
    env = make(RING, load=1, episode=1)
    with pytest.raises(ResetNeeded):
        env.action_masks()
    for _ in range(2):
        with pytest.raises(ResetNeeded):
            env.step(0)
        play(env)


def test_without_gymnasium_the_import_names_the_extra():
    code = "import sys; sys.modules['gymnasium'] = None; import lightforest.environment"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError" in done.stderr and "lightforest[gym]" in done.stderr


@pytest.mark.slow
def test_a_policy_runs_in_workers():
    ALGORITHMS["first"] = as_algorithm(lambda observation, masks: masks.argmax())
    theirs, ours = simulate(FIXED, ["ksp-ff", "first"], Traffic(), 30, 200, workers=2)
    assert ours["blocking"] == theirs["blocking"] > 0
