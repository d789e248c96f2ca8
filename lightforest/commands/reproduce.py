from argparse import Namespace
from pathlib import Path
from types import ModuleType

from lightforest.arguments import PAPER_ALGORITHMS, STAND_IN
from lightforest.commands import load_network
from lightforest.commands.studying import results_and_workers
from lightforest.drawing import save
from lightforest.output import markdown_table, print_json, records_table, write_csv
from lightforest.studies import converters, deeprmsa, loads, paper, rearranging
from lightforest.studies.benchmark_settings import SOURCE
from lightforest.studies.charts import write_study
from lightforest.studies.forests import forest_study
from lightforest.studies.study import Study, largest_component
from lightforest.studies.throughput import throughput_study
from optical_model import InvalidInput

_BESIDE_LOADS = {"loads": loads, "rearranging": rearranging}
_ON_THE_PAPERS_NETWORK = ("hslt", "converters")


def run(args: Namespace) -> int:
    if args.paper not in _ON_THE_PAPERS_NETWORK and args.topology is not None:
        raise InvalidInput(
            f"{args.paper} runs on its own networks, so drop --topology; "
            "`lightforest simulate` takes any network"
        )
    if args.paper in _BESIDE_LOADS:
        return _beside_loads(args, _BESIDE_LOADS[args.paper])
    return {"hslt": _hslt, "converters": _converters, "deeprmsa": _deeprmsa}[args.paper](args)


def _beside_loads(args: Namespace, study: ModuleType) -> int:
    rows = []
    with results_and_workers(args) as (folder, runner):
        for row in study.comparison(args.sessions or study.REQUESTS, args.seed, runner):
            rows.append(row)
            write_csv(folder.file(f"{args.paper}.csv"), rows)
    if args.json:
        print_json({"comparison": rows, "source": SOURCE.replace("\n", " ")})
    else:
        print(study.printed(rows), SOURCE, f"CSV is in {folder.path}", sep="\n\n")
    return 0


def _deeprmsa(args: Namespace) -> int:
    with results_and_workers(args) as (folder, runner):
        rows = deeprmsa.comparison(args.sessions or deeprmsa.REQUESTS, args.seed, runner)
        write_csv(folder.file("deeprmsa.csv"), rows)
    if args.json:
        print_json({"comparison": rows})
    else:
        legend = f"ci95 is half a 95% interval. CSV is in {folder.path}"
        print(records_table(rows), deeprmsa.SOURCES, legend, sep="\n\n")
    return 0


def _papers_study(args: Namespace, sessions: int) -> Study:
    """The paper's network has no converter, whatever a file says."""
    args.topology = STAND_IN if args.topology is None else args.topology
    args.wavelengths = paper.WAVELENGTHS
    network = largest_component(load_network(args)).with_regenerators({})
    study = Study(network, PAPER_ALGORITHMS, args.sessions or sessions, args.seed)
    study.require_at_most_all("the paper's group size", paper.GROUPS)
    return study


def _converters(args: Namespace) -> int:
    study, rows = _papers_study(args, converters.REQUESTS), []
    name = Path(args.topology).stem
    with results_and_workers(args) as (folder, runner):
        for row in converters.comparison(study.network, study.sessions, args.seed, runner):
            rows.append(row)
            write_csv(folder.file("converters.csv"), rows)
        for ending in args.figures:
            save(converters.figure(rows, name), folder.file(f"converters.{ending}"))
    if args.json:
        print_json({"comparison": rows})
    else:
        title = f"{name}, {converters.SETTING}, with so many converters at each node:"
        legend = f"Intervals are 95%. CSV and figures are in {folder.path}"
        print(title, converters.printed(rows), legend, sep="\n\n")
    return 0


def _hslt(args: Namespace) -> int:
    study = _papers_study(args, 10_000)
    nodes = len(study.network.nodes)
    counts = sorted({round(nodes * step / 14) for step in range(15)})
    name = Path(args.topology).stem
    note = (
        f"Ours are from {name} ({nodes} nodes, {len(study.network.fibres)} links), which stands in "
        "for the paper's USA Longhaul graph (28 nodes, 43 links)."
    )
    with results_and_workers(args) as (folder, runner):
        results = {
            "forests": forest_study(study, paper.GROUPS, counts, runner),
            "throughput": throughput_study(study, counts, runner),
        }
        for kind, rows in results.items():
            write_study(folder, kind, rows, name, args.figures)
        comparison = paper.comparison(**results)
        write_csv(folder.file("comparison.csv"), comparison)
        text = markdown_table(list(comparison[0]), (list(row.values()) for row in comparison))
        folder.file("comparison.md").write_text(f"{text}\n\n{note}\n", encoding="utf-8")
    if args.json:
        print_json({"comparison": comparison, "note": note, **results})
    else:
        print(
            records_table(comparison), f"{note}\nCSV and figures are in {folder.path}", sep="\n\n"
        )
    return 0
