"""Which leg of a protected session gives each destination which address.

One leg feeds `group` there and the other `backup_group`. If the first is dark, the other gives
both. The roles never revert, since that would cost a listener a packet or give it one twice.
"""

from collections.abc import Callable
from dataclasses import replace

from controller_app.core.sessions.session import Ports, Session
from optical_model import LightForest, OpticalNetwork
from optical_model.legs import BACKUP
from optical_model.refusals import Reason, causes_of
from optical_model.reshape import prune, prune_legs

NO_HAND_OVER = Reason(
    "hand_over", "it gets only the backup group until its switch is connected again"
)


def addresses(session: Session, forest: LightForest) -> list[dict[str, tuple[str, ...]]]:
    """For each leg of the session's forest or its spare, what each tap hands to the hosts."""
    legs = []
    for number, leg in enumerate(forest.legs):
        legs.append(dict.fromkeys(leg.destinations, session.groups[number : number + 1]))
    for name in session.swapped:
        for number, given in enumerate(legs):
            if name in given:
                given[name] = (session.groups[BACKUP - number],)
    for name in forest.unprotected:  # the leg that usually gives `backup_group` then gives both
        for given in legs:
            if name in given and session.group not in given[name]:
                given[name] = session.groups
    return legs


def on_backup(session: Session) -> set[str]:
    """The destinations that get `group` from the backup leg."""
    working, *backups = session.forest.legs
    backed_up = {name for leg in backups for name in leg.destinations}
    return backed_up - set(working.destinations).difference(session.swapped)


def backup_receivers(session: Session) -> Ports:
    """The host ports that get `backup_group`."""
    legs, names = addresses(session, session.forest), set()
    for group in session.groups[BACKUP:]:
        names.add(session.forest.source)
        names.update(name for leg in legs for name in leg if group in leg[name])
    return {name: ports for name, ports in session.receivers.items() if name in names}


def keeping_roles(lit: Session, fitted: Session) -> Session:
    """Whoever has both legs after a change gets `group` from the one that gave it before."""
    as_they_were = lit.swapped.intersection(fitted.forest.unprotected)
    swapped = as_they_were | (on_backup(lit) & fitted.forest.protected)
    return fitted if swapped == fitted.swapped else replace(fitted, swapped=swapped)


def stranded(lit: Session, fitted: Session, is_away: Callable[[str], bool]) -> dict[str, Reason]:
    """Those that need `group` handed over by a switch that cannot be told, with that reason.

    They keep the leg that works, since it still gives them `backup_group`.
    """
    away = [name for name in fitted.forest.unprotected if is_away(name)]
    if not away:
        return {}
    changed = (on_backup(lit) ^ on_backup(fitted)).intersection(lit.forest.protected)
    causes = causes_of(lit.unreachable)
    return {n: NO_HAND_OVER for n in away if n in changed or causes.get(n) == "hand_over"}


def legs_at(forest: LightForest, name: str) -> set[int]:
    return {number for number, leg in enumerate(forest.legs) if name in leg.destinations}


def without_new_protection(
    network: OpticalNetwork, before: LightForest, fitted: LightForest
) -> LightForest:
    """A refitted forest, less the second legs that it has gained."""
    gained = fitted.protected.intersection(before.unprotected)
    if not gained:
        return fitted
    backed_up = {name for name in gained if BACKUP in legs_at(before, name)}
    served = set(fitted.served)
    return prune_legs(network, fitted, [served - backed_up, served - (gained - backed_up)])


def lights_everyone(session: Session, network: OpticalNetwork) -> bool:
    """Whether some leg still reaches each member, on the network as it is now."""
    remote = set(session.members) - {session.forest.source}
    return remote == set(prune(network, session.forest, remote).served)
