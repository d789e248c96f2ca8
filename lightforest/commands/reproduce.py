from argparse import Namespace
from pathlib import Path

from lightforest.arguments import PAPER_ALGORITHMS, STAND_IN
from lightforest.commands import load_network
from lightforest.output import markdown_table, print_json, records_table, write_csv
from lightforest.studies import deeprmsa, paper
from lightforest.studies.execution import open_executor
from lightforest.studies.figures import write_study
from lightforest.studies.forests import forest_study
from lightforest.studies.study import Study, largest_component
from lightforest.studies.throughput import throughput_study
from optical_model import InvalidInput


def run(args: Namespace) -> int:
    return _deeprmsa(args) if args.paper == "deeprmsa" else _hslt(args)


def _deeprmsa(args: Namespace) -> int:
    if args.topology is not None:
        raise InvalidInput(
            "deeprmsa runs on its own two networks, so drop --topology; "
            "`lightforest simulate` takes any network"
        )
    folder = Path(args.out)
    folder.mkdir(parents=True, exist_ok=True)
    with open_executor(args.workers, args.scheduler) as executor:
        rows = deeprmsa.comparison(args.sessions or deeprmsa.REQUESTS, args.seed, executor)
    write_csv(folder / "deeprmsa.csv", rows)
    if args.json:
        print_json({"comparison": rows})
    else:
        print(records_table(rows), f"ci95 is half a 95% interval. CSV is in {folder}", sep="\n\n")
    return 0


def _hslt(args: Namespace) -> int:
    args.topology = STAND_IN if args.topology is None else args.topology
    args.wavelengths = paper.WAVELENGTHS
    study = Study(
        largest_component(load_network(args)), PAPER_ALGORITHMS, args.sessions or 10_000, args.seed
    )
    study.require_at_most_all("the paper's group size", paper.GROUPS)
    nodes = len(study.network.nodes)
    counts = sorted({round(nodes * step / 14) for step in range(15)})
    folder = Path(args.out)
    folder.mkdir(parents=True, exist_ok=True)
    with open_executor(args.workers, args.scheduler) as executor:
        results = {
            "forests": forest_study(study, paper.GROUPS, counts, executor),
            "throughput": throughput_study(study, counts, executor),
        }
    name = Path(args.topology).stem
    for kind, rows in results.items():
        write_study(folder, kind, rows, name)

    comparison = paper.comparison(**results)
    note = (
        f"Ours are from {name} ({nodes} nodes, {len(study.network.fibres)} links), which stands in "
        "for the paper's USA Longhaul graph (28 nodes, 43 links)."
    )
    write_csv(folder / "comparison.csv", comparison)
    text = markdown_table(list(comparison[0]), (list(row.values()) for row in comparison))
    (folder / "comparison.md").write_text(f"{text}\n\n{note}\n", encoding="utf-8")
    if args.json:
        print_json({"comparison": comparison, "note": note, **results})
    else:
        print(records_table(comparison), f"{note}\nCSV and figures are in {folder}", sep="\n\n")
    return 0
