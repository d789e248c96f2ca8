import re
from argparse import Namespace
from contextlib import ExitStack

from lightforest.commands import lab_replay, load_network, log, warn_of_unstated_quality
from lightforest.output import table
from mininet_scenarios.controller_group import ControllerGroup, controllers_for
from mininet_scenarios.controller_process import with_plugins
from mininet_scenarios.lab import Lab, controlled_lab
from optical_model import InvalidInput


def run(args: Namespace) -> int:
    if args.trace is not None:
        return lab_replay.run(args)
    lab_replay.refuse_its_flags(args)
    network = load_network(args, args.splitters)
    client = None
    with ExitStack() as stack:
        if args.controller:
            warn_of_unstated_quality(network)
            if args.plugins:
                log.warning("--plugin does not reach a running controller; start that with it")
            addresses = [_address(each.strip()) for each in args.controller.split(",")]
            lab = stack.enter_context(Lab(network, addresses, args.bfd))
            where = f"The switches keep trying to connect to {args.controller}."
        else:
            settings = with_plugins({}, args.plugins)
            own = controllers_for(network, args.controllers, rest_port=8080, settings=settings)
            controller, lab = stack.enter_context(controlled_lab(network, own, args.bfd))
            client = controller.client
            where = f"Dashboard and REST API: {client.url}/"
            for each in own.members if isinstance(own, ControllerGroup) else ():
                where += f"\n  {each.client.url}/ is process {each.process.pid}"
        rows = [
            (
                name,
                "MC" if node.splitter else "MI",
                lab.bridge(name),
                lab.host(name),
                lab.host(name).IP(),
            )
            for name, node in network.nodes.items()
        ]
        print(table(("node", "kind", "switch", "host", "address"), rows), end="\n\n")
        sites = (node for node in network.nodes.values() if node.regenerators)
        if pools := ", ".join(f"{node.regenerators} at {node.name}" for node in sites):
            print(f"Regenerators: {pools}")
        print(where)
        print("`cut`, `silence`, `mend`, `drain`, `undrain A B` act on fibres.")
        print("`sh ovs-ofctl -OOpenFlow13 dump-flows s1` shows flows.")
        print(f"In another terminal, ovs-* commands need OVS_RUNDIR={lab.folder}", flush=True)
        from mininet_scenarios.prompt import Prompt  # Mininet loads only on Linux

        Prompt(lab, client)
    return 0


def _address(text: str) -> tuple[str, int]:
    parts = re.fullmatch(r"(?:tcp:)?(?:\[(.+)\]|([^:]+))(?::([0-9]{1,5}))?", text)
    if not parts or int(parts[3] or 0) > 65535:
        raise InvalidInput(f"--controller takes HOST:PORT, such as 127.0.0.1:6653, not {text!r}")
    return parts[1] or parts[2], int(parts[3] or 6653)
