"""What a user says of a demand file that does not speak for itself: the option `read_as`."""

from dataclasses import dataclass

from optical_model import InvalidInput
from topology_discovery.demands.volumes import gbps_per_unit

DEMAND_FORMATS = ("sessions", "table", "matrix", "trf", "sndlib", "net2plan", "gnpy", "topohub")


@dataclass(frozen=True)
class Hints:
    format: str = ""
    sheet: str = ""
    first: int | None = None  # the number that the file gives to the topology's first node
    unit: str = ""  # of the volumes


def parse_hints(text: str | None) -> Hints:
    given: dict[str, str] = {}
    for item in (each.strip() for each in text.split(",")) if text else ():
        before, _, after = item.partition("=")
        key, value = before.strip().lower(), after.strip()
        if item.lower() in DEMAND_FORMATS and "format" not in given:
            given["format"] = key
        elif (
            (key == "sheet" and value)
            or (key == "first" and value in ("0", "1"))
            or (key == "unit" and gbps_per_unit(value))
        ):
            given[key] = value
        else:
            raise InvalidInput(
                f"cannot read demands as {item!r}; give one format ({', '.join(DEMAND_FORMATS)}), "
                "sheet=NAME, first=0 or first=1 for node numbers, or a unit such as unit=Gbps"
            )
    first = int(given["first"]) if "first" in given else None
    return Hints(given.get("format", ""), given.get("sheet", ""), first, given.get("unit", ""))
