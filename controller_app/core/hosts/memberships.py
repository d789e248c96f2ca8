"""Which hosts listen to which groups."""

from controller_app.core.hosts.igmp import RESPONSE_TIME, ROBUSTNESS, parse, query

MAX_GROUPS_PER_SWITCH = 1024
REPORTS_PER_SECOND = 50  # a switch
_BURST = 200
_LAST_MEMBER_TIME = 1.5


class Memberships:
    """Which switches have a host listening to which group. `version` counts the changes."""

    def __init__(self, query_interval: float) -> None:
        self.version = 0
        self._changed: set[str] = set()
        self._lifetime = ROBUSTNESS * query_interval + 2 * RESPONSE_TIME
        self._expiry: dict[int, dict[str, float]] = {}
        self._buckets: dict[int, tuple[float, float]] = {}  # tokens, and when they were counted

    def listeners(self, group: str) -> list[int]:
        return [dpid for dpid, groups in self._expiry.items() if group in groups]

    def add(self, dpid: int, group: str, now: float) -> None:
        groups = self._expiry.setdefault(dpid, {})
        if group in groups or len(groups) < MAX_GROUPS_PER_SWITCH:
            if group not in groups:
                self._note(group)
            groups[group] = now + self._lifetime

    def remove(self, dpid: int, group: str) -> None:
        if self._expiry.get(dpid, {}).pop(group, None) is not None:
            self._note(group)

    def take_changed(self) -> set[str]:
        """The groups whose listeners have changed since the last call."""
        changed, self._changed = self._changed, set()
        return changed

    def renew(self, dpid: int, now: float) -> None:
        """Give a switch's hosts time to answer, after a spell in which they could not be heard."""
        for group in self._expiry.get(dpid, {}):
            self.add(dpid, group, now)

    def expire(self, dpid: int, now: float) -> None:
        for group, expiry in list(self._expiry.get(dpid, {}).items()):
            if expiry <= now:
                self.remove(dpid, group)

    def receive(self, dpid: int, frame: bytes, now: float) -> list[bytes]:
        """Take a frame from a client port. Returns the queries to send back."""
        if not self._admit(dpid, now):
            return []
        queries = []
        groups = self._expiry.setdefault(dpid, {})
        for group, listening in parse(frame):
            if listening:
                self.add(dpid, group, now)
            elif groups.get(group, 0) > now + _LAST_MEMBER_TIME:
                # Another host behind the port may still be listening, so ask before leaving.
                groups[group] = now + _LAST_MEMBER_TIME
                queries.append(query(group))
        return queries

    def _note(self, group: str) -> None:
        self._changed.add(group)
        self.version += 1

    def _admit(self, dpid: int, now: float) -> bool:
        tokens, counted_at = self._buckets.get(dpid, (_BURST, now))
        tokens = min(_BURST, tokens + (now - counted_at) * REPORTS_PER_SECOND)
        self._buckets[dpid] = (tokens - 1 if tokens >= 1 else tokens, now)
        return tokens >= 1
