"""What is read and checked before the app starts."""

import errno
import os
import socket
from dataclasses import fields, replace
from difflib import get_close_matches

from oslo_config.cfg import ConfigParser

from controller_app.core.settings import Settings, read_settings, setting_text
from controller_app.runtime import framework
from controller_app.runtime.framework import cfg
from optical_model import InvalidInput, load_plugins
from optical_model.plugins import files_in, loaded_files
from topology_discovery import load_transceivers


class AddressNotUp(InvalidInput):
    """This machine does not have a listen address, which at boot may be only a matter of time."""


def config_section() -> dict[str, str]:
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
                for key in given.keys() & {each.name for each in fields(Settings)} - set(cfg.CONF):
                    raise InvalidInput(f"{path}: move {key} from [{name}] to [lightforest]")
    return section


def load_settings() -> Settings:
    """Plug-ins come first, since the default algorithm may be one of theirs."""
    section = config_section()
    listed = files_in(setting_text("plugins", section, os.environ))
    load_plugins([*loaded_files(), *listed])  # with those of --plugin, so that a clash is refused
    return with_transceivers_read(read_settings(section, os.environ))


def with_transceivers_read(settings: Settings) -> Settings:
    """Once, so that no term waits for a file or finds that it has changed."""
    if not settings.transceivers:
        return settings
    try:
        return replace(settings, transceivers=load_transceivers(settings.transceivers))
    except InvalidInput as error:
        raise InvalidInput(f"bad setting: {error}") from None


def require_free_ports() -> None:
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
            absent = isinstance(error, socket.gaierror) or error.args[0] == errno.EADDRNOTAVAIL
            kind = AddressNotUp if absent else InvalidInput
            raise kind(f"cannot listen on {host}:{port} ({cause}); see {flag}") from None
