"""How the commands that ask a controller report that it refused."""

import sys

from controller_app.client import ApiError
from lightforest.output import print_json


def report_refusal(error: ApiError, as_json: bool) -> int:
    """Returns the exit status."""
    if as_json:
        print_json(error.problem)
    hint = "; set LIGHTFOREST_TOKEN" if error.status == 401 else ""
    print(f"lightforest: {error}{hint}", file=sys.stderr)
    return 2 if error.status in (400, 404, 413, 422) else 1
