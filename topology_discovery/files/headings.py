"""What the headings of a table mean, and the one rule for all tables.

A word that is not understood, in the heading of a column that is used, is a refusal that names it.
Such a word may change what every cell below it means, as `x100` and `spans` do.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from topology_discovery import values

LENGTH_UNITS = " ".join(values.KM_PER_UNIT)
NUMBER_OF = "number num no nr nb n count total"

_CURE = "remove it, and convert the values if they depend on it"
_WORD = re.compile(r"[^\W\d_]+|\d+(?:[.,]\d+)?|[/%]")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_FILLERS = "in of the en em de du des der"
_LONGEST_PHRASE = 5  # words, as in "Gbit per sec" or "min GSNR dB"
_LONGEST_HEADING = 200  # characters
_CLAUSE_END = re.compile(r"(?i)[()\[\],;:]| in | - |from ?[/\\] ?to")
_SCALE = re.compile(
    r"(?i)(?<!\w)[x\xd7*] ?10+(?![0-9])|\b(tens|hundreds|thousands|millions|multiples)\b"
)


@dataclass(frozen=True)
class Term:
    """The words for one meaning, as patterns between spaces.

    A pattern has no capitals or accents, and may span words: `nodea` matches "Node A".
    """

    names: str  # one of these gives the meaning
    beside: str = ""  # these change nothing
    units: str = ""
    anywhere: bool = False  # whether a name counts after an unknown word too
    adds_up: bool = False  # whether every column with this meaning is used
    second_to: str = ""  # a meaning that makes this one needless


class Heading(NamedTuple):
    text: str
    meaning: str | None = None
    unit: str = ""  # as it is written
    strange: str = ""  # the first words that are not understood

    def understood(self, cure: str = "") -> "Heading":
        """Itself, for a column that is used. This is the rule."""
        if self.strange:
            raise ValueError(
                f"{self.strange[:60]!r} in {self.text[:80]!r} is not understood, and may change "
                f"what the values mean; {cure or _CURE}"
            )
        return self


def not_understood(texts: Sequence[str]) -> str:
    """For the refusal of a table that lacks a column: the headings that might have meant it."""
    listed = " or ".join(repr(text[:60]) for text in texts[:6])
    return f", and no meaning is known for {listed}" if texts else ""


class Vocabulary:
    """The meanings that one kind of table has. Of two that fit equally well, the first counts."""

    def __init__(self, terms: Mapping[str, Term], cure: str = "") -> None:
        self._terms = terms
        self._cure = cure
        self.read = lru_cache(maxsize=4096)(self._read)

    def meaning(self, text: str) -> str | None:
        return self.read(text).meaning

    def columns(self, texts: Iterable[str]) -> list[Heading]:
        return self.settle([self.read(text) for text in texts])

    def settle(self, headings: Sequence[Heading]) -> list[Heading]:
        """With no meaning for those that are not used. Raises ValueError by the rule.

        Beside `source`, `source port` is some other column. Alone, it would have to be the source.
        """
        clear = {each.meaning for each in headings if not each.strange}
        settled = []
        for each in headings:
            term = self._terms.get(each.meaning or "")
            is_spare = term and not term.adds_up and clear & {each.meaning, term.second_to}
            is_unused = each.strange and is_spare
            settled.append(Heading(each.text) if is_unused else each.understood(self._cure))
        return settled

    def unit_in_title(self, title: str, meaning: str) -> str:
        """A title is prose, so the rule holds only for a scale and for the clause with the unit."""
        if scale := _SCALE.search(title):
            Heading(title, meaning, strange=scale[0]).understood()
        for clause in _CLAUSE_END.split(title):
            found = _Words(clause).as_term(meaning, self._terms[meaning])
            if found.unit:
                return found._replace(text=title).understood().unit
        return ""

    def _read(self, text: str) -> Heading:
        words = _Words(text)
        fitting = [
            words.as_term(meaning, term)
            for meaning, term in self._terms.items()
            if words.are_named_by(term)
        ]
        return min(fitting, key=lambda each: len(each.strange), default=Heading(text))


class _Words:
    """A heading's words, and each run of them that a pattern may match."""

    def __init__(self, text: str) -> None:
        self._text = text
        # East Asian keyboards give wide brackets and digits.
        self._spaced = _CAMEL_CASE.sub("\0", unicodedata.normalize("NFKC", text))
        self._words = list(_WORD.finditer(self._spaced[:_LONGEST_HEADING]))
        self._is_cut = len(self._spaced) > _LONGEST_HEADING
        folded = [values.fold(w[0]) if w[0].isalpha() else w[0] for w in self._words]
        self._runs = {
            range(start, end): "".join(folded[start:end])
            for start in range(len(folded))
            for end in range(start + 1, min(start + _LONGEST_PHRASE, len(folded)) + 1)
        }

    def are_named_by(self, term: Term) -> bool:
        """Whether a name comes before any unknown word, or is a unit as in `x100 km`."""
        names = self._matching(term.names)
        if not names:
            return False
        if term.anywhere or set(names) & set(self._matching(term.units)):
            return True
        return all(at > names[0].start for at in self._unknown(term))

    def as_term(self, meaning: str, term: Term) -> Heading:
        unknown = self._unknown(term)
        together = [at for count, at in enumerate(unknown) if at == unknown[0] + count]
        strange = self._written(together) or "..." * self._is_cut
        return Heading(self._text, meaning, self._written(self._unit(term)), strange)

    def _unit(self, term: Term) -> range:
        """The last, as in `max_km (mi)`."""
        units = self._matching(term.units)
        return max(units, key=lambda run: (run.stop, len(run)), default=range(0))

    def _unknown(self, term: Term) -> list[int]:
        runs = self._matching(f"{term.names} {term.beside} {_FILLERS}")
        known = {at for run in (*runs, self._unit(term)) for at in run}
        return [at for at in range(len(self._words)) if at not in known]

    def _matching(self, patterns: str) -> list[range]:
        pattern = _compiled(patterns)
        return [run for run, letters in self._runs.items() if pattern.fullmatch(letters)]

    def _written(self, run: Sequence[int]) -> str:
        if not run:
            return ""
        start, end = self._words[run[0]].start(), self._words[run[-1]].end()
        return self._spaced[start:end].replace("\0", "")


@lru_cache(maxsize=512)
def _compiled(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns.split()) or "(?!)")
