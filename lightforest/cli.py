"""Runs a command, and turns what goes wrong into one line and an exit status."""

import io
import json
import logging
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module

from lightforest.arguments import build_parser, plugins_among
from mininet_scenarios.requirements import LabError
from optical_model import Blocked, InvalidInput, load_plugins
from optical_model.plugins import files_in

# The other commands start sooner for not seeking installed plug-ins, which may import much.
_NAMING_ALGORITHMS = ("demo", "place-splitters", "plan", "reproduce", "run", "simulate")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 when done, 1 when blocked or a check failed, 2 on bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit the locale
    logging.basicConfig(format="notice: %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that clean-up runs
    args = Namespace()
    try:
        args = _parse(argv)
        # Each command's libraries are imported only when it runs.
        command = import_module(f"lightforest.commands.{args.command.replace('-', '_')}")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: logging.warning("%s", message)
            status: int = command.run(args)
        sys.stdout.flush()
    except Blocked as blocked:
        if getattr(args, "json", False):
            why = {"reasons": blocked.reasons, "causes": blocked.causes}
            print(json.dumps({"blocked": blocked.destinations, **why}))
        return _fail(f"blocked: {blocked}", 1)
    except InvalidInput as error:
        return _fail(error, 2)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        if error.filename:
            return _fail(f"{error.filename}: {error.strerror}", 2)
        return _fail(error, 1)
    except LabError as error:
        return _fail(error, 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    return status


def _parse(argv: Sequence[str] | None) -> Namespace:
    """Plug-ins are loaded first, so that the flags know their algorithms."""
    plugins, words = plugins_among(argv)
    name = words[0] if words else None
    if name in _NAMING_ALGORITHMS:
        plugins = [*files_in(os.environ.get("LIGHTFOREST_PLUGINS", "")), *plugins]
        _load(plugins)
    parser = build_parser()
    args, unknown = parser.parse_known_args(words)
    args.plugins = [*plugins, *getattr(args, "plugin", [])]  # the latter if abbreviated further
    if args.command == "controller":  # which loads plug-ins, and warns, by itself
        args.flags = unknown
        return args
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if args.plugins:
        _load(args.plugins)
    _warn_of_unknown_variables()
    return args


def _load(plugins: list[str]) -> None:
    with redirect_stdout(sys.stderr):  # what a plug-in prints must not spoil the JSON
        load_plugins(plugins)


def _warn_of_unknown_variables() -> None:
    if any(name.upper().startswith("LIGHTFOREST_") for name in os.environ):
        from controller_app.core.settings import unknown_variables  # slow to import

        for warning in unknown_variables(os.environ):
            logging.warning("%s", warning)


def _fail(message: object, status: int) -> int:
    print(f"lightforest: {message}", file=sys.stderr)
    return status
