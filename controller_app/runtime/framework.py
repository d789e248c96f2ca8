"""The one module that knows how Ryu and os-ken differ.

Ryu wins when both are installed, unless `LIGHTFOREST_FRAMEWORK=os-ken`.
"""

import logging
import os
import socket
import ssl
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import eventlet
import eventlet.wsgi

import controller_app.runtime.shim  # noqa: F401

log = logging.getLogger("lightforest")


def _choose() -> str:
    if "ryu.base.app_manager" in sys.modules:  # ryu-manager is loading us
        return "ryu"
    asked = os.environ.get("LIGHTFOREST_FRAMEWORK", "").replace("-", "_")
    if asked and (asked not in ("ryu", "os_ken") or not find_spec(asked)):
        sys.exit("lightforest: LIGHTFOREST_FRAMEWORK must be ryu or os-ken, and installed")
    return asked or ("ryu" if find_spec("ryu") else "os_ken")


NAME = _choose()
HANDSHAKE_TIME = 10.0  # seconds for TLS, and as many for OpenFlow
_PROGRAM = "lightforest controller"

cfg: Any = import_module(f"{NAME}.cfg")
app_manager: Any = import_module(f"{NAME}.base.app_manager")
handler: Any = import_module(f"{NAME}.controller.handler")
ofp_event: Any = import_module(f"{NAME}.controller.ofp_event")
ofp: Any = import_module(f"{NAME}.ofproto.ofproto_v1_3")
parser: Any = import_module(f"{NAME}.ofproto.ofproto_v1_3_parser")
_listener: Any = import_module(f"{NAME}.controller.controller")
_wsgi: Any = import_module("ryu.app.wsgi") if NAME == "ryu" else None

App: Any = app_manager.RyuApp if NAME == "ryu" else app_manager.OSKenApp
CONTEXTS = {"wsgi": _wsgi.WSGIApplication} if NAME == "ryu" else {}


class _WebLog:
    """For eventlet's web server, which logs requests and tracebacks at one level.

    Requests, and clients that hang up or stall, are no news. They show with `--verbose`.
    """

    def info(self, message: str, *arguments: object) -> None:
        is_news = message.startswith("Traceback") and not isinstance(
            sys.exc_info()[1], ConnectionError | TimeoutError
        )
        log.log(logging.ERROR if is_news else logging.DEBUG, message, *arguments)

    debug = error = info  # its errors are requests that were cut short


def serve(application: Callable[..., Any], mounts: Sequence[str], contexts: dict[str, Any]) -> None:
    """Serve a WSGI application: on Ryu's shared web server, or on our own under os-ken."""
    if NAME != "ryu":
        address = cfg.CONF.wsapi_host, cfg.CONF.wsapi_port
        server = eventlet.listen(address, family_of(address[0]), reuse_port=False)
        eventlet.spawn(eventlet.wsgi.server, server, application, _WebLog(), socket_timeout=60)
        return
    import_module("ryu.lib.hub").LoggingWrapper = _WebLog  # type: ignore[attr-defined]

    def lightforest_api(*_: object, **__: object) -> Any:
        def respond(_request: object) -> object:
            return application  # WebOb calls a returned WSGI application

        return respond

    for mount in mounts:
        contexts["wsgi"].mapper.connect(None, mount, controller=lightforest_api)


def divert_replies(take: Callable[[Any, int, bytes], bool]) -> None:
    """Offer barrier replies, errors and replies with flows to `take` as bytes, as they are read.

    Parsing a table of thousands in the framework would hold up every other message for seconds,
    and its event queues cost more than all else that a barrier reply needs.
    """
    parsers = dict(parser._MSG_PARSERS)

    def parse_unless_taken(
        datapath: Any, version: int, kind: int, size: int, xid: int, data: Any
    ) -> Any:
        has_flows = int.from_bytes(data[8:10], "big") == ofp.OFPMP_FLOW
        if (has_flows or kind != ofp.OFPT_MULTIPART_REPLY) and take(datapath, xid, bytes(data)):
            return None
        return parsers[kind](datapath, version, kind, size, xid, data)

    for kind in (ofp.OFPT_BARRIER_REPLY, ofp.OFPT_ERROR, ofp.OFPT_MULTIPART_REPLY):
        parser._MSG_PARSERS[kind] = parse_unless_taken


def family_of(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def run(arguments: list[str], app: str) -> None:
    """What `ryu-manager ARGUMENTS APP` does, on either framework."""
    if NAME == "ryu":
        import_module("ryu.cmd.manager").main(["--app-lists", app, *arguments], prog=_PROGRAM)
        return
    logs: Any = import_module("os_ken.log")
    import_module("os_ken.topology.switches")  # registers --observe-links
    cfg.CONF.register_cli_opts(
        [
            cfg.StrOpt("wsapi-host", default="0.0.0.0", help="REST listen host"),
            cfg.IntOpt("wsapi-port", default=8080, help="REST listen port"),
            cfg.MultiStrOpt("app", positional=True, default=[], help="further apps to run"),
        ]
    )
    cfg.CONF(args=arguments, project="os_ken", prog=_PROGRAM)
    logs.init_log()
    manager = app_manager.AppManager.get_instance()
    manager.load_apps([app, *cfg.CONF.app])
    manager.instantiate_apps(**manager.create_contexts())
    try:
        eventlet.event.Event().wait()
    except KeyboardInterrupt:
        os._exit(0)  # os-ken cannot cancel its threads, and Python would wait for them


class _TlsForEverySwitch(_listener.StreamServer):  # type: ignore[misc]
    """Ryu 4.34 uses up its TLS settings on the first connection, and then fails all others.

    Neither framework ever gives up on a TLS handshake.
    """

    def __init__(self, address: object, handle: Callable[..., None], **tls: Any) -> None:
        def handle_tls(connection: socket.socket, peer: object) -> None:
            try:
                with eventlet.Timeout(HANDSHAKE_TIME, TimeoutError("it stalled")):
                    secured = context.wrap_socket(connection, server_side=True)
            except OSError as error:
                log.warning("the TLS handshake with %s failed: %s", peer, error)
                connection.close()
            else:
                handle(secured, peer)

        if tls:
            context: ssl.SSLContext = tls["ssl_ctx"]
            context.load_cert_chain(tls["certfile"], tls["keyfile"])
            if "ca_certs" in tls:
                context.verify_mode = tls["cert_reqs"]
                context.load_verify_locations(tls["ca_certs"])
        super().__init__(address, handle_tls if tls else handle)


_listener.StreamServer = _TlsForEverySwitch
