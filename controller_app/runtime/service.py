"""The Ryu app: wires the framework's events, threads and web server to the controller."""

import atexit
import gc
import itertools
import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import Any, cast

import eventlet

from controller_app.core.errors import StoreError
from controller_app.core.settings import unknown_variables
from controller_app.core.storage.etcd_client import is_etcd
from controller_app.rest.api import MOUNTS, Api
from controller_app.runtime import framework, messages
from controller_app.runtime.clients import watching_clients
from controller_app.runtime.connections import Connections
from controller_app.runtime.framework import cfg, handler, ofp, ofp_event
from controller_app.runtime.leadership import ElectedLeadership, SoleLeadership
from controller_app.runtime.startup import (
    AddressNotUp,
    load_settings,
    require_free_ports,
)
from optical_model import InvalidInput
from topology_discovery.live.inventory import Inventory, load_inventory

log = logging.getLogger("lightforest")

_TURNS = 10  # the ticks of one probe interval
_INVENTORY_PATIENCE = 30  # seconds for the switches to connect
_YOUNG_OBJECTS = 20_000  # between collections, which is more than a batch of repairs makes
_MAIN = handler.MAIN_DISPATCHER
_ALIVE = [handler.HANDSHAKE_DISPATCHER, handler.CONFIG_DISPATCHER, _MAIN]
_Handler = Callable[["Service", Any], None]


def _on(*events: Any, states: Any = _MAIN) -> Callable[[_Handler], _Handler]:
    return cast(Callable[[_Handler], _Handler], handler.set_ev_cls(list(events), states))


class Service(framework.App):  # type: ignore[misc]
    """Handlers only record and wake the workers: the framework's queues block when full."""

    OFP_VERSIONS = (ofp.OFP_VERSION,)
    _CONTEXTS = framework.CONTEXTS

    def __init__(self, *arguments: Any, **contexts: Any) -> None:
        super().__init__(*arguments, **contexts)
        eventlet.monkey_patch(thread=True)  # --enable-debugger would leave our locks blocking
        logging.captureWarnings(True)
        self._stopping = False
        self._connections = Connections()
        self._leadership: SoleLeadership | ElectedLeadership
        for warning in unknown_variables(os.environ):
            log.warning("%s", warning)
        try:
            settings = load_settings()
            self._settings = settings
            inventory = load_inventory(settings.inventory) if settings.inventory else None
            for notice in inventory.notices if inventory else ():
                log.warning("%s: %s", settings.inventory, notice)
            if is_etcd(settings.state):
                rest_address = cfg.CONF.wsapi_host, cfg.CONF.wsapi_port
                self._leadership = ElectedLeadership(
                    settings, inventory, self._connections, rest_address
                )
            else:
                self._leadership = SoleLeadership(settings, inventory, self._connections)
            require_free_ports()
        except (InvalidInput, StoreError) as error:
            print(f"lightforest: {error}", file=sys.stderr)
            sys.exit(os.EX_TEMPFAIL if isinstance(error, AddressNotUp) else 2)
        framework.divert_replies(self._take_reply)
        if inventory:
            eventlet.spawn_after(_INVENTORY_PATIENCE, self._report_unmatched, inventory)
        api = Api(self._leadership.role, settings.token, settings.advertise_url)
        framework.serve(watching_clients(api), MOUNTS, contexts)

    def start(self) -> None:
        super().start()
        log.info(
            "lightforest on %s: REST on port %d %s, state in %s",
            framework.NAME.replace("_", "-"),
            cfg.CONF.wsapi_port,
            "with a token" if self._settings.token else "for loopback only",
            self._settings.state,
        )
        # Without this, a full collection walks every imported module, and holds up a repair.
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        self._leadership.open()
        eventlet.spawn(self._tick, eventlet.getcurrent())
        for signum in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signum, self._on_signal)

    @_on(ofp_event.EventOFPSwitchFeatures, states=handler.CONFIG_DISPATCHER)
    def _on_features(self, event: Any) -> None:
        event.msg.datapath.id = event.msg.datapath_id  # the framework may not have set it yet
        self._connections.introduced(event.msg.datapath)

    @_on(ofp_event.EventOFPStateChange, states=[*_ALIVE, handler.DEAD_DISPATCHER])
    def _on_state_change(self, event: Any) -> None:
        if event.state == handler.HANDSHAKE_DISPATCHER:
            self._connections.opened(event.datapath)
        elif event.state == _MAIN:
            self._connections.arbitrate(event.datapath.id)
        elif event.state == handler.DEAD_DISPATCHER:
            self._connections.closed(event.datapath)
        self._nudge()

    @_on(ofp_event.EventOFPDescStatsReply, states=_ALIVE)
    def _on_description(self, event: Any) -> None:
        description = event.msg.body.dp_desc.decode(errors="replace")
        self._connections.described(event.msg.datapath, description)
        self._nudge()

    @_on(ofp_event.EventOFPPortDescStatsReply, states=_ALIVE)
    def _on_ports(self, event: Any) -> None:
        reply = event.msg
        ports = {p.port_no: messages.port_of(p) for p in reply.body if p.port_no <= ofp.OFPP_MAX}
        self._connections.listed(reply.datapath, ports, bool(reply.flags & ofp.OFPMPF_REPLY_MORE))
        self._nudge()

    @_on(ofp_event.EventOFPErrorMsg)
    def _on_error(self, event: Any) -> None:
        if messages.says_slave(event.msg):
            self._connections.demoted(event.msg.datapath)

    @_on(ofp_event.EventOFPEchoReply, states=_ALIVE)
    def _on_echo(self, event: Any) -> None:
        self._connections.echoed(event.msg.datapath)

    @_on(ofp_event.EventOFPPortStatus, states=_ALIVE)
    def _on_port(self, event: Any) -> None:
        report, number = event.msg, event.msg.desc.port_no
        if number <= ofp.OFPP_MAX:
            port = None if report.reason == ofp.OFPPR_DELETE else messages.port_of(report.desc)
            self._connections.port_changed(report.datapath, number, port)
            self._nudge()

    @_on(ofp_event.EventOFPPortStatsReply)
    def _on_counters(self, event: Any) -> None:
        reply = event.msg
        if self._connections.is_active(reply.datapath) and reply.xid == 0:
            for port in reply.body:
                self._connections.reports.counted(reply.datapath.id, port.port_no, port.rx_packets)

    @_on(ofp_event.EventOFPPacketIn)
    def _on_packet(self, event: Any) -> None:
        packet = event.msg
        if self._connections.is_active(packet.datapath):
            dpid, port = packet.datapath.id, packet.match["in_port"]
            orders = self._connections.reports.packet_in(dpid, port, bytes(packet.data))
            self._connections.send(orders)
            self._nudge()
        elif term := self._leadership.term:
            term.reports.discovery.cabling.overheard(bytes(packet.data))

    @_on(ofp_event.EventOFPRoleReply, states=_ALIVE)
    def _on_role(self, event: Any) -> None:
        self._connections.role_told(event.msg.datapath, event.msg.role, event.msg.generation_id)
        self._nudge()

    def _take_reply(self, datapath: Any, xid: int, reply: bytes) -> bool:
        term = self._leadership.term
        return term is not None and term.channels.take_reply(datapath, xid, reply)

    def _nudge(self) -> None:
        if term := self._leadership.term:
            term.nudge()

    def _tick(self, main: Any) -> None:
        interval = self._settings.probe_interval / _TURNS
        for turn in itertools.cycle(range(_TURNS)):
            wake_at = time.monotonic() + interval
            while not self._stopping and (left := wake_at - time.monotonic()) > 0:
                eventlet.sleep(min(left, 0.05))
                self._nudge()  # rests and moves end by the clock
            if self._stopping:
                break
            try:
                if term := self._leadership.term:
                    term.tick()
                self._connections.check_liveness(turn, _TURNS)
                self._nudge()
            except Exception:
                log.exception("probing failed, and will be tried again")
        log.info("lightforest is stopping; the switches keep their flows")
        self._leadership.close()
        # Another app may refuse to stop. All is stored by now, so that is no failure of ours.
        signal.signal(signal.SIGALRM, lambda *_: os._exit(0))
        signal.alarm(3)
        atexit.register(signal.alarm, 0)  # Python drops the handler before it has quite ended
        eventlet.kill(main, KeyboardInterrupt)

    def _on_signal(self, *_: object) -> None:
        # Raised here, KeyboardInterrupt would hit any green thread, and Ryu would swallow it.
        self._stopping = True

    def _report_unmatched(self, inventory: Inventory) -> None:
        if self._leadership.term and (entries := inventory.unmatched()):
            log.warning("no switch so far matches the inventory's %s", ", ".join(entries))
