from argparse import Namespace
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from lightforest.arguments import PAPER_ALGORITHMS
from lightforest.commands import limits_of, load_network, log, read_topology
from lightforest.commands.simulate_traffic import chosen_studies, log_in_folder, setting_of
from lightforest.commands.studying import results_and_workers
from lightforest.output import intervals_table, print_json, records_table, write_csv
from lightforest.simulation.experiments import cases_of, logged_points
from lightforest.simulation.load_search import load_at
from lightforest.simulation.mix import Mix
from lightforest.simulation.points import Point, Row, differences_of, notices_of, rows_of
from lightforest.simulation.setting import Setting
from lightforest.simulation.tasks import Runner
from lightforest.simulation.traffic import rates_of
from lightforest.studies.charts import write_study
from lightforest.studies.folder import Folder
from lightforest.studies.forests import forest_study
from lightforest.studies.study import Study, largest_component
from lightforest.studies.throughput import throughput_study
from optical_model import ALGORITHMS, InvalidInput, OpticalNetwork

_LOADS = [10.0, 20.0, 30.0, 40.0]
_SESSIONS = 2000
# Of the many columns, those that are printed.
_MOVES = ("rearranged", "moves_per_rearranged")
_POOLS = ("regenerators", "regenerators_in_use")
_SHOWN = {
    "blocking": (
        *("blocking", "bit_rate_blocking", "blocking_regenerator", *_MOVES),
        *("spectrum_in_use", *_POOLS, "availability"),
    ),
    "differences": ("blocking", "bit_rate_blocking"),
    "churn": ("link_stress", "cost", "refused_joins", "moves", "blocking", *_MOVES, *_POOLS),
    "loads": ("load",),
}


def run(args: Namespace) -> int:
    studies, topology = chosen_studies(args), read_topology(args)
    network = load_network(args, topology=topology)
    # A file of traffic may name any node.
    study = _study(args, network if args.trace or args.matrix else largest_component(network))
    nodes = len(study.network.nodes)
    groups = args.groups or study.default_groups()
    counts = args.splitters or sorted({round(nodes * step / 7) for step in range(8)})
    study.require_at_most_all("the group size", groups)
    study.require_at_most_all("the splitter count", counts)
    setting = setting_of(args, study, topology)

    results: dict[str, list[Row]] = {}
    with results_and_workers(args) as (folder, runner):
        if log_name := log_in_folder(args):
            folder.file(log_name)  # so that another run sets it aside with the rest
        for kind in studies:
            if kind == "forests":
                results[kind] = forest_study(study, groups, counts, runner)
            elif kind == "throughput":
                results[kind] = throughput_study(study, counts, runner)
            elif kind == "loads":
                names = setting.able(study.algorithms)
                results[kind] = [load_at(setting, name, args.find_load, runner) for name in names]
                write_csv(folder.file("loads.csv"), results[kind])
                continue
            else:
                results |= _dynamic(kind, _points(kind, args, study, setting, runner), folder)
            write_study(folder, kind, results[kind], Path(args.topology).stem, args.figures)
    if args.json:
        print_json(results)
    else:
        print(*map(_table, results, results.values()), sep="\n\n")
        print(
            f"\nIntervals are 95%. CSV files with every column, and figures, are in {folder.path}"
        )
    return 0


def _study(args: Namespace, network: OpticalNetwork) -> Study:
    rates = rates_of(args.rates)
    first = rates.values[0] if isinstance(rates, Mix) else rates
    limits = replace(limits_of(args), gbps=first).on(network.plant)
    constrained = limits.min_gsnr_db is not None
    algorithms = args.algorithms or (["hslt", "hslt-plus"] if constrained else PAPER_ALGORITHMS)
    if args.paths and not any(ALGORITHMS[name].stored_paths for name in algorithms):
        raise InvalidInput("--paths is for ksp-ff, which is not among the --algorithms")
    return Study(network, algorithms, args.sessions or _SESSIONS, args.seed, limits, rates)


def _points(
    kind: str, args: Namespace, study: Study, setting: Setting, runner: Runner
) -> Generator[Point, None, None]:
    cases = cases_of(setting, study.algorithms, args.loads or _LOADS)
    if kind == "blocking":
        return logged_points(cases, runner, args.request_log)
    churned = [replace(setting, changes=args.changes, regroom=each) for each in (False, True)]
    both = [case._replace(setting=each) for case in cases for each in churned]
    return logged_points(both, runner, None)


def _dynamic(
    kind: str, measured: Generator[Point, None, None], folder: Folder
) -> dict[str, list[Row]]:
    """The CSV file grows point by point, so whatever ends the run leaves those that are done."""
    points = []
    with closing(measured):
        for point in measured:
            points.append(point)
            write_csv(folder.file(f"{kind}.csv"), rows_of(points))
    for notice in notices_of(points):
        log.warning("%s", notice)
    results = {kind: rows_of(points)}
    if kind == "blocking" and (differences := differences_of(points)):
        write_csv(folder.file("differences.csv"), differences)
        results["differences"] = differences
    return results


def _table(kind: str, rows: list[Row]) -> str:
    if kind not in _SHOWN:
        return records_table(rows)
    title = "Each algorithm minus its baseline, on the same requests:\n" * (kind == "differences")
    return title + intervals_table(rows, _SHOWN[kind])
