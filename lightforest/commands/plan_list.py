"""`lightforest plan --demands`, and `--existing`."""

import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from lightforest.commands import flags_given, limits_of, load_network, log, read_topology
from lightforest.list_checks import check_requests
from lightforest.output import counted, print_json, records_table
from lightforest.plans import plan_csv
from lightforest.plans.entries import Entry, entries_of, plan_entries
from lightforest.plans.seeds import best_plan
from optical_model import InvalidInput, LightForest, OpticalNetwork, Plan
from optical_model.light.forest import regenerators_of
from optical_model.pictures.labels import pools_text, run_text
from topology_discovery import DemandList, FileError, Topology, load_demands, load_topology
from topology_discovery.selection import choose_splitters

_MOST_NOTICES = 10  # of unprotected destinations
_QUICK_REPAIRS = 20_000  # which take some seconds


def run(args: Namespace) -> int:
    _check_flags(args)
    network, listed = _network_and_demands(args)
    old, groups = _existing(args, network)
    for notice in check_requests(listed, network, groups):
        log.warning("%s: %s", args.demands, notice)
    if args.csv:
        plan_csv.prepare(args.csv, inputs=[args.topology, args.demands, args.existing])
    entries = [*old, *entries_of(listed)]
    progress = _Progress(network)
    search = partial(plan_entries, network, entries, wavelengths=args.wavelengths)
    seed = 1 if args.seed is None else args.seed
    plan = best_plan(search, seed, args.time_limit, args.workers, progress.show)
    with _one_interrupt_ignored():
        progress.clear()
        for notice in _notices(plan, network):
            log.warning("%s", notice)
        if args.json:
            print_json(_document(plan, entries))
        else:
            print(_text(plan, entries, network))
    if args.draw:
        from lightforest.drawing import save_loads

        save_loads(network, _summary(plan, network), args.draw, plan)
    if args.csv:
        sys.stdout.flush()
        if plan.channels > _QUICK_REPAIRS:
            log.warning("trying every cut, which takes a repair for each of the plan's channels")
        plan_csv.write(args.csv, network, entries, plan)
    if plan.unserved and args.json:
        log.warning("%s could not be served", counted(len(plan.unserved), "demand"))
    return 1 if plan.unserved else 0


@contextmanager
def _one_interrupt_ignored() -> Iterator[None]:
    """A Ctrl-C that comes just too late for the search must not lose the plan."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, before))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _check_flags(args: Namespace) -> None:
    """Before the search, and not after it."""
    if given := flags_given(args, "source", "to", "algorithm", "paths"):
        flag = "--demands" if args.demands else "--existing"
        raise InvalidInput(f"{flag} plans the whole list by its own search, so drop {given}")
    if not args.demands:
        limits = limits_of(args).options()
        if given := flags_given(args, "demands_as", "capacity", "both_ways", *limits):
            raise InvalidInput(f"{given} needs --demands; existing sessions keep what they have")
    if args.draw:
        from lightforest.drawing import check_path

        check_path(args.draw)


def _network_and_demands(args: Namespace) -> tuple[OpticalNetwork, DemandList]:
    if not args.demands:
        return _network(args, read_topology(args)), DemandList((), ())
    topology = None
    try:
        topology = read_topology(args)
        network = _network(args, topology)
        listed = _demands(args, network, topology)
    except FileError as error:
        if swapped := _swapped(args, topology):
            raise InvalidInput(f"{swapped}; as given, {error}") from None
        raise
    if swapped := _swapped(args, topology):
        log.warning("%s", swapped)
    return network, listed


def _network(args: Namespace, topology: Topology) -> OpticalNetwork:
    network = load_network(args, None, topology)
    if args.splitters is None:
        return network
    # Another seed for the search must not turn node 8 into eight splitters.
    seed = None if args.splitters.strip() in network.nodes else args.seed
    return network.with_splitters(choose_splitters(args.splitters, network, seed))


def _demands(args: Namespace, network: OpticalNetwork, topology: Topology) -> DemandList:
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
    return listed


def _existing(args: Namespace, network: OpticalNetwork) -> tuple[list[Entry], dict[str, str]]:
    """With who has each of their groups."""
    if not args.existing:
        return [], {}
    from lightforest.plans.existing import read_existing  # slow to import

    existing = read_existing(args.existing, network, args.wavelengths)
    for notice in existing.notices:
        log.warning("%s", notice)
    return existing.entries, existing.groups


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


def _document(plan: Plan, entries: list[Entry]) -> dict[str, Any]:
    sessions = [
        entry.fields if entry.kept else entry.fields | {"forest": forest and forest.to_dict()}
        for entry, forest in zip(entries, plan.forests, strict=True)
    ]
    return {
        "wavelengths": plan.wavelengths,
        "channels": plan.channels,
        **({"regenerators": taken} if (taken := regenerators_of(plan.forests)) else {}),
        "lower_bound": plan.lower_bound,
        "bound_reason": plan.bound_reason,
        "proven": plan.proven,
        "unserved": [
            {"index": at, **entries[at].fields, "reason": reason}
            for at, reason in plan.unserved.items()
        ],
        "sessions": sessions,
    }


def _text(plan: Plan, entries: list[Entry], network: OpticalNetwork) -> str:
    taken = regenerators_of(plan.forests)
    has_names, has_kept = any(e.name for e in entries), any(e.kept for e in entries)
    unit = "slots" if network.grid.flexible else "wavelengths"
    served: list[dict[str, object]] = []
    unserved: list[dict[str, object]] = []
    for at, (entry, forest) in enumerate(zip(entries, plan.forests, strict=True)):
        who = {"name": entry.name and " ".join(entry.name.split())} if has_names else {}
        who |= {"source": entry.demand.source, "destinations": ",".join(entry.demand.destinations)}
        if forest is None:
            unserved.append({"unserved": at + 1, **who, "reason": plan.unserved[at]})
            continue
        runs = ", backup ".join(map(_runs, forest.legs))
        served.append({"demand": at + 1, **who, unit: runs, "channels": forest.total_cost})
        if taken:
            served[-1]["regenerators"] = pools_text(forest.regenerators)
        if has_kept:
            served[-1]["existing"] = bool(entry.kept)
    parts = [records_table(records) for records in (served, unserved) if records]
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
