"""Words that pictures and printed tables share."""

from collections.abc import Mapping


def unprotected_lines(reasons: Mapping[str, str]) -> list[str]:
    return [f"{name} is unprotected: {why}" for name, why in reasons.items()]


def tree_label(first: int, slots: int, mode: str | None) -> str:
    """Where a tree lies in the spectrum. Only on a flexible grid has it a mode."""
    if mode is None:
        return f"wavelength {first}"
    return f"slot{'s' * (slots > 1)} {run_text(first, slots)}, {mode}"


def run_text(first: int, slots: int) -> str:
    return f"{first}-{first + slots - 1}" if slots > 1 else str(first)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
