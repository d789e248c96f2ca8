"""The Ryu app: wires the framework's events, threads and web server to the controller."""

import atexit
import itertools
import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, cast

import eventlet
from oslo_config.cfg import ConfigParser

from controller_app.core.controller import Controller
from controller_app.core.errors import StoreError
from controller_app.core.reports import SwitchReports
from controller_app.core.settings import Settings, read_settings
from controller_app.core.storage.sqlite import Store
from controller_app.rest.api import MOUNTS, Api
from controller_app.runtime import framework, messages
from controller_app.runtime.channels import Channels
from controller_app.runtime.connections import Connections
from controller_app.runtime.framework import cfg, handler, ofp, ofp_event
from controller_app.runtime.solver import Solvers
from controller_app.runtime.worker import Worker
from optical_model import InvalidInput
from topology_discovery.live.inventory import Inventory, load_inventory

log = logging.getLogger("lightforest")

_TURNS = 10  # the ticks of one probe interval
_INVENTORY_PATIENCE = 30  # seconds for the switches to connect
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
        self._solvers = Solvers()
        self._audit_at = 0.0
        self._stopping = False
        try:
            settings = read_settings(_config_section(), os.environ)
            inventory = load_inventory(settings.inventory) if settings.inventory else None
            for notice in inventory.notices if inventory else ():
                log.warning("%s: %s", settings.inventory, notice)
            self._store = Store(settings.state)
            self._reports = SwitchReports(settings, inventory, time.monotonic)
            self._connections = Connections(self._reports)
            self._channels = Channels(self._connections, settings.confirm_timeout)
            self.controller = Controller(
                self._channels,
                self._reports,
                self._store,
                settings,
                sleep=eventlet.sleep,
                route_slowly=self._solvers.route,
            )
            _require_free_ports()
        except (InvalidInput, StoreError) as error:
            print(f"lightforest: {error}", file=sys.stderr)
            sys.exit(2)
        self._restorer = Worker("restoration", self.controller.restore)
        self._auditor = Worker("an audit", self._audit)
        self._regroomer = Worker("regrooming", self.controller.regrooming.begin_wished)
        framework.divert_flow_replies(self._channels.take_flows)
        if inventory:
            eventlet.spawn_after(_INVENTORY_PATIENCE, _report_unmatched, inventory)
        framework.serve(Api(self.controller), MOUNTS, contexts)

    def start(self) -> None:
        super().start()
        for worker in (self._restorer, self._auditor, self._regroomer):
            worker.start()
        eventlet.spawn(self._tick, eventlet.getcurrent())
        for signum in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signum, self._on_signal)
        log.info(
            "lightforest on %s: REST on port %d %s, state in %s, sessions restored: %d",
            *(framework.NAME.replace("_", "-"), cfg.CONF.wsapi_port),
            "with a token" if self.controller.settings.token else "for loopback only",
            *(self._store.path, len(self.controller.view.sessions())),
        )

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

    @_on(ofp_event.EventOFPBarrierReply, ofp_event.EventOFPErrorMsg)
    def _on_answer(self, event: Any) -> None:
        self._channels.answered(event.msg)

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
                self._reports.counted(reply.datapath.id, port.port_no, port.rx_packets)

    @_on(ofp_event.EventOFPPacketIn)
    def _on_packet(self, event: Any) -> None:
        packet = event.msg
        if self._connections.is_active(packet.datapath):
            dpid, port = packet.datapath.id, packet.match["in_port"]
            self._connections.send(self._reports.packet_in(dpid, port, bytes(packet.data)))
            self._nudge()
        else:
            self._reports.discovery.cabling.overheard(bytes(packet.data))

    def _nudge(self) -> None:
        if self.controller.due:
            self._restorer.wake()
        if self._reports.discovery.unaudited:
            self._auditor.wake()
        if self.controller.provisioning.to_regroom:
            self._regroomer.wake()

    def _audit(self) -> None:
        self.controller.reconciliation.adopt()
        if time.monotonic() >= self._audit_at:
            self._audit_at = time.monotonic() + 1
            self.controller.reconciliation.audit()
            self.controller.tidy()

    def _tick(self, main: Any) -> None:
        interval = self.controller.settings.probe_interval / _TURNS
        for turn in itertools.cycle(range(_TURNS)):
            wake_at = time.monotonic() + interval
            while not self._stopping and (left := wake_at - time.monotonic()) > 0:
                eventlet.sleep(min(left, 0.05))
                self._nudge()  # rests and moves end by the clock
            if self._stopping:
                break
            try:
                self._connections.send(self._reports.tick())
                self._connections.check_liveness(turn, _TURNS)
                self._nudge()
            except Exception:
                log.exception("probing failed, and will be tried again")
        # Whatever was acknowledged is stored, and the light stays on, so stopping is safe anywhere.
        log.info("lightforest is stopping; the switches keep their flows")
        for worker in (self._restorer, self._auditor, self._regroomer):
            worker.stop()
        self._solvers.close()
        self._store.close()
        # Another app may refuse to stop. All is stored by now, so that is no failure of ours.
        signal.signal(signal.SIGALRM, lambda *_: os._exit(0))
        signal.alarm(3)
        atexit.register(signal.alarm, 0)  # Python drops the handler before it has quite ended
        eventlet.kill(main, KeyboardInterrupt)

    def _on_signal(self, *_: object) -> None:
        # Raised here, KeyboardInterrupt would hit any green thread, and Ryu would swallow it.
        self._stopping = True


def _report_unmatched(inventory: Inventory) -> None:
    if entries := inventory.unmatched():
        log.warning("no switch so far matches the inventory's %s", ", ".join(entries))


def _config_section() -> dict[str, str]:
    """The `[lightforest]` section as written, since oslo.config passes over unknown keys."""
    section: dict[str, str] = {}
    for path in cfg.CONF.config_file or ():
        parsed: dict[str, dict[str, list[str]]] = {}
        ConfigParser(path, parsed).parse()
        for name, entries in parsed.items():
            given = {key.lower().replace("-", "_"): each[-1] for key, each in entries.items()}
            if name.lower() == "lightforest":
                section |= given
            elif name == "DEFAULT" or get_close_matches(name.lower(), ["lightforest"]):
                # A token in the wrong place must not leave the API open.
                for key in given.keys() & vars(Settings()).keys() - set(cfg.CONF):
                    raise InvalidInput(f"{path}: move {key} from [{name}] to [lightforest]")
    return section


def _require_free_ports() -> None:
    """Ryu would share a taken port with its owner, or log the error and run without it."""
    conf = cfg.CONF
    secure = conf.ctl_privkey and conf.ctl_cert
    openflow = conf.ofp_ssl_listen_port if secure else conf.ofp_tcp_listen_port
    if openflow is None and (conf.ofp_ssl_listen_port or conf.ofp_tcp_listen_port):
        raise InvalidInput("--ofp-ssl-listen-port, --ctl-privkey and --ctl-cert go together")
    for host, port, flag in (
        (conf.wsapi_host, conf.wsapi_port, "--wsapi-port"),
        (conf.ofp_listen_host, openflow or 6653, f"--ofp-{'ssl' if secure else 'tcp'}-listen-port"),
    ):
        try:
            socket.create_server((host, port), family=framework.family_of(host)).close()
        except (OSError, OverflowError) as error:
            cause = (
                os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            )
            raise InvalidInput(f"cannot listen on {host}:{port} ({cause}); see {flag}") from None
