from argparse import Namespace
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


def run(args: Namespace) -> int:
    network = largest_component(load_network(args))
    limits = limits_of(args).on(network.plant)
    usual = ["hslt", "hslt-plus"] if limits.has_threshold else PAPER_ALGORITHMS
    study = Study(network, args.algorithms or usual, args.sessions, args.seed, limits)
    nodes = len(study.network.nodes)
    groups = args.groups or study.default_groups()
    counts = args.splitters or sorted({round(nodes * step / 7) for step in range(8)})
    splitters = round(nodes / 5) if args.traffic_splitters is None else args.traffic_splitters
    largest_group = args.traffic_group or study.default_groups()[-1]
    study.require_at_most_all("the group size", [*groups, largest_group])
    study.require_at_most_all("the splitter count", [*counts, splitters])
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
                rows = churn_study(
                    study, args.loads, splitters, largest_group, args.changes, executor
                )
            else:
                rows = blocking_study(study, args.loads, splitters, largest_group, executor)
            write_study(folder, kind, rows, Path(args.topology).stem)
            results[kind] = rows
    if args.json:
        print_json(results)
    else:
        print(*map(records_table, results.values()), f"CSV and figures are in {folder}", sep="\n\n")
    return 0
