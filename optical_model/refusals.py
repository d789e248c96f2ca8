"""Why a destination cannot be served, in words."""

import math
from collections.abc import Mapping

SOURCE_AVOIDED = "the source's switch is not connected, or refuses flows"
AVOIDED = "its switch is not connected, or refuses flows"
NO_WAVELENGTH = "no wavelength is free"
NO_RUN = "no run of free slots is wide enough"
ON_ANY_PATH = "on any path there"
NO_FREE_PATH = f"{NO_WAVELENGTH} {ON_ANY_PATH}"
NO_FREE_RUN = f"{NO_RUN} {ON_ANY_PATH}"
NO_MODE = "no mode reaches that far"
ONE_LEG = "only one leg serves it"


def starved(unserved: Mapping[str, str]) -> list[str]:
    """Of destinations with their reasons, those that lack only free spectrum."""
    return [name for name, why in unserved.items() if why.startswith((NO_FREE_PATH, NO_FREE_RUN))]


def too_noisy(best: float | None, needed: float, otherwise: str) -> str:
    if best is None:
        return f"no path there has a known GSNR, and {needed:g} dB is needed"
    if best < needed:
        # Rounded down, so that it never reads as enough.
        best = math.floor(best * 10) / 10
        return f"it is too noisy: the best GSNR is {best:.1f} dB, and {needed:g} dB is needed"
    return f"{otherwise} (the quietest path has a GSNR of {best:.1f} dB; {needed:g} dB is needed)"
