"""Which leg of a protected session gives each destination which address.

One leg feeds `group` there and the other `backup_group`. If the first is dark, the other gives
both. The roles never revert, since that would cost a listener a packet or give it one twice.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from controller_app.core.sessions.session import Ports, Session
from optical_model import LightForest, OpticalNetwork
from optical_model.protection.legs import BACKUP, WORKING
from optical_model.reshape import prune

LEG_NAMES = ("working", "backup")
NO_HAND_OVER = "it gets only the backup group until its switch is connected again"


def addresses(session: Session, forest: LightForest) -> list[dict[str, tuple[str, ...]]]:
    """For each leg of the session's forest or its spare, what each tap hands to the hosts."""
    tapped = [set(leg.destinations) for leg in forest.legs]

    def given(leg: int, name: str) -> tuple[str, ...]:
        usual = BACKUP if name in session.swapped else WORKING
        if leg == usual:
            return (session.group,)
        return session.groups[1:] if name in tapped[usual] else session.groups

    return [{name: given(leg, name) for name in names} for leg, names in enumerate(tapped)]


def on_backup(session: Session) -> set[str]:
    """The destinations that get `group` from the backup leg."""
    if not session.forest.backup:
        return set()
    given = addresses(session, session.forest)[BACKUP]
    return {name for name in given if session.group in given[name]}


def backup_receivers(session: Session) -> Ports:
    """The host ports that get `backup_group`."""
    if not session.backup_group:
        return {}
    legs = addresses(session, session.forest)
    names = {name for leg in legs for name in leg if session.backup_group in leg[name]}
    names.add(session.forest.source)
    return {name: ports for name, ports in session.receivers.items() if name in names}


def keeping_roles(lit: Session, fitted: Session) -> Session:
    """Whoever has both legs after a change gets `group` from the one that gave it before."""
    as_they_were = lit.swapped.intersection(fitted.forest.unprotected)
    return replace(fitted, swapped=as_they_were | (on_backup(lit) & fitted.forest.protected))


def stranded(lit: Session, fitted: Session, is_away: Callable[[str], bool]) -> dict[str, str]:
    """Those that need `group` handed over by a switch that cannot be told, with that reason.

    They keep the leg that works, since it still gives them `backup_group`.
    """
    away = [name for name in fitted.forest.unprotected if is_away(name)]
    if not away:
        return {}
    changed = (on_backup(lit) ^ on_backup(fitted)).intersection(lit.forest.protected)
    return {n: NO_HAND_OVER for n in away if n in changed or lit.unreachable.get(n) == NO_HAND_OVER}


def legs_at(forest: LightForest, name: str) -> set[int]:
    return {number for number, leg in enumerate(forest.legs) if name in leg.destinations}


def without_new_protection(
    network: OpticalNetwork, before: LightForest, fitted: LightForest
) -> LightForest:
    """A refitted forest, less the second legs that it has gained."""
    gained = fitted.protected.intersection(before.unprotected)
    return _with_one_leg(network, before, fitted, gained)


def without_new_second_legs(
    network: OpticalNetwork, before: LightForest, fitted: LightForest
) -> LightForest:
    """The same, also for those who were dark or whose leg a fault has just broken."""
    working = prune(network, before, before.served)
    return _with_one_leg(network, working, fitted, fitted.protected - working.protected)


def lights_everyone(session: Session, network: OpticalNetwork) -> bool:
    """Whether some leg still reaches each member, on the network as it is now."""
    remote = set(session.members) - {session.forest.source}
    return remote == set(prune(network, session.forest, remote).served)


def _with_one_leg(
    network: OpticalNetwork, before: LightForest, fitted: LightForest, names: set[str]
) -> LightForest:
    """These keep the leg that they had before, or else the working one."""
    if not names:
        return fitted
    backed_up = {name for name in names if BACKUP in legs_at(before, name)}
    served = set(fitted.served)
    return pruned_by_leg(network, fitted, [served - backed_up, served - (names - backed_up)])


def pruned_by_leg(
    network: OpticalNetwork, forest: LightForest, keeping: Sequence[Collection[str]]
) -> LightForest:
    """As `prune`, with destinations for each leg."""
    legs = [
        prune(network, forest, [name for name in leg.destinations if name in names]).legs[number]
        for number, (leg, names) in enumerate(zip(forest.legs, keeping, strict=True))
    ]
    working = legs[WORKING]
    return replace(
        forest,
        destinations=working.destinations,
        trees=working.trees,
        proven=working.proven,
        backup=legs[BACKUP] if forest.backup else None,
    )
