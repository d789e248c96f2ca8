"""The environment. It hands each request of a `Run` to the agent."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from lightforest.environment.menu import Candidate, Menu, Offer
from lightforest.environment.observation import Masks, Observation, observe, size
from lightforest.simulation import Failures, Trace, Traffic, load_trace
from lightforest.simulation.arrivals import Call, named
from lightforest.simulation.run import Run
from lightforest.simulation.setting import Setting, limits_for, load_of
from lightforest.simulation.traffic import finite
from optical_model import ALGORITHMS, Blocked, Demand, InvalidInput, Limits, OpticalNetwork
from optical_model.bulk import BulkRouter, Light
from optical_model.quantities import count
from optical_model.refusals import Cause, main_cause
from optical_model.request import Request
from optical_model.routing import forest_of

Info = dict[str, Any]

_EPISODE = 1000
_BUSY = 0.45  # the share of all spectrum that the default load asks for
_PROBES = 200  # requests, by which that load is estimated


class RoutingEnv(gymnasium.Env[Observation, np.int64]):
    """Each step is one request, and an action picks one of its candidate forests.

    ``gymnasium.make("lightforest.environment:Routing-v0", ...)`` makes one.
    :doc:`../reinforcement-learning` explains the actions and the observation.

    Parameters
    ----------
    network : OpticalNetwork
        It is not changed.
    traffic : Traffic, ~topology_discovery.Trace or path
        What to draw the requests from, or a trace or its file.
    load : float, optional
        In Erlang. A trace takes none. By default it asks for 45% of the spectrum, and the
        attribute ``load`` says how much that is.
    episode : int, optional
        After so many requests an episode is truncated. By default it is 1,000, or a whole trace.
    limits, failures
        As for `~lightforest.simulation.simulate`.
    candidates : str or list of str
        With "ksp-ff" or "ksp-ff-hops", the paths of that algorithm for unicast, and otherwise the
        forests of that one and four others. With a list, the forest of each algorithm in it.

    Raises
    ------
    InvalidInput
        If the arguments do not fit each other or the network.

    Examples
    --------
    >>> import gymnasium
    >>> from topology_discovery import load_topology
    >>> network = load_topology("nsfnet").network(wavelengths=8)
    >>> env = gymnasium.make("lightforest.environment:Routing-v0", network=network, load=30)
    >>> env.action_space, env.observation_space.shape
    (Discrete(5), (58,))
    """

    def __init__(
        self,
        network: OpticalNetwork,
        traffic: Traffic | Trace | str | Path = Traffic(),
        load: float | None = None,
        episode: int | None = None,
        *,
        limits: Limits = Limits(),
        failures: Failures | None = None,
        candidates: str | Iterable[str] = "ksp-ff",
    ) -> None:
        if isinstance(traffic, str | Path):
            traffic = load_trace(traffic, network)
        self._setting = setting = Setting.of(network, traffic, 1, limits=limits, failures=failures)
        self._menu = menu = Menu.of(candidates, limits.paths)
        if not menu.of_paths:
            setting.able(menu.algorithms)
        like = Request.of(network, Demand(network.graph.names[0], (), setting.limits))
        self._baseline, actions = menu.baseline(like), menu.actions(like)
        self._hierarchy = next((n for n in menu.algorithms if ALGORITHMS[n].hierarchy), None)
        self.load = _load(setting, self._baseline, load)
        whole = setting.requests if setting.is_replay else _EPISODE
        self.episode = whole if episode is None else count(episode, "episode")
        self.action_space = gymnasium.spaces.Discrete(actions)
        self.observation_space = gymnasium.spaces.Box(0, 1, (size(actions),), np.float32)
        self._next_run: int | None = None  # its number, once there is a seed
        self._calls: Iterator[Call] = iter(())
        self._waiting: tuple[Call, Offer] | None = None
        self._steps_left = 0

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        """Begin an episode, and return its first observation and an empty dict.

        After a whole episode, the traffic goes on in the network as the agent left it. Any other
        reset begins a new run, with its warm-up.

        Parameters
        ----------
        seed : int, optional
            Begin the first run of ``simulate(..., seed=seed)``.
        options : dict, optional
            None are known.

        Raises
        ------
        InvalidInput
            If there are options.

        Examples
        --------
        >>> from topology_discovery import load_topology
        >>> env = RoutingEnv(load_topology("nsfnet").network(), load=30)
        >>> env.reset(seed=1)[0].tolist() == env.reset(seed=1)[0].tolist()
        True
        """
        super().reset(seed=seed)
        if options:
            raise InvalidInput(f"reset takes no options, not {options!r:.60}")
        if seed is not None or self._next_run is None:
            chosen = int(self.np_random.integers(2**63)) if seed is None else seed
            self._setting = replace(self._setting, seed=chosen)
            self._next_run, self._waiting = 0, None
        if self._steps_left or not self._waiting:
            self._run = Run(self._setting, self._baseline, self.load, self._next_run)
            self._calls = self._run.calls()
            self._next_run += 1
            self._advance()
        self._steps_left = self.episode
        return self._observation.copy(), {}

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, Info]:
        """Light a candidate for the waiting request, and go on to the next request.

        Parameters
        ----------
        action : int
            The candidate's index. One that is masked blocks the request.

        Returns
        -------
        tuple
            The next observation, a reward of 1 or else -1 if the request was blocked, False,
            whether the episode is over, and a dict of ``blocked``, ``cause``, ``spectrum`` and
            ``request``. On a network with regenerators it also has ``regenerators``.

        Raises
        ------
        InvalidInput
            If the action is not in the action space.
        gymnasium.error.ResetNeeded
            If no episode is under way.

        Examples
        --------
        >>> from topology_discovery import load_topology
        >>> env = RoutingEnv(load_topology("nsfnet").network(), load=1, episode=1)
        >>> _ = env.reset(seed=1)
        >>> _, reward, terminated, truncated, info = env.step(0)
        >>> reward, terminated, truncated, info["blocked"]
        (1.0, False, True, False)
        """
        if not self._steps_left or not self._waiting:
            raise gymnasium.error.ResetNeeded("no episode is under way, so call reset first")
        call, offer = self._waiting
        outcome: Light | Cause
        try:
            outcome = self._light(offer.request, offer.take(action))
        except Blocked as blocked:
            outcome = main_cause(blocked.causes.values())
        self._run.settle(call, outcome)
        info = _info(self._setting.network, call, outcome)
        self._advance()
        self._steps_left = self._steps_left - 1 if self._waiting else 0
        reward = -1.0 if info["blocked"] else 1.0
        return self._observation.copy(), reward, False, not self._steps_left, info

    def action_masks(self) -> Masks:
        """Which actions have a candidate. If none has, the first is allowed, and blocks.

        Raises
        ------
        gymnasium.error.ResetNeeded
            If there has been no reset.

        Examples
        --------
        >>> import networkx as nx
        >>> from optical_model import OpticalNetwork
        >>> env = RoutingEnv(OpticalNetwork.from_graph(nx.cycle_graph(5)), load=1)
        >>> _ = env.reset(seed=1)
        >>> env.action_masks().tolist()
        [True, True, False, False, False]
        """
        if self._next_run is None:
            raise gymnasium.error.ResetNeeded("there is no request yet, so call reset first")
        return self._masks.copy()

    def _advance(self) -> None:
        """At the end of a trace, the last observation stays."""
        self._waiting = None
        if call := next(self._calls, None):
            _, _, members, gbps, _ = call
            offer = self._menu.offer(self._run.router.request(members, gbps))
            self._waiting = call, offer
            self._observation, self._masks = observe(offer)

    def _light(self, request: Request, candidate: Candidate) -> Light:
        router = self._run.router
        if self._hierarchy:  # repairs must know that its light may cross a node twice
            forest = forest_of(self._hierarchy, request, *candidate)
            return router.take(Light.of(router.network, forest))
        return router.light(request, *candidate)


def _info(network: OpticalNetwork, call: Call, outcome: Light | Cause) -> Info:
    info: Info
    if isinstance(outcome, Light):
        info = {"blocked": False, "cause": None, "spectrum": outcome.spectrum}
    else:
        info = {"blocked": True, "cause": outcome, "spectrum": 0}
    if network.plant.sites:
        info["regenerators"] = len(outcome.regenerators) if isinstance(outcome, Light) else 0
    return info | {"request": named(network, call)}


def _load(setting: Setting, algorithm: str, given: float | None) -> float:
    if not isinstance(setting.source, Trace):
        return _busy_load(setting, algorithm) if given is None else finite(given, "the load")
    if given is not None:
        raise InvalidInput("a trace has its own load, so it takes none")
    return load_of(setting.source)


def _busy_load(setting: Setting, algorithm: str) -> float:
    """From what requests take when each has the network to itself."""
    network, calls = setting.begin(1, 0)
    router, taken = BulkRouter(network, algorithm, limits_for(algorithm, setting.limits)), 0
    for _, _, members, gbps, _ in islice(calls, _PROBES):
        if isinstance(light := router.admit(router.request(members, gbps)), Light):
            taken += light.spectrum
            router.release(light)
    if not taken:
        raise InvalidInput("none of these requests can be served, even on the empty network")
    capacity = sum(lane.wavelengths for lane in network.plant.lanes.values())
    return float(f"{_BUSY * capacity * _PROBES / taken:.2g}")
