# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines and cells of a table in text. No pattern here or beside it may backtrack far."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

from gnuradio.vblast._files import text_encoding
from gnuradio.vblast._recordings.checks import BadRecording
from gnuradio.vblast._recordings.storage import Blob

DELIMITERS = ";|\t,"  # the first that a line has is its delimiter, or else white space
BLANK = " \n" + DELIMITERS
QUOTED_COMMA = "\N{ARABIC DECIMAL SEPARATOR}"  # stands for a comma that parts no cells
_MAX_LINE = 2**17
_MAX_LINES_IN_CELL = 20
_OPENS_CELL = re.compile(rf'[{DELIMITERS}]"[^"\n{DELIMITERS}][^"]*$')
_TIDY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\x1a": None, "\ufeff": None, "\u200b": None}
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}", " ")
)
_IN_QUOTES = str.maketrans(dict.fromkeys(DELIMITERS, " ") | {",": QUOTED_COMMA})
_COMMENT = re.compile(r" *(%|#(?!N/A|[A-Z/0]+[!?]|#+[,;|\t]))")  # not a spreadsheet's error
_UNSIGNED = r"(\d+([.,]\d*)?|[.,]\d+|nan|inf)(e[-+]?\d+)?"
_NUMBER = re.compile(rf"\(?[-+]?{_UNSIGNED}(([-+]{_UNSIGNED})?[ij]\)?)?", re.IGNORECASE)

Line = tuple[int, str]


def _unquoted(line: str) -> str:
    parts = line.split('"')
    if len(parts) == 3 and not (parts[0] + parts[2]).strip():  # the whole row is in quotes
        return "".join(parts)
    parts[1:-1:2] = [part.translate(_IN_QUOTES) for part in parts[1:-1:2]]
    return "".join(parts)


def _with_whole_cells(lines: Iterator[Line]) -> Iterator[Line]:
    """Joins the lines of a quoted cell, unless a stray quote would then swallow a row."""
    held: list[Line] = []
    for line in lines:
        if not held and '"' not in line[1]:
            yield line
            continue
        opens = _OPENS_CELL.search(line[1]) is not None
        may_be_row = opens or begins_with_number(line[1].lstrip('"'))
        if held and (may_be_row or len(held) == _MAX_LINES_IN_CELL):
            yield from held
            held = []
        is_odd = line[1].count('"') % 2
        if held and is_odd:
            yield held[0][0], "".join(text[:-1] + " " for _, text in held) + line[1]
            held = []
        elif held or (is_odd and opens and not is_comment(line[1])):
            held.append(line)
        else:
            yield line
    yield from held


def _stored(blob: Blob) -> Iterator[Line]:
    stream = io.TextIOWrapper(blob.stream(), text_encoding(blob.head(4)), errors="replace")
    for number, line in enumerate(iter(lambda: stream.readline(_MAX_LINE), ""), start=1):
        if len(line) == _MAX_LINE:
            raise BadRecording(
                blob.name, f"is text, and line {number:,} is too long; write a row for each sample"
            )
        if not line.isascii() or "\x1a" in line:
            line = line.translate(_TIDY)
        yield number, line


def read(blob: Blob) -> Iterator[Line]:
    """Those that are not empty, with their numbers. Only the last can lack its line feed."""
    for number, line in _with_whole_cells(_stored(blob)):
        if '"' in line:
            line = _unquoted(line)
        if line.strip(BLANK):
            yield number, line


def shown(line: str) -> str:
    return line.strip().replace(QUOTED_COMMA, ",")


def delimiter_of(line: str) -> str | None:
    return next((mark for mark in DELIMITERS if mark in line.strip()), None)


def cells(line: str, delimiter: str | None) -> list[str]:
    """Without the empty ones at the end."""
    return [cell.strip() for cell in line.rstrip(BLANK).split(delimiter)]


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(shown(cell).replace(" ", "")) is not None


def begins_with_number(line: str) -> bool:
    return re.match(r"\(?[-+]?([.,]?\d|nan\b|inf\b)", shown(line), re.IGNORECASE) is not None


def is_row(line: str) -> bool:
    return all(map(is_number, cells(line, delimiter_of(line))))
