"""The traffic on nobel-eu that several benchmarks share."""

from typing import Any

from lightforest.simulation import Traffic

TRAFFIC = Traffic(receivers=range(2, 14), splitters=6)
WORKERS = 2


def per_cent(row: dict[str, Any], digits: int = 2) -> str:
    """A row's blocking, with its interval."""
    mean, low, high = (100 * row[f"blocking{end}"] for end in ("", "_low", "_high"))
    return f"{mean:.{digits}f}% ({low:.{digits}f} to {high:.{digits}f})"
