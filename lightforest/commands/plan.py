from argparse import Namespace

from lightforest.commands import load_network
from lightforest.output import forest_text, print_json
from optical_model import InvalidInput, route
from topology_discovery.selection import split_names


def run(args: Namespace) -> int:
    network = load_network(args, args.splitters)
    destinations = split_names(",".join(args.to), network.nodes)
    if not destinations:
        raise InvalidInput("--to names no node")
    forest = route(
        network,
        args.source,
        destinations,
        args.algorithm,
        metric=args.metric,
        max_hops=args.max_hops,
        max_km=args.max_km,
        time_limit=args.time_limit,
    )
    text = forest_text(forest.to_dict())
    if args.draw:
        from lightforest.drawing import draw_network

        draw_network(network, text.partition("\n")[0], args.draw, forest)
    if args.json:
        print_json(forest.to_dict())
    else:
        print(text)
    return 0
