from argparse import Namespace

from lightforest.commands import limits_of, load_network
from lightforest.output import print_json, records_table
from lightforest.simulation.tasks import Runner
from lightforest.simulation.workers import open_executor
from lightforest.studies.placement import TEST_FACTOR, place_splitters
from lightforest.studies.study import Study, largest_component


def run(args: Namespace) -> int:
    network = largest_component(load_network(args))
    limits = limits_of(args).on(network.plant)
    study = Study(network, [args.algorithm], args.sessions, args.seed, limits)
    groups = args.groups or study.default_groups()
    study.require_at_most_all("the group size", groups)
    study.require_at_most_all("the splitter count", [args.count])
    with open_executor(args.workers, args.scheduler) as executor:
        chosen, rows = place_splitters(study, args.count, groups, Runner(executor))
    unseen = args.sessions * TEST_FACTOR
    if args.json:
        print_json({"splitters": chosen, "unseen_sessions": unseen, "comparison": rows})
    else:
        print(f"Put splitters at: {', '.join(chosen)}\n\n{records_table(rows)}\n")
        print(f"Measured on {unseen} sessions that the search did not see. trees_saved is how many")
        print("fewer trees a session needs with the chosen nodes than with that placement.")
    return 0
