"""Runs a command, and turns what goes wrong into one line and an exit status."""

import io
import json
import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from lightforest.arguments import build_parser
from mininet_scenarios.requirements import LabError
from optical_model import Blocked, InvalidInput


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 when done, 1 when blocked or a check failed, 2 on bad input."""
    parser = build_parser()
    args, unknown = parser.parse_known_args(argv)
    if args.command == "controller":
        args.flags = unknown
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit the locale
    logging.basicConfig(format="notice: %(message)s")
    if args.command != "controller":  # which says so in its own log
        _warn_of_unknown_variables()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that clean-up runs
    try:
        # Each command's libraries are imported only when it runs.
        command = import_module(f"lightforest.commands.{args.command.replace('-', '_')}")
        status: int = command.run(args)
        sys.stdout.flush()
    except Blocked as blocked:
        if getattr(args, "json", False):
            print(json.dumps({"blocked": blocked.destinations, "reasons": blocked.reasons}))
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


def _warn_of_unknown_variables() -> None:
    if any(name.upper().startswith("LIGHTFOREST_") for name in os.environ):
        from controller_app.core.settings import unknown_variables  # slow to import

        for warning in unknown_variables(os.environ):
            logging.warning("%s", warning)


def _fail(message: object, status: int) -> int:
    print(f"lightforest: {message}", file=sys.stderr)
    return status
