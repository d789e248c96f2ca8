"""Draining fibres by the names of their ends, and saying what came of it."""

from controller_app.client import Client, Drain
from optical_model import Blocked, InvalidInput, UnknownNode


def fibres_between(client: Client, a: str, b: str) -> list[str]:
    """The controller's ids for them."""
    seen = client.network()
    names = [node["name"] for node in seen["nodes"]]
    for name in (a, b):
        if name not in names:
            raise UnknownNode(name, names)
    if ids := [link["id"] for link in seen["links"] if {link["a"], link["b"]} == {a, b}]:
        return ids
    raise InvalidInput(f"there is no fibre between {a} and {b}")


def drain_between(client: Client, a: str, b: str) -> list[Drain]:
    return [client.drain(each) for each in fibres_between(client, a, b)]


def undrain_between(client: Client, a: str, b: str) -> list[Drain]:
    return [client.undrain(each) for each in fibres_between(client, a, b)]


def drain_text(drain: Drain) -> str:
    fibre = f"fibre {drain['id']} between {drain['a']} and {drain['b']}"
    if not drain["drained"]:
        return f"{fibre} is in service"
    lines = [f"{fibre} is drained, {'but NOT EMPTY' if drain['stayed'] else 'and empty'}"]
    for what, ids in (("moved off it", drain["moved"]), ("made way", drain["made_way"])):
        if ids:
            lines.append(f"{what}: {', '.join(ids)}")
    lines += [f"{each['session']} STAYS: {Blocked(each['reasons'])}" for each in drain["stayed"]]
    return "\n".join(lines)
