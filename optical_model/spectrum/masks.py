"""Sets of wavelengths as bit masks: bit λ stands for wavelength λ, or for slot λ."""

from collections.abc import Iterable, Iterator


def each_wavelength(mask: int) -> Iterator[int]:
    """The wavelengths in a bit mask, lowest first."""
    while mask:
        bit = mask & -mask
        yield bit.bit_length() - 1
        mask ^= bit


members = each_wavelength  # for a mask that stands for a set of nodes


def mask_of(numbers: Iterable[int]) -> int:
    return sum({1 << number for number in numbers})


def distinct_wavelengths(free: list[int], mask: int) -> list[list[int]]:
    """The wavelengths of `mask`, grouped so that those free on the same arcs go together."""
    groups = [mask] if mask else []
    for arc_mask in set(free):
        parts = ((group & arc_mask, group & ~arc_mask) for group in groups)
        groups = [part for pair in parts for part in pair if part]
    return sorted(list(each_wavelength(group)) for group in groups)


def lowest(mask: int) -> int:
    """The lowest wavelength in a mask, or 0 if it is empty."""
    return (mask & -mask).bit_length() - 1 if mask else 0


def run_of(first: int, slots: int) -> int:
    return ((1 << slots) - 1) << first


def starts(mask: int, slots: int) -> int:
    """Where a run of so many slots can begin within a mask."""
    covered = 1
    while covered < slots and mask:
        step = min(covered, slots - covered)
        mask &= mask >> step
        covered += step
    return mask


def usable_arcs(free: list[int], first: int, slots: int = 1) -> bytes:
    """A 1 for each arc on which the run is free."""
    run = run_of(first, slots)
    return bytes([1 if mask & run == run else 0 for mask in free])


def give_back(free: list[int], arcs: list[int], run: int, fibre_pairs: bool) -> None:
    for arc in arcs:
        free[arc] |= run
        if not fibre_pairs:
            free[arc ^ 1] |= run


def take(free: list[int], arcs: list[int], run: int, fibre_pairs: bool) -> None:
    """Clear a run on these arcs, and on the opposite ones where a fibre serves both."""
    for arc in arcs:
        free[arc] &= ~run
        if not fibre_pairs:
            free[arc ^ 1] &= ~run
