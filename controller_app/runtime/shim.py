"""Lets stock Ryu 4.34 start on a current eventlet, and without false alarms in its log.

Ryu imports `eventlet.wsgi.ALREADY_HANDLED`, which eventlet has removed, before it loads any app.
`lightforest doctor --fix` copies this file into site-packages and has Python import it at
start-up, so it must stand alone and cost nothing until Ryu is imported.
"""

import sys


class _BeforeRyu:
    """An import hook that finds no modules, and only acts just in time."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "ryu.cmd.manager":
            import warnings

            warnings.filterwarnings("ignore", r"\s*Eventlet is deprecated")
            if "--enable-debugger" not in sys.argv:
                import eventlet

                # Ryu does this in two steps, and eventlet then reports a green lock as not green.
                eventlet.monkey_patch()
        elif name == "ryu.app.wsgi":
            import eventlet.wsgi

            if not hasattr(eventlet.wsgi, "ALREADY_HANDLED"):
                eventlet.wsgi.ALREADY_HANDLED = object()


sys.meta_path.insert(0, _BeforeRyu)
