"""What a user says of a file that does not speak for itself: the option `read_as`."""

from dataclasses import dataclass

from optical_model import InvalidInput

FORMATS = ("edges", "matrix", "node-link", "gml", "graphml", "sndlib", "net2plan", "gnpy")
COLUMNS = ("source", "target", "km", "m", "mi", "wavelengths", "gsnr_db", "risks", "skip")
NAME_THE_COLUMNS = "name the columns in order with --read-as, each as source, target, km or skip"


@dataclass(frozen=True)
class Hints:
    format: str = ""
    columns: tuple[str, ...] = ()
    length: str = ""  # the attribute or heading that holds kilometres
    sheet: str = ""


def parse_hints(text: str | None) -> Hints:
    formats: list[str] = []
    columns: list[str] = []
    settings: dict[str, str] = {}
    for item in (each.strip() for each in text.split(",")) if text else ():
        key, is_pair, value = item.partition("=")
        word = key.strip().lower()
        if is_pair and word in ("km", "sheet") and value.strip():
            settings[word] = value.strip()
        elif not is_pair and word in FORMATS and not formats:
            formats.append(word)
        elif not is_pair and word in COLUMNS and (word == "skip" or word not in columns):
            columns.append(word)
        else:
            raise InvalidInput(
                f"cannot read a file as {item!r}; give one format ({', '.join(FORMATS)}), "
                f"its columns in order ({', '.join(COLUMNS)}), km=NAME or sheet=NAME"
            )
    if columns and not ({"source", "target"} <= set(columns) and formats in ([], ["edges"])):
        raise InvalidInput("columns are an edge list's, and must include source and target")
    chosen = "edges" if columns else "".join(formats)
    return Hints(chosen, tuple(columns), settings.get("km", ""), settings.get("sheet", ""))
