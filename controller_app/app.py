"""The app for `ryu-manager --observe-links controller_app.app`."""

from controller_app.runtime.service import Service


class Lightforest(Service):
    """ryu-manager loads only a class that is defined in the module that it is given."""
