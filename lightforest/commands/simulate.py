from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from lightforest.arguments import PAPER_ALGORITHMS
from lightforest.commands import limits_of, load_network
from lightforest.output import print_json, records_table
from lightforest.studies.blocking import blocking_study
from lightforest.studies.churn import churn_study
from lightforest.studies.execution import open_executor
from lightforest.studies.figures import write_study
from lightforest.studies.forests import forest_study
from lightforest.studies.study import Study, largest_component
from lightforest.studies.throughput import throughput_study
from lightforest.studies.traffic import Traffic
from optical_model import ALGORITHMS, InvalidInput
from topology_discovery.selection import choose_splitters


def run(args: Namespace) -> int:
    study = _study(args)
    nodes = len(study.network.nodes)
    groups = args.groups or study.default_groups()
    counts = args.splitters or sorted({round(nodes * step / 7) for step in range(8)})
    traffic = _traffic(args, study)
    study.require_at_most_all("the group size", [*groups, traffic.largest_group])
    study.require_at_most_all("the splitter count", [*counts, traffic.splitter_count])
    folder = Path(args.out)
    folder.mkdir(parents=True, exist_ok=True)

    results = {}
    with open_executor(args.workers, args.scheduler) as executor:
        for kind in args.studies:
            if kind == "forests":
                rows = forest_study(study, groups, counts, executor)
            elif kind == "throughput":
                rows = throughput_study(study, counts, executor)
            elif kind == "churn":
                rows = churn_study(study, args.loads, traffic, args.changes, executor)
            else:
                rows = blocking_study(study, args.loads, traffic, executor)
            write_study(folder, kind, rows, Path(args.topology).stem)
            results[kind] = rows
    if args.json:
        print_json(results)
    else:
        print(*map(records_table, results.values()), f"CSV and figures are in {folder}", sep="\n\n")
    return 0


def _study(args: Namespace) -> Study:
    network = largest_component(load_network(args))
    rates = args.rates if isinstance(args.rates, range) else None
    limits = replace(limits_of(args), gbps=rates[0] if rates else args.rates).on(network.plant)
    constrained = limits.min_gsnr_db is not None
    algorithms = args.algorithms or (["hslt", "hslt-plus"] if constrained else PAPER_ALGORITHMS)
    if args.paths and not any(ALGORITHMS[name].stored_paths for name in algorithms):
        raise InvalidInput("--paths is for ksp-ff, which is not among the --algorithms")
    return Study(network, algorithms, args.sessions, args.seed, limits, rates)


def _traffic(args: Namespace, study: Study) -> Traffic:
    nodes, text = study.network.nodes, args.traffic_splitters
    splitters: int | tuple[str, ...] = round(len(nodes) / 5)
    if text is not None:
        splitters = int(text) if text.isdecimal() else tuple(choose_splitters(text, study.network))
    if isinstance(splitters, tuple):
        study.network.require(*splitters)
    sizes = args.traffic_group or study.default_groups()[-1]
    if isinstance(sizes, range):
        return Traffic(splitters, sizes[-1], sizes[0], args.truncated_holding)
    return Traffic(splitters, sizes, truncated=args.truncated_holding)
