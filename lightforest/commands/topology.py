import sys
from argparse import Namespace
from pathlib import Path

from lightforest.commands import load_network, read_topology, warn_of_unstated_quality
from lightforest.output import counted, print_json, records_table
from mininet_scenarios.blueprint import Blueprint
from optical_model import Transceivers
from topology_discovery import topology_names
from topology_discovery.files.formats import node_link
from topology_discovery.files.transceivers.details import details_as_text


def run(args: Namespace) -> int:
    if args.action == "list":
        return _list(args)
    topology = read_topology(args)
    network = load_network(args, args.splitters, topology)
    if args.action == "export":
        warn_of_unstated_quality(network)
        print(Blueprint(network).custom_file(), end="")
        return 0
    document = node_link.write(network)
    nodes, links = document["nodes"], document["links"]
    title = (
        f"{Path(args.topology).name}: {counted(len(nodes), 'node')} ({sum(network.splits)} MC), "
        f"{counted(len(links), 'fibre pair' if network.grid.fibre_pairs else 'fibre')}"
    )
    if network.grid.slots:
        title += f" of {counted(network.grid.slots, 'slot')}"
    if pools := network.plant.pools:
        title += f", {counted(sum(pools.values()), 'regenerator')} at {counted(len(pools), 'site')}"
    if args.draw:
        from lightforest.drawing import save_map

        save_map(network, title, args.draw)
    if args.json:
        print_json(document)
    else:
        given = (key for link in links for key in link)
        columns = [key for key in dict.fromkeys(given) if key != "id" and "split" not in key]
        fibres = [{key: link.get(key) for key in columns} for link in links]
        how = "\n".join(f"{key}: {text}" for key, text in topology.reading._asdict().items())
        print(
            f"{title}\n{how}",
            *(records_table(each) for each in (nodes, fibres) if each),
            sep="\n\n",
        )
        if network.grid.flexible:
            print(f"\n{_transceivers_text(network.grid.transceivers)}")
    return 0


def _transceivers_text(transceivers: Transceivers) -> str:
    guard = counted(transceivers.guard_slots, "guard slot")
    stated = [mode.figures | details_as_text(mode) for mode in transceivers.modes]
    blank = dict.fromkeys(name for each in stated for name in each)
    modes = records_table([blank | each for each in stated])
    return f"transceivers: {transceivers.name}, with {guard}\n{modes}"


def _list(args: Namespace) -> int:
    names = topology_names(args.word)
    if args.json:
        print_json(names)
    elif names:
        print(*names, sep="\n")
    else:
        print(f"lightforest: no network has {args.word!r} in its name", file=sys.stderr)
    return 0 if names else 1
