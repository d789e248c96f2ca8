from argparse import Namespace
from pathlib import Path

from lightforest.commands import load_network, warn_of_unstated_quality
from lightforest.output import counted, print_json, records_table
from mininet_scenarios.blueprint import Blueprint
from topology_discovery.files.formats import node_link


def run(args: Namespace) -> int:
    network = load_network(args, args.splitters)
    if args.action == "export":
        warn_of_unstated_quality(network)
        print(Blueprint(network).custom_file(), end="")
        return 0
    document = node_link.write(network)
    nodes, links = document["nodes"], document["links"]
    title = (
        f"{Path(args.topology).name}: {counted(len(nodes), 'node')} ({sum(network.splits)} MC), "
        f"{counted(len(links), 'fibre')}"
    )
    if args.draw:
        from lightforest.drawing import draw_network

        draw_network(network, title, args.draw)
    if args.json:
        print_json(document)
    else:
        given = (key for link in links for key in link)
        columns = [key for key in dict.fromkeys(given) if key != "id" and "split" not in key]
        fibres = [{key: link.get(key) for key in columns} for link in links]
        print(title, *(records_table(each) for each in (nodes, fibres) if each), sep="\n\n")
    return 0
