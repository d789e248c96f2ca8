"""What `lightforest controller` runs: the app on whichever framework is installed."""

import sys
import warnings

warnings.filterwarnings("ignore", r"\s*Eventlet is deprecated")  # nothing that a user can mend

import eventlet  # noqa: E402

eventlet.monkey_patch()  # before anything imports socket or threading

from oslo_config.cfg import Error as ConfigError  # noqa: E402

from controller_app.runtime import framework  # noqa: E402

try:
    framework.run(sys.argv[1:], "controller_app.app")
except ConfigError as error:
    print(f"lightforest: {error}", file=sys.stderr)
    sys.exit(2)
