"""Which of a link's attributes is its length, and whether the lengths are to be believed."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache

from topology_discovery import values

# In order of preference. A weight counts only if nothing else does.
LENGTH_FIELDS = ("km", "length km", "distance km", "length", "dist", "distance")
WEIGHT = "weight"
UNIT_FIELDS = ("length units", "length unit", "distance units", "distance unit", "unit", "units")
EQUATOR_KM = 40_075

_LENGTH = re.compile(
    r"(?:fiber|fibre|link|cable|optical|total|route|edge|physical)*"
    rf"(?:(?:length|distance|dist|len)(?:in)?(?P<unit>{'|'.join(values.KM_PER_UNIT)})?"
    r"|(?P<alone>kms?|kilomet(?:re|er)s|miles))"
)
_NEVER_A_LENGTH = re.compile(
    r"\b(id|key|index|name|label|type|ports?|source|target|src|dst|dest|from|to|a|b|u|v|speed|bw)\b"
    r"|speed|capacity|bandwidth|wavelength|channels|gsnr|unit|color|colour|width|label|note|risk|srl?g"
)


@lru_cache(maxsize=1024)
def length_field(fields: tuple[str, ...], wanted: str) -> tuple[str, str | None] | None:
    """Of a link's folded attribute names: the one with its length, and any unit in that name."""
    if wanted:
        return (wanted, None) if wanted in fields else None
    for name in sorted(fields, key=lambda each: (*LENGTH_FIELDS, each).index(each)):
        if found := _LENGTH.fullmatch(name.replace(" ", "")):
            return name, found["unit"] or found["alone"]
    return (WEIGHT, None) if WEIGHT in fields else None


def stated_unit(general: Mapping[str, object]) -> str | None:
    """The unit of length that a file gives for all its links. A bare `units` may be of capacity."""
    for field, value in general.items():
        if values.fold(field) not in UNIT_FIELDS or not isinstance(value, str):
            continue
        if values.fold(value) in values.KM_PER_UNIT or values.fold(field) not in ("unit", "units"):
            return value
    return None


def might_be_lengths(given: Mapping[str, object]) -> list[str]:
    """The attributes with numbers in them that nothing accounts for."""
    return [
        name
        for name, value in given.items()
        if not _NEVER_A_LENGTH.search(name) and _has_number(value)
    ]


def _has_number(value: object) -> bool:
    if isinstance(value, list | dict):  # such as a link's spans
        return any(map(_has_number, value.values() if isinstance(value, dict) else value))
    return values.is_number(re.sub(r"(?i)\s*km$", "", str(value).strip()))


def stand_in_for_no_link(lengths: Collection[float], every_pair: bool) -> float | None:
    """The huge number, such as 99999, with which a file says that two nodes are not joined.

    Where `every_pair` has a number, something must say so, and less proof is needed.
    """
    *others, largest = sorted(set(lengths)) or [0]
    if not others or largest < 2 * others[-1] or not largest.is_integer():
        return None
    digits = str(int(largest))
    if not digits.strip("9") and len(digits) >= (3 if every_pair else 4):
        return largest
    is_round = re.fullmatch(r"10{3,}", digits) or digits in ("32767", "65535")
    if every_pair:
        return largest if is_round or largest >= 20 * others[-1] else None
    return largest if largest >= 10**9 > 1000 * others[-1] else None
