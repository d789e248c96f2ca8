import sys
from argparse import Namespace

from lightforest.commands import flags_given, limits_of, load_network
from lightforest.output import forest_text, print_json
from optical_model import (
    ALGORITHMS,
    Blocked,
    Demand,
    InvalidInput,
    LightForest,
    Limits,
    OpticalNetwork,
)
from optical_model.request import Request
from optical_model.routing import route_demand
from topology_discovery.selection import split_names


def run(args: Namespace) -> int:
    if args.demands or args.existing:
        from lightforest.commands import plan_list

        return plan_list.run(args)
    if given := flags_given(args, "demands_as", "capacity", "both_ways", "csv", "workers"):
        raise InvalidInput(f"{given} needs --demands")
    if args.source is None or not args.to:
        raise InvalidInput("plan needs --source and --to, or else --demands (see --help)")
    network = load_network(args, args.splitters)
    destinations = split_names(",".join(args.to), network.nodes)
    if not destinations:
        raise InvalidInput("--to names no node")
    demand = Demand(args.source, destinations, limits_of(args))
    forest = route_demand(network, demand, args.algorithm or "hslt", args.time_limit)
    text = forest_text(forest.to_dict(), forest.carriers)
    if args.draw:
        from lightforest.drawing import save_map

        save_map(network, text.partition("\n")[0], args.draw, forest)
    if args.json:
        print_json(forest.to_dict())
    else:
        print(text)
    unchecked = forest.min_gsnr_db is None and not network.grid.flexible  # where modes see to it
    if unchecked and (warning := _failing_at_100g(network, forest)):
        print(
            warning if args.json else f"\n{warning}", file=sys.stderr if args.json else sys.stdout
        )
    return 0


def _failing_at_100g(network: OpticalNetwork, forest: LightForest) -> str:
    request = Request.checked(network, forest.source, (), mode="100G")
    needed = request.min_gsnr_db or 0
    failing = [
        name
        for name in forest.destinations
        if any(leg.gsnr_db.get(name, needed) < needed for leg in forest.legs)
    ]
    if not failing:
        return ""
    best = request.best_gsnr_db()
    hopeless = [name for name in failing if best[network.graph.node_index[name]] < needed]
    if network.plant.sites:
        hopeless = [name for name in hopeless if not _regenerators_serve(network, forest, name)]
    algorithm = "" if ALGORITHMS[forest.algorithm].reach_limit else "--algorithm hslt "
    cure = f"{algorithm}--mode 100G mends that"
    if forest.backup:
        cure = f"{algorithm}--mode 100G holds both legs to that"
    elif hopeless == failing:
        cure = "no path is quiet enough, so --mode 100G would refuse"
    elif hopeless:
        cure += f", except for {', '.join(hopeless)}, to which no path is quiet enough"
    who = f"Node{'s' * (len(failing) > 1)} {', '.join(failing)}"
    return f"{who} would fail at 100G, which needs {needed:g} dB; {cure}."


def _regenerators_serve(network: OpticalNetwork, forest: LightForest, name: str) -> bool:
    """At 100G, with the algorithm that the advice is for."""
    algorithm = forest.algorithm if ALGORITHMS[forest.algorithm].reach_limit else "hslt"
    try:
        route_demand(network, Demand(forest.source, [name], Limits(mode="100G")), algorithm)
    except Blocked:
        return False
    return True
