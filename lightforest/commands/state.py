import json
import os
import sys
from argparse import Namespace
from pathlib import Path

from controller_app.core.errors import StoreError, StoreUnreachable
from controller_app.core.settings import Settings, read_settings
from controller_app.core.storage.transfer import export_state, import_state
from lightforest.output import counted
from optical_model import InvalidInput


def run(args: Namespace) -> int:
    chosen = {"LIGHTFOREST_STATE": args.state} if args.state else {}
    settings = read_settings({}, {**os.environ, **chosen})
    path = None if args.file in (None, "-") else Path(args.file)
    try:
        if args.action == "export":
            _export(settings, path)
        else:
            _import(settings, path, args.replace)
    except StoreUnreachable as error:
        raise ConnectionError(error) from None
    except StoreError as error:
        raise InvalidInput(str(error)) from None
    return 0


def _export(settings: Settings, path: Path | None) -> None:
    if path and path.resolve() == Path(settings.state).resolve():
        raise InvalidInput(f"{path} is the state itself; name another file for the copy")
    text = json.dumps(export_state(settings))
    if path:
        path.write_text(f"{text}\n")
    else:
        print(text)


def _import(settings: Settings, path: Path | None, replace: bool) -> None:
    name = str(path or "standard input")
    try:
        document = json.loads(path.read_bytes() if path else sys.stdin.buffer.read())
    except (ValueError, RecursionError):
        raise InvalidInput(f"{name} is not JSON from `lightforest state export`") from None
    count = import_state(document, name, settings, replace)
    print(f"{counted(count, 'session')} now in {settings.state}")
