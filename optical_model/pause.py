"""How long work in the model lets its caller do other work."""

from collections.abc import Callable

# Called before each search for a path. It may let other work run, or raise to end the search.
Pause = Callable[[], None]


def no_pause() -> None:
    """For callers with nothing else to do."""
