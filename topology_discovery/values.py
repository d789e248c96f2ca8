"""Names, numbers and flags, as people write them."""

import math
import re
import unicodedata
from functools import lru_cache

from optical_model.plant import MAX_WAVELENGTHS
from optical_model.plant.hardware import MAX_REGENERATORS

MAX_NAME_LENGTH = 200
KM_PER_UNIT = {
    unit: km
    for units, km in (
        ("km kms kilometre kilometres kilometer kilometers", 1),
        ("m metre metres meter meters", 1e-3),
        ("mi mile miles", 1.609344),
        ("nmi", 1.852),
        ("ft feet", 0.0003048),
    )
    for unit in units.split()
}
# What a spreadsheet shows where a formula failed, and what we show where none was calculated.
CELL_ERROR = r"#(?:N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC)!)"
UNCALCULATED = "a formula with no saved value"

_YES = {"1", "1.0", "true", "t", "yes", "y", "on", "x", "mc"}
_YES |= {"ja", "oui", "si", "sim", "wahr", "vrai"}
_NO = {"0", "0.0", "false", "f", "no", "n", "off", "mi", "nein", "non", "nao", "falsch", "faux"}
_ABSENT = {"", "-", "~", "na", "n/a", "#n/a", "nan", "none", "null"}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


@lru_cache(maxsize=1024)  # the same few keys come with every node and link
def fold(text: str) -> str:
    """A heading or keyword without case, accents or punctuation: "Länge (km)" is "lange km"."""
    plain = "".join(
        char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)
    )
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def absent(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().casefold() in _ABSENT)


def name(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, str | int):
        raise ValueError(f"a node's name must be text or a whole number, not {_shown(value)}")
    return _checked_name(str(value))


@lru_cache(maxsize=2**17)  # each name comes again with each of its links
def _checked_name(given: str) -> str:
    text = unicodedata.normalize("NFC", " ".join(given.replace("\u200b", "").split()))
    if not 0 < len(text) <= MAX_NAME_LENGTH:
        raise ValueError(f"a node's name must have 1 to {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(char) in ("Cc", "Cs") for char in text):
        raise ValueError(f"the name {_shown(text)} holds a control character")
    _check_cell(text, "a node's name")
    return text


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def number(value: object, what: str) -> float:
    text = str(value).strip().replace("\u2212", "-") if isinstance(value, str | int | float) else ""
    if re.fullmatch(r"[+-]?[0-9]+,([0-9]{1,2}|[0-9]{4,})", text):
        text = text.replace(",", ".")
    if not is_number(text) or not math.isfinite(float(text)):
        _check_cell(text, what)
        raise ValueError(f"{what} must be a number such as 1234.5, not {_shown(value)}")
    return float(text)


def whole(value: object, what: str, lowest: int, highest: int) -> int:
    parsed = number(value, what)
    if not parsed.is_integer() or not lowest <= parsed <= highest:
        raise ValueError(f"{what} must be a whole number from {lowest} to {highest}, not {value}")
    return int(parsed)


def wavelengths(value: object) -> int:
    return whole(value, "wavelengths", 1, MAX_WAVELENGTHS)


def regenerators(value: object) -> int:
    """A pool's size. A yes does not say how many, and in 1.000 the point may group digits."""
    text = str(value).strip() if isinstance(value, str | int | float) else ""
    if fold(text) in _YES and not is_number(text):
        raise ValueError(f"regenerators must say how many the node has, such as 8, not {text}")
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
        raise ValueError(f"regenerators must be a whole number with no separator, not {text}")
    if fold(text) in _NO and not is_number(text):
        return 0
    if not is_number(text):
        _check_cell(text, "regenerators")
        raise ValueError(f"regenerators must be a number such as 8, not {_shown(value)}")
    return whole(value, "regenerators", 0, MAX_REGENERATORS)


def kilometres(value: object, unit: object = None) -> float:
    written = (
        re.fullmatch(r"(.*[0-9.])\s*([A-Za-z]+)\s*", value) if isinstance(value, str) else None
    )
    if written and written[2].lower() in KM_PER_UNIT:
        value, unit = written.groups()
    factor = KM_PER_UNIT.get("km" if unit is None else fold(name(unit)))
    if factor is None:
        raise ValueError(f"a length's unit must be km, m or mi, not {_shown(unit)}")
    km = number(value, "a length")
    if km < 0:
        raise ValueError(f"a length cannot be negative, as {value} is")
    return km * factor


def decibels(value: object, what: str) -> float:
    figure = number(re.sub(r"(?i)\s*db\s*$", "", value) if isinstance(value, str) else value, what)
    if not -100 <= figure <= 100:
        raise ValueError(f"{what} is in dB, so it cannot be {figure:g}")
    return figure


def flag(value: object, what: str) -> bool:
    if isinstance(value, str | int | float):
        word = str(value).strip() if is_number(str(value).strip()) else fold(str(value))
        if word in _YES | _NO:
            return word in _YES
    raise ValueError(f"{what} must be yes or no, not {_shown(value)}")


def is_failed_formula(cell: str) -> bool:
    return cell == UNCALCULATED or re.fullmatch(CELL_ERROR, cell) is not None


def _check_cell(text: str, what: str) -> None:
    if text == UNCALCULATED:
        raise ValueError(f"{what} is {text}; recalculate the workbook in a spreadsheet and save it")
    if re.fullmatch(CELL_ERROR, text):
        raise ValueError(f"{what} is the spreadsheet error {text}; mend its formula")


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    return repr(value)[:60]
