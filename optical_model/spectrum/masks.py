"""Sets of wavelengths as bit masks: bit λ stands for wavelength λ."""

from collections.abc import Iterator


def each_wavelength(mask: int) -> Iterator[int]:
    """The wavelengths in a bit mask, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def distinct_wavelengths(free: list[int], mask: int) -> list[list[int]]:
    """The wavelengths of `mask`, grouped so that those free on the same arcs go together."""
    groups = [mask] if mask else []
    for arc_mask in set(free):
        parts = ((group & arc_mask, group & ~arc_mask) for group in groups)
        groups = [part for pair in parts for part in pair if part]
    return sorted(list(each_wavelength(group)) for group in groups)


def usable_arcs(free: list[int], wavelength: int) -> bytes:
    """A 1 for each arc on which the wavelength is free."""
    bit = 1 << wavelength
    return bytes([1 if mask & bit else 0 for mask in free])
