from argparse import Namespace
from typing import Any

from controller_app.client import ApiError, Client
from lightforest.commands.refusal import report_refusal
from lightforest.output import print_json, table
from mininet_scenarios.drains import drain_text, fibres_between
from optical_model import InvalidInput


def run(args: Namespace) -> int:
    client = Client(args.url)
    try:
        return _list(client, args) if args.action == "list" else _change(client, args)
    except ApiError as error:
        return report_refusal(error, args.json)
    except ValueError as error:
        raise InvalidInput(str(error)) from None


def _list(client: Client, args: Namespace) -> int:
    fibres = client.network()["links"]
    if args.json:
        print_json({"fibres": fibres})
    else:
        print(table(["id", "a", "b", "state", "sessions"], map(_row, fibres)))
    return 0


def _row(fibre: dict[str, Any]) -> list[object]:
    state = ("up" if fibre["up"] else "cut") + (", drained" if fibre.get("drained") else "")
    sessions = {*fibre["used_forward"].values(), *fibre["used_backward"].values()}
    return [fibre["id"], fibre["a"], fibre["b"], state, len(sessions)]


def _change(client: Client, args: Namespace) -> int:
    """The status is 1 if a session stayed, so that a script does not go on to cut the fibre."""
    ids = [args.fibre] if args.other is None else fibres_between(client, args.fibre, args.other)
    change = client.drain if args.action == "drain" else client.undrain
    answers = [change(each) for each in ids]
    if args.json:
        print_json({"fibres": answers})
    else:
        print("\n".join(map(drain_text, answers)))
    return 1 if any(each["stayed"] for each in answers) else 0
