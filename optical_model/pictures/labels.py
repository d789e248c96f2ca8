"""Words that pictures and printed tables share."""

from collections.abc import Mapping
from typing import Any

Carriers = Mapping[str, int] | None  # by mode, as `LightForest.carriers` has them


def unprotected_lines(reasons: Mapping[str, str]) -> list[str]:
    return [f"{name} is unprotected: {why}" for name, why in reasons.items()]


def tree_label(tree: Mapping[str, Any], carriers: Carriers) -> str:
    """From its JSON form: where it lies in the spectrum, what it sends, and any regenerator."""
    first, slots = tree["wavelength"], tree.get("slots") or 1
    parts = [f"wavelength {first}"]
    if mode := tree.get("mode"):
        parts = [f"slot{'s' * (slots > 1)} {run_text(first, slots)}", carriers_text(mode, carriers)]
    if tree.get("parent") is not None:
        parts.append(f"from {tree['root']}")
    return ", ".join(parts)


def carriers_text(mode: str, carriers: Carriers) -> str:
    """Such as "4 × 100G QPSK". A single carrier is just its mode."""
    count = carriers.get(mode, 1) if carriers else 1
    return f"{count} × {mode}" if count > 1 else mode


def pools_text(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} at {site}" for site, count in counts.items())


def run_text(first: int, slots: int) -> str:
    return f"{first}-{first + slots - 1}" if slots > 1 else str(first)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
