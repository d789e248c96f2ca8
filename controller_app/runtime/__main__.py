"""What `lightforest controller` runs: the app on whichever framework is installed."""

import argparse
import sys
import warnings

warnings.filterwarnings("ignore", r"\s*Eventlet is deprecated")  # nothing that a user can mend

import eventlet  # noqa: E402

eventlet.monkey_patch()  # before anything imports socket or threading

from oslo_config.cfg import Error as ConfigError  # noqa: E402

from controller_app.runtime import framework  # noqa: E402
from optical_model import InvalidInput, load_plugins  # noqa: E402

parser = argparse.ArgumentParser("lightforest controller", add_help=False, allow_abbrev=False)
parser.add_argument("--plugin", action="append", default=[])  # beside those of the settings
ours, frameworks = parser.parse_known_args()
try:
    if ours.plugin:
        load_plugins(ours.plugin)
    framework.run(frameworks, "controller_app.app")
except (ConfigError, InvalidInput) as error:
    print(f"lightforest: {error}", file=sys.stderr)
    sys.exit(2)
