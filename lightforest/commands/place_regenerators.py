from argparse import Namespace
from textwrap import fill

from lightforest.commands import limits_of, load_network, log
from lightforest.output import counted, print_json, records_table
from optical_model import OpticalNetwork, Placement, place_regenerators


def run(args: Namespace) -> int:
    if args.draw:
        from lightforest.drawing import check_path

        check_path(args.draw)
    network, limits = load_network(args, args.splitters), limits_of(args)
    placement = place_regenerators(network, limits, time_limit=args.time_limit)
    if placement.interrupted:
        log.warning("interrupted; these are the best sites so far")
    if not network.grid.flexible and limits.mode is None and limits.min_gsnr_db is None:
        log.warning("nothing limits how far light goes; give --mode, --min-gsnr-db or --slots")
    fibres = [network.fibres[each] for each in placement.uncrossable]
    links = [{"id": each.id, "a": each.a, "b": each.b, "km": each.km} for each in fibres]
    if args.draw:
        from lightforest.drawing import save_map

        with_sites = network.with_regenerators(dict.fromkeys(placement.sites, 1))
        save_map(with_sites, counted(len(placement.sites), "site"), args.draw)
    if args.json:
        figures = {"lower_bound": placement.lower_bound, "proven": placement.proven}
        lacks = {"uncrossable": links, "unserved_pairs": len(placement.unserved)}
        print_json({"sites": list(placement.sites), **figures, **lacks})
        return 0
    print(_summary(network, placement))
    if links:
        print(f"\nLight cannot cross {counted(len(links), 'link')}:\n\n{records_table(links)}")
    return 0


def _summary(network: OpticalNetwork, placement: Placement) -> str:
    pairs, count = len(network.nodes) * (len(network.nodes) - 1), len(placement.sites)
    served = f"{pairs - len(placement.unserved):,} of {pairs:,} ordered pairs of nodes"
    if not count:
        return f"No regenerator helps. Light joins {served} without one."
    proof = (
        "No fewer will do." if placement.proven else f"At least {placement.lower_bound} are needed."
    )
    sites = fill(", ".join(placement.sites), 100, break_on_hyphens=False, break_long_words=False)
    return f"With {counted(count, 'site')}, light joins {served}. {proof}\n\n{sites}"
