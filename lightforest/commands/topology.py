from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from lightforest.commands import load_network
from lightforest.output import counted, print_json, records_table
from mininet_scenarios.blueprint import Blueprint


def run(args: Namespace) -> int:
    network = load_network(args, args.splitters)
    if args.action == "export":
        print(Blueprint(network).custom_file(), end="")
        return 0
    nodes = [asdict(node) for node in network.nodes.values()]
    links = [asdict(fibre) for fibre in network.fibres.values()]
    title = (
        f"{Path(args.topology).name}: {counted(len(nodes), 'node')} ({sum(network.splits)} MC), "
        f"{counted(len(links), 'fibre')}"
    )
    if args.draw:
        from lightforest.drawing import draw_network

        draw_network(network, title, args.draw)
    if args.json:
        print_json({"nodes": nodes, "links": links})
    else:
        fibres = [{key: value for key, value in link.items() if key != "id"} for link in links]
        print(title, *(records_table(each) for each in (nodes, fibres) if each), sep="\n\n")
    return 0
