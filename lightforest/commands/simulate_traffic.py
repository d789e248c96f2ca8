"""From the flags of `simulate` to its traffic. A flag that would have no effect is refused."""

from argparse import Namespace
from pathlib import Path

from lightforest.arguments import STUDIES
from lightforest.commands import flags_given, log
from lightforest.commands.studying import input_files
from lightforest.simulation import Failures, Traffic
from lightforest.simulation.load_search import REFUSALS, checked_target
from lightforest.simulation.mix import Choices
from lightforest.simulation.request_log import refuse_overwriting
from lightforest.simulation.setting import Setting
from lightforest.studies.folder import OWN_NAMES
from lightforest.studies.study import Study
from optical_model import InvalidInput
from optical_model.rearranging import MAX_MOVES
from topology_discovery import Topology, Trace, load_demands, load_trace
from topology_discovery.selection import choose_splitters

_UNDER_LOAD = ("trace", "matrix", "receivers", "mtbf", "request_log", "rearrange")
_DRAWN = ("loads", "sessions", "receivers", "traffic_group", "matrix", "truncated_holding")
_OF_OTHER_STUDIES = ("splitters", "groups")
# A flag, and those that cannot go with it.
_CLASHES = {
    "trace": (*_DRAWN, *_OF_OTHER_STUDIES, "find_load"),
    "find_load": ("loads", "request_log", "studies"),
    "receivers": ("traffic_group",),
}
_NEEDS = {
    "mtbf": "mttr",
    "mttr": "mtbf",
    "no_restoration": "mtbf",
    "both_ways": "matrix",
    "matrix_as": "matrix",
    "max_moves": "rearrange",
}


def chosen_studies(args: Namespace) -> list[str]:
    _check_pairs(args)
    _check_log(args)
    if args.find_load:
        return ["loads"]
    under_load = flags_given(args, *_UNDER_LOAD)
    studies: list[str] = args.studies or (["blocking"] if under_load else STUDIES)
    if args.trace and studies != ["blocking"]:
        raise InvalidInput("--trace is for the study blocking alone")
    if args.request_log and "blocking" not in studies:
        raise InvalidInput("--request-log is for blocking, which is not among the --studies")
    if under_load and not {"blocking", "churn"}.intersection(studies):
        raise InvalidInput(f"only the studies blocking and churn take {under_load}")
    if under_load and {"forests", "throughput"}.intersection(studies):
        log.warning("the studies forests and throughput take no account of %s", under_load)
    if args.no_restoration and "churn" in studies:
        raise InvalidInput("--no-restoration cannot go with churn, whose joins repair too")
    if "forests" not in studies and under_load and args.splitters and "throughput" not in studies:
        log.warning("ignored --splitters; under load, the flag is --traffic-splitters")
    return studies


def setting_of(args: Namespace, study: Study, topology: Topology) -> Setting:
    network, splitters = study.network, _splitters(args, study)
    failures = Failures(args.mtbf, args.mttr, not args.no_restoration) if args.mtbf else None
    traffic: Traffic | Trace
    if args.trace:
        if isinstance(args.rates, range | dict):
            raise InvalidInput("beside --trace, --gbps is one rate for the rows that have none")
        if isinstance(splitters, int):
            raise InvalidInput(
                f"beside --trace, name the nodes, as --traffic-splitters {splitters},"
            )
        network = network if splitters is None else network.with_splitters(splitters)
        traffic = load_trace(args.trace, network, topology)
    else:
        matrix = None
        if args.matrix:
            options = {"both_ways": args.both_ways, "read_as": args.matrix_as}
            matrix = load_demands(args.matrix, network, topology, **options)
        receivers, truncated = _receivers(args, study), args.truncated_holding
        traffic = Traffic(receivers, args.rates, matrix, splitters=splitters, truncated=truncated)
    requests = study.sessions
    if args.find_load and not args.sessions:
        requests = round(REFUSALS / checked_target(args.find_load))
    setting = Setting.of(network, traffic, requests, args.seed, study.limits, failures)
    for notice in traffic.notices if isinstance(traffic, Trace) else setting.notices:
        log.warning("%s", notice)
    return setting.rearranging(args.max_moves or MAX_MOVES) if args.rearrange else setting


def _check_pairs(args: Namespace) -> None:
    for flag, others in _CLASHES.items():
        if getattr(args, flag) and (given := flags_given(args, *others)):
            hint = "; name its MC nodes with --traffic-splitters" * ("--splitters" in given)
            raise InvalidInput(f"{flags_given(args, flag)} cannot go with {given}{hint}")
    for flag, needed in _NEEDS.items():
        if getattr(args, flag) and not getattr(args, needed):
            raise InvalidInput(f"{flags_given(args, flag)} needs --{needed}")


def log_in_folder(args: Namespace) -> str | None:
    """The request log's name, if it goes among the results."""
    path = Path(args.request_log).resolve() if args.request_log else None
    return path.name if path and path.parent == Path(args.out).resolve() else None


def _check_log(args: Namespace) -> None:
    refuse_overwriting(args.request_log, input_files(args))
    if log_in_folder(args) in OWN_NAMES:
        raise InvalidInput(
            f"the study writes {args.request_log} itself; name another --request-log"
        )


def _splitters(args: Namespace, study: Study) -> int | list[str] | None:
    """A trace keeps the file's own, as the lab would."""
    text = args.traffic_splitters
    if text is None:
        return None if args.trace else round(len(study.network.nodes) / 5)
    if text.isdecimal():
        study.require_at_most_all("the splitter count", [int(text)])
        return int(text) or []
    return list(choose_splitters(text, study.network))


def _receivers(args: Namespace, study: Study) -> Choices | None:
    receivers: Choices | None = args.receivers
    if receivers or (args.matrix and not args.traffic_group):
        return receivers
    sizes = args.traffic_group or study.default_groups()[-1]
    if isinstance(sizes, range):
        return range(sizes.start - 1, sizes.stop - 1)
    return range(min(3, sizes) - 1, sizes)
