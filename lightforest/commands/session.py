from argparse import Namespace
from collections.abc import Callable
from typing import Any

from controller_app.client import ApiError, Client, Regroomed, Session, Trace
from lightforest.commands import limits_of
from lightforest.commands.refusal import report_refusal
from lightforest.output import forest_text, print_json, table
from optical_model import InvalidInput
from optical_model.legs import legs_in
from topology_discovery.selection import split_names


def run(args: Namespace) -> int:
    client = Client(args.url)
    actions: dict[str, tuple[Callable[[], Any], Callable[[Any], str]]] = {
        "create": (lambda: _create(client, args), _session_text),
        "list": (lambda: {"sessions": client.sessions()}, _list_text),
        "show": (lambda: client.session(args.id), _session_text),
        "join": (lambda: _join(client, args), _session_text),
        "leave": (lambda: client.leave(args.id, args.node), _session_text),
        "regroom": (lambda: client.regroom(args.id), _regroom_text),
        "delete": (lambda: _delete(client, args.id), lambda _: f"deleted session {args.id}"),
        "trace": (lambda: client.trace(args.id), _trace_text),
    }
    try:
        if args.action == "apply":
            from lightforest.commands.session_apply import apply  # slow to import

            return apply(client, args)
        call, as_text = actions[args.action]
        answer = call()
    except ApiError as error:
        return report_refusal(error, args.json)
    except ValueError as error:
        raise InvalidInput(str(error)) from None
    if args.json:
        print_json(answer)
    else:
        print(as_text(answer))
    return 0 if answer.get("ok", True) else 1


def _create(client: Client, args: Namespace) -> Session:
    known = {node["name"] for node in client.network()["nodes"]}
    return client.create(
        args.source,
        split_names(",".join(args.to or ()), known),
        idempotency_key=args.idempotency_key,
        group=args.group,
        backup_group=args.backup_group,
        regroom=args.regroom,
        rearrange=args.rearrange,
        pinned=args.pinned or None,
        source_port=args.source_port,
        ports=dict(args.ports) if args.ports else None,
        algorithm=args.algorithm,
        **limits_of(args).options(),
    )


def _join(client: Client, args: Namespace) -> Session:
    return client.join(args.id, args.node, args.ports, rearrange=args.rearrange)


def _delete(client: Client, session_id: str) -> dict[str, str]:
    client.delete(session_id)
    return {"deleted": session_id}


def _session_text(session: Session) -> str:
    groups = " and ".join(filter(None, (session["group"], session.get("backup_group"))))
    pinned = " and pinned" if session.get("pinned") else ""
    return "\n".join(
        [
            f"session {session['id']} on {groups} is {session['state']}{pinned}",
            f"receivers: {_receivers(session['receivers'])}",
            *(f"cannot reach {name}: {reason}" for name, reason in session["reasons"].items()),
            *(f"notice: {notice}" for notice in session.get("notices", ())),
            forest_text(session["forest"]),
        ]
    )


def _regroom_text(session: Regroomed) -> str:
    outcome = "moved to a better forest" if session["moved"] else "no fresh forest is better"
    return f"{outcome}\n{_session_text(session)}"


def _receivers(ports: dict[str, list[int]]) -> str:
    found = (f"{name} (port {' and '.join(map(str, each))})" for name, each in ports.items())
    return ", ".join(found) or "nobody"


def _list_text(answer: dict[str, list[Session]]) -> str:
    sessions = answer["sessions"]
    rows = [
        [
            s["id"],
            s["group"],
            s["state"],
            sum(leg["link_stress"] for leg in legs_in(s["forest"]).values()),
            s["source"],
            ", ".join(s["destinations"]),
        ]
        for s in sessions
    ]
    headings = ["id", "group", "state", "trees", "source", "destinations"]
    where_used: dict[str, list[Any]] = {
        "gbps": [s["forest"].get("gbps") for s in sessions],
        "regenerators": [sum(s["forest"].get("regenerators", {}).values()) for s in sessions],
        "backup_group": [s.get("backup_group") for s in sessions],
        "unprotected": [", ".join(s.get("unprotected", ())) for s in sessions],
    }
    for heading, column in where_used.items():
        if any(column):
            headings.append(heading)
            rows = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
    return table(headings, rows)


def _trace_text(trace: Trace) -> str:
    lines = [
        f"wavelength {each['wavelength']}: {each['from']} -> {each['to']}"
        + (f" ({each['leg']})" if "leg" in each else "")
        for each in trace["links"]
    ]
    lines += [f"STOPS at {stop['node']}: {stop['reason']}" for stop in trace["stops"]]
    lines.append(f"reaches: {_receivers(trace['receivers'])}")
    if "backup_receivers" in trace:
        lines.append(f"the backup group reaches: {_receivers(trace['backup_receivers'])}")
    if trace["missing"]:
        lines.append(f"MISSES: {', '.join(trace['missing'])}")
    if trace["unexpected"]:
        lines.append(f"LEAKS TO: {', '.join(trace['unexpected'])}")
    return "\n".join(lines)
