# SPDX-License-Identifier: GPL-3.0-or-later
"""What a line above a table says of its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gnuradio.vblast._recordings import text_lines
from gnuradio.vblast._recordings.text_lines import Line

_REAL = {"i", "re", "real", "inphase"}
_IMAGINARY = {"q", "im", "imag", "imaginary", "quadrature"}
_INDEX = {"t", "time", "timestamp", "n", "index", "sample", "seconds", "unnamed"}
_NEVER_IQ = (_INDEX - {"n", "sample"}) | {"mag", "magnitude", "abs", "phase", "angle"}
_PROSE = {"and", "are", "as", "at", "by", "for", "from", "is", "of", "the", "then", "with"}
_BRACKETED = re.compile(r"(?<=\s)[(\[][^()\[\]]*[)\]]")
_UNIT = re.compile(r"[(\[].*[)\]]|[-=]*|[munµμ]?[sv]|volts?|sec(onds?)?|counts?", re.IGNORECASE)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[a-z]+|\d{1,9}", re.sub(r"\bin[-_ ]phase", "inphase", spaced))


def _part(words: list[str]) -> str:
    """ "i", "q", or "" for neither. A lone "in" is short for in-phase."""
    real = not _REAL.isdisjoint(words) or [word for word in words if word.isalpha()] == ["in"]
    imaginary = not _IMAGINARY.isdisjoint(words)
    return "" if real == imaginary else "i" if real else "q"


def _iq_columns(names: list[str]) -> list[int]:
    """In pairs, by the numbers in their names, and then by the rest of their names."""
    words = [_words(name) for name in names]
    parts = [_part(own) for own in words]
    rests = [tuple(w for w in own if w not in _REAL and w not in _IMAGINARY) for own in words]
    real, imaginary = (
        sorted(
            (column for column, own in enumerate(parts) if own == part),
            key=lambda column: [int(word) for word in words[column] if word.isdigit()],
        )
        for part in "iq"
    )
    if len(real) != len(imaginary):
        return []
    by_rest = {rests[column]: column for column in imaginary}
    if len(by_rest) == len(real) and by_rest.keys() == {rests[column] for column in real}:
        imaginary = [by_rest[rests[column]] for column in real]
    return [column for pair in zip(real, imaginary, strict=True) for column in pair]


@dataclass(frozen=True)
class Heading:
    """Any line that is not a row. It may have another delimiter than the rows."""

    line: Line
    names: list[str]
    n_cells: int  # with the empty ones at the end
    iq_columns: list[int]  # each antenna's I, then its Q
    is_prose: bool

    @classmethod
    def of(cls, line: Line) -> Heading:
        text = line[1].lstrip("#% ")
        if text.count(":") == 1:  # as in "columns: time I Q"
            text = re.sub(r"^[A-Za-z ]+: ", "", text)
        is_prose = "=" in text or not _PROSE.isdisjoint(text.lower().split())
        readings = []
        marks: list[str | None] = [mark for mark in text_lines.DELIMITERS if mark in text.strip()]
        for delimiter in marks or [None]:
            own = text if delimiter else _BRACKETED.sub("", text)
            names = text_lines.cells(own, delimiter)
            is_sentence = is_prose and (delimiter is None or "=" in text)
            columns = [] if is_sentence else _iq_columns(names)
            readings.append(cls(line, names, len(own.split(delimiter)), columns, is_prose))
        return max(readings, key=lambda reading: len(reading.iq_columns))

    def fits(self, row: str, delimiter: str | None) -> bool:
        """Cells at the end of either may be empty, but their delimiters must be there."""
        n_filled = len(row.rstrip(text_lines.BLANK).split(delimiter))
        return n_filled <= self.n_cells and len(self.names) <= len(row.split(delimiter))

    def is_index(self, column: int) -> bool:
        words = [word for word in _words(self.names[column]) if word.isalpha()]
        return not words or not _INDEX.isdisjoint(words)

    def names_other_quantities(self) -> bool:
        return not self.is_prose and any(_NEVER_IQ & set(_words(name)[:1]) for name in self.names)

    def only_describes(self) -> bool:
        """Whether it can be true of any number of antennas, as "# I0 Q0 ..." is."""
        n_named = sum(bool(_words(name)) for name in self.names)
        in_turn = self.iq_columns == list(range(n_named))
        return self.is_prose or (in_turn and text_lines.is_comment(self.line[1]))


def is_units(line: str) -> bool:
    """Or a rule, such as may lie between a heading and its rows."""
    return all(map(_UNIT.fullmatch, text_lines.cells(line, text_lines.delimiter_of(line))))
