import os
import sys
from argparse import Namespace


def run(args: Namespace) -> int:
    # eventlet must patch the standard library before anything uses it, so start afresh.
    os.execv(sys.executable, [sys.executable, "-m", "controller_app.runtime", *args.flags])
