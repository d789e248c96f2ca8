"""The one place where a user's file becomes text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from optical_model import InvalidInput

MAX_FILE_BYTES = 16 * 2**20
MAX_LINES = 1_000_000
MAX_LINKS = 200_000  # as listed
MAX_VALUES = 2_000_000  # the cells of a table, or the parts of a YAML file with its aliases

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Part UTF-8, or the long runs of high bytes that other scripts' code pages give.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\xa0-\xbf]|[\x80-\xff]{4}")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_ENDLESS_WORD = re.compile(r"(\w{40})\w{200,}")  # such as a huge number, quoted from the file
_BINARY = {  # by how the file starts
    "a MATLAB data file": re.compile(rb"MATLAB [0-9.]+ MAT-file"),
    "a NumPy array": re.compile(rb"\x93NUMPY"),
    "a Python pickle": re.compile(rb"\x80[\x02-\x05]"),
    "an HDF5 file": re.compile(rb"\x89HDF"),
    "a Parquet file": re.compile(rb"PAR1\x15"),
    "an SQLite database": re.compile(rb"SQLite format 3\x00"),
    "a PDF document": re.compile(rb"%PDF-[0-9]"),
    "a picture": re.compile(rb"\x89PNG|\xff\xd8\xff"),
}


class FileError(InvalidInput):
    """A file cannot be read or understood. Its message names the file and the line.

    Attributes
    ----------
    cause : str
        What is wrong.
    line : int or None
        Where it is, counted from 1, if that is known.
    path : str
        The file.
    """

    def __init__(self, cause: str, line: int | None = None) -> None:
        cause = _ENDLESS_WORD.sub(r"\1...", cause)
        super().__init__(cause, line)
        self.cause = cause
        self.line = line
        self.path = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, (self.path, f"line {self.line}" if self.line else "")))
        return f"{place}: {self.cause}" if place else self.cause


@contextmanager
def reading(path: str | Path, notices: list[str]) -> Iterator[str]:
    """The file's text, with "\\n" line ends. A FileError in the block gets the file's name."""
    with reading_bytes(path) as data:
        yield decode(data, notices)


@contextmanager
def reading_bytes(path: str | Path, most: int = MAX_FILE_BYTES) -> Iterator[bytes]:
    """The same, for a file that may be a workbook. `most` is the limit of its size."""
    try:
        yield _read(Path(path), most)
    except FileError as error:
        error.path = error.path or str(path)
        raise
    except RecursionError:
        too_deep = FileError("it is nested too deeply")
        too_deep.path = str(path)
        raise too_deep from None


@contextmanager
def at_line(line: int | None) -> Iterator[None]:
    """Report a bad value met in the block as a FileError at this line."""
    try:
        yield
    except FileError:
        raise
    except ValueError as error:
        raise FileError(str(error), line) from None


def first_content(text: str) -> str:
    """The text from its first line that is neither blank nor a comment."""
    content = re.search(r"(?m)^[^\S\n]*(?!#|//)(\S)", text)
    return text[content.start(1) :] if content else ""


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _read(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            # By the MiB, as one read would set aside room for the whole limit.
            data = b"".join(islice(iter(lambda: file.read(2**20), b""), most // 2**20 + 1))
    except OSError as error:
        raise FileError(error.strerror or str(error)) from None
    if len(data) > most:
        raise FileError(f"it is larger than the limit of {most // 2**20} MiB")
    return data


def is_workbook(data: bytes) -> bool:
    """Or some other ZIP or Office file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def decode(data: bytes, notices: list[str], most_lines: float = MAX_LINES) -> str:
    if is_workbook(data) or data.startswith(b"\x1f\x8b"):
        raise FileError(
            "it is an archive or a workbook, and not text; unpack it, or save it as text"
        )
    for kind, signature in _BINARY.items():
        if signature.match(data):
            raise FileError(f"it is {kind}, which is not read; save its table as CSV")
    encoding = _encoding(data, notices)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FileError(f"it is not {encoding} text; save it as UTF-8", line) from None
    except LookupError:
        raise FileError(f"its encoding {encoding!r} is unknown", 1) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > most_lines:
        raise FileError(f"it is longer than the limit of {most_lines} lines")
    if control := _CONTROL.search(text):
        raise FileError(
            f"it holds the control character {control[0]!r}, so it is not a text file",
            line_at(text, control.start()),
        )
    if not text.strip():
        raise FileError("it is empty")
    return unicodedata.normalize("NFC", text)


def _encoding(data: bytes, notices: list[str]) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        data.decode("utf-8")  # other encodings are valid UTF-8 by chance hardly ever
    except UnicodeDecodeError:
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
        if declared and not declared[1].lower().startswith((b"utf", b"iso-8859-1")):
            return declared[1].decode()
        if declared and not declared[1].lower().startswith(b"utf"):
            return "iso-8859-15" if declared[1].endswith(b"-15") else "cp1252"
        if _NOT_WESTERN.search(data):
            return "utf-8"  # which fails, and names the line
        notices.append("the file is not UTF-8, so it was read as Windows-1252")
        return "cp1252"
    return "utf-8"
