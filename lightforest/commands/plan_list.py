"""`lightforest plan --demands`."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from lightforest.commands import flags_given, limits_of, load_network, log, read_topology
from lightforest.list_checks import check_requests
from lightforest.output import counted, print_json, table
from optical_model import InvalidInput, LightForest, OpticalNetwork, Plan, plan_demands
from optical_model.light.forest import regenerators_of
from optical_model.pictures.labels import pools_text, run_text
from topology_discovery import DemandList, FileError, Topology, load_demands, load_topology
from topology_discovery.selection import choose_splitters

_MOST_NOTICES = 10  # of unprotected destinations


def run(args: Namespace) -> int:
    if given := flags_given(args, "source", "to", "algorithm", "paths"):
        raise InvalidInput(f"--demands plans the whole list by its own search, so drop {given}")
    if args.draw:
        from lightforest.drawing import kind_of, save_loads

        kind_of(args.draw)  # before the search, and not after it
        os.stat(os.path.dirname(args.draw) or ".")
    topology = None
    try:
        topology = read_topology(args)
        network, listed = _read(args, topology)
    except FileError as error:
        if swapped := _swapped(args, topology):
            raise InvalidInput(f"{swapped}; as given, {error}") from None
        raise
    if swapped := _swapped(args, topology):
        log.warning("%s", swapped)
    for notice in check_requests(listed, network):
        log.warning("%s: %s", args.demands, notice)
    progress = _Progress(network)
    plan = plan_demands(
        network,
        listed.demands,
        wavelengths=args.wavelengths,
        time_limit=args.time_limit,
        seed=1 if args.seed is None else args.seed,
        progress=progress.show,
    )
    progress.clear()
    for notice in _notices(plan, network):
        log.warning("%s", notice)
    if args.json:
        print_json(_document(plan, listed))
    else:
        print(_text(plan, listed, network))
    if args.draw:
        save_loads(network, _summary(plan, network), args.draw, plan)
    if plan.unserved and args.json:
        log.warning("%s could not be served", counted(len(plan.unserved), "demand"))
    return 1 if plan.unserved else 0


def _read(args: Namespace, topology: Topology) -> tuple[OpticalNetwork, DemandList]:
    network = load_network(args, None, topology)
    if args.splitters is not None:
        # Another seed for the search must not turn node 8 into eight splitters.
        seed = None if args.splitters.strip() in network.nodes else args.seed
        network = network.with_splitters(choose_splitters(args.splitters, network, seed))
    listed = load_demands(
        args.demands,
        network,
        topology,
        capacity=args.capacity,
        both_ways=args.both_ways,
        read_as=args.demands_as,
        defaults=limits_of(args).options(),
    )
    for notice in listed.notices:
        log.warning("%s: %s", args.demands, notice)
    return network, listed


def _swapped(args: Namespace, as_given: Topology | None) -> str:
    """A remark, if each file reads well in the other's place.

    Any edge list passes for demands, so the first must also have failed as a topology, or have a
    heading that only demands have.
    """
    if as_given and "'destinations'" not in as_given.reading.ends.casefold():
        return ""
    try:
        topology = load_topology(args.demands)
        listed = load_demands(args.topology, load_network(args, None, topology), topology)
    except InvalidInput:
        return ""
    if any(notice.startswith("ignored") for notice in listed.notices):  # such as its lengths
        return ""
    return (
        f"{args.topology} seems to list demands and {args.demands} to be a topology, so swap them"
    )


def _notices(plan: Plan, network: OpticalNetwork) -> Iterator[str]:
    if plan.interrupted:
        yield "interrupted; this is the best plan so far"
    fewest = min((fibre.wavelengths for fibre in network.fibres.values()), default=0)
    if plan.wavelengths > fewest:
        needs = f"to light this plan they need {plan.wavelengths}"
        yield f"the topology has fibres of {counted(fewest, 'wavelength')}; {needs}"
    forests = {number: each for number, each in enumerate(plan.forests, 1) if each}
    exposed = [(number, name) for number, each in forests.items() for name in each.unprotected]
    for number, name in exposed[:_MOST_NOTICES]:
        yield f"demand {number}: {name} is unprotected: {forests[number].why_unprotected[name]}"
    if len(exposed) > _MOST_NOTICES:
        yield f"{len(exposed) - _MOST_NOTICES} more are unprotected; --json lists them"
    if not network.grid.flexible:  # where modes see to it
        needed = network.optics.threshold("100G", None) or 0
        noisy = sum(
            any(gsnr < needed for leg in forest.legs for gsnr in leg.gsnr_db.values())
            for forest in forests.values()
            if forest.min_gsnr_db is None
        )
        if noisy:
            yield f"{counted(noisy, 'session')} would fail at 100G; --mode 100G plans for that"


class _Progress:
    """A terminal has one line that is written over. A log gets a line for each change."""

    def __init__(self, network: OpticalNetwork) -> None:
        self._network, self._shown = network, ""
        self._in_place = sys.stderr.isatty()

    def show(self, wavelengths: int, bound: int, unserved: int) -> None:
        line = f"so far: {_spectrum(wavelengths, self._network)}, lower bound {bound}"
        line += f", {unserved} unserved" * bool(unserved)
        if line != self._shown:
            self._shown = line
            sys.stderr.write(f"\r\033[K{line}" if self._in_place else f"{line}\n")
            sys.stderr.flush()

    def clear(self) -> None:
        if self._in_place and self._shown:
            sys.stderr.write("\r\033[K")


def _document(plan: Plan, listed: DemandList) -> dict[str, Any]:
    sessions = [
        {**body, "forest": forest.to_dict() if forest else None}
        for body, forest in zip(listed.bodies, plan.forests, strict=True)
    ]
    return {
        "wavelengths": plan.wavelengths,
        "channels": plan.channels,
        **({"regenerators": taken} if (taken := regenerators_of(plan.forests)) else {}),
        "lower_bound": plan.lower_bound,
        "bound_reason": plan.bound_reason,
        "proven": plan.proven,
        "unserved": [
            {"index": at, **listed.bodies[at], "reason": reason}
            for at, reason in plan.unserved.items()
        ],
        "sessions": sessions,
    }


def _text(plan: Plan, listed: DemandList, network: OpticalNetwork) -> str:
    served, unserved, taken = [], [], regenerators_of(plan.forests)
    for at, (demand, forest) in enumerate(zip(listed.demands, plan.forests, strict=True)):
        who = (at + 1, demand.source, ",".join(demand.destinations))
        if forest:
            runs = ", backup ".join(map(_runs, forest.legs))
            sites = [pools_text(forest.regenerators)] if taken else []
            served.append((*who, runs, forest.total_cost, *sites))
        else:
            unserved.append((*who, plan.unserved[at]))
    unit = "slots" if network.grid.flexible else "wavelengths"
    parts = []
    if served:
        headings = ["demand", "source", "destinations", unit, "channels"]
        parts.append(table([*headings, "regenerators"] if taken else headings, served))
    if unserved:
        parts.append(table(("unserved", "source", "destinations", "reason"), unserved))
    if taken:
        parts.append(f"Regenerators: {pools_text(taken)}.")
    bound = f"Lower bound {plan.lower_bound}: {plan.bound_reason}."
    return "\n\n".join([*parts, f"{_summary(plan, network)}.\n{bound}"])


def _runs(leg: LightForest) -> str:
    return ",".join(run_text(tree.wavelength, tree.slots) for tree in leg.trees) or "none"


def _summary(plan: Plan, network: OpticalNetwork) -> str:
    demands = counted(len(plan.forests), "demand")
    if plan.unserved:
        demands = f"{len(plan.forests) - len(plan.unserved)} of {demands}"
    proof = "proven optimal" if plan.proven else "not proven optimal"
    spectrum = _spectrum(plan.wavelengths, network)
    return f"{demands} on {spectrum} ({proof}), with {counted(plan.channels, 'channel')}"


def _spectrum(count: int, network: OpticalNetwork) -> str:
    return counted(count, "slot" if network.grid.flexible else "wavelength")
