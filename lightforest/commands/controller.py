import os
import sys
from argparse import Namespace

from controller_app.child_process import python_command


def run(args: Namespace) -> int:
    plugins = [f"--plugin={file}" for file in args.plugins]
    # eventlet must patch the standard library before anything uses it, so start afresh.
    os.execv(sys.executable, [*python_command("controller_app.runtime"), *plugins, *args.flags])
