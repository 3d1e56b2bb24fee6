# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads samples written as text, such as bladeRF's CSV: a row per sample, with I and Q columns."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from gnuradio.vblast._files import text_encoding
from gnuradio.vblast._recordings import tracks
from gnuradio.vblast._recordings.checks import MAX_ANTENNAS, BadRecording, brief, warn
from gnuradio.vblast._recordings.sample_types import Q11, SampleType
from gnuradio.vblast._recordings.storage import Blob, Spool

_MAX_LINE = 2**17
_MAX_HEADINGS = 100
_FLOATS = SampleType(np.dtype("<f4"))
_TIDY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", '"': None, "\x1a": None, "\ufeff": None}
)
_NUMBER = r"\(?[-+]?(\d+[.,]?\d*|[.,]\d+|nan|inf)(e[-+]?\d+)?"
_ROLES = {
    "i": {"i", "re", "real", "inphase", "in"},
    "q": {"q", "im", "imag", "imaginary", "quadrature"},
    "": {"t", "time", "timestamp", "n", "index", "sample", "seconds", "unnamed"},
}
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's #DIV/0!
Line = tuple[int, str]


def _lines(blob: Blob) -> Iterator[Line]:
    """Those that are not empty, with their numbers. Only the last can lack its line feed."""
    stream = io.TextIOWrapper(blob.stream(), text_encoding(blob.head(4)), errors="replace")
    for number, line in enumerate(iter(lambda: stream.readline(_MAX_LINE), ""), start=1):
        if len(line) == _MAX_LINE:
            raise BadRecording(
                blob.name, f"is text, and line {number:,} is too long; write a row for each sample"
            )
        if not line.isascii() or '"' in line or "\x1a" in line:
            line = line.translate(_TIDY)
        if line.strip(" \t\n,;|"):
            yield number, line


def _delimiter(line: str) -> str | None:
    return next((mark for mark in ";|\t," if mark in line.strip()), None)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip() for cell in line.rstrip(" \t\n,;|").split(delimiter)]


def _is_row(line: str) -> bool:
    cells = [cell.replace(" ", "") for cell in _cells(line, _delimiter(line))]
    pattern = rf"{_NUMBER}(({_NUMBER})?[ij]\)?)?"
    return all(re.fullmatch(pattern, cell, re.IGNORECASE) for cell in cells)


def _role(heading: str) -> str | None:
    words = set(re.findall(r"[a-z]+", heading.lower()))
    return next((role for role, names in _ROLES.items() if words & names), None) if words else ""


def _headed_columns(cells: list[str]) -> list[int]:
    """Those headed I and Q, in pairs, by the numbers in their headings."""

    def number(column: int) -> list[int]:
        return [int(digits) for digits in re.findall(r"\d{1,9}", cells[column])]

    real, imaginary = (
        sorted((n for n, cell in enumerate(cells) if _role(cell) == part), key=number)
        for part in "iq"
    )
    pairs = zip(real, imaginary, strict=True) if len(real) == len(imaginary) else ()
    return [column for pair in pairs for column in pair]


class _Table:
    """Laid out as its `first` row and the `heading` above it are."""

    def __init__(self, name: str, heading: Line, first: str) -> None:
        self.name = name
        self.delimiter = _delimiter(first)
        self.width = len(_cells(first, self.delimiter))
        self.is_complex = re.search(r"[\d.][ij]\b", first) is not None
        self.columns = self._columns(*heading)

    def _columns(self, number: int, line: str) -> list[int]:
        """Those of the samples, with each antenna's I before its Q."""
        cells = _cells(line.lstrip("#% "), self.delimiter)
        cells = cells if line and len(cells) == self.width else []
        if self.is_complex:
            return [n for n in range(self.width) if not cells or _role(cells[n]) != ""]
        if columns := _headed_columns(cells):
            return columns
        if not _COMMENT.match(line) and (cells or re.match(_NUMBER, line.strip())):
            raise BadRecording(
                self.name,
                f"is text, and line {number} is {brief(line.strip())}; "
                "write numbers, or head the columns I and Q",
            )
        if self.width % 2:
            raise BadRecording(
                self.name, f"is text in {self.width} column(s); write I and Q for each antenna"
            )
        return list(range(self.width))

    def check_marks(self, lines: list[Line]) -> None:
        """Among whole numbers, 1.500 or 1,500 is likelier a thousand and a half."""
        text = "".join(line for _, line in lines)
        for mark in {";": ".,", ",": ""}.get(self.delimiter or "", ","):
            grouped = re.findall(rf"(?<![\d.,])[1-9]\d?[{mark}]\d{{3}}(?![\deE])", text)
            if 0 < len(grouped) == text.count(mark) < len(lines) * len(self.columns):
                raise BadRecording(
                    self.name,
                    f"{grouped[0]} in this text may be thousands or a fraction; "
                    "save it without marks for thousands",
                )

    def _numbers(self, lines: list[Line]) -> np.ndarray:
        rows = [line.rstrip(" \t\n,;|") for _, line in lines]
        if self.delimiter != ",":
            rows = [row.replace(",", ".") for row in rows]
        if self.is_complex:
            rows = [re.sub(r" *([-+]) *", r"\1", re.sub(r"i\b", "j", row)) for row in rows]
        if any(len(row.split(self.delimiter)) != self.width for row in rows):
            raise ValueError("a row of another width")
        kind = complex if self.is_complex else float
        return np.loadtxt(
            rows, kind, comments=None, delimiter=self.delimiter, usecols=self.columns, ndmin=2
        )

    def parse(self, lines: list[Line]) -> np.ndarray:
        try:
            return self._numbers(lines)
        except ValueError:
            if len(lines) > 1:
                half = len(lines) // 2
                return np.concatenate([self.parse(lines[:half]), self.parse(lines[half:])])
        number, line = lines[0]
        if not line.endswith("\n"):
            warn(self.name, f"truncated in line {number:,}, which is left out")
            return np.empty((0, len(self.columns)))
        raise BadRecording(
            self.name,
            f"line {number:,} of this text is {brief(line.strip())}; "
            f"write {self.width} numbers in each row",
        )


def _first_row(name: str, lines: Iterator[Line]) -> tuple[Line, Line]:
    """And the line above it, which may be a heading."""
    heading = 0, ""
    for number, line in itertools.islice(lines, _MAX_HEADINGS):
        names = _cells(heading[1], _delimiter(heading[1]))
        headed = _headed_columns(names) and len(names) == len(_cells(line, _delimiter(heading[1])))
        if _is_row(line) or (headed and _delimiter(line) and not _COMMENT.match(line)):
            return heading, (number, line)
        heading = number, line
    raise BadRecording(
        name, "not raw samples: it is text, with no rows of numbers; name the recording"
    )


def read(blob: Blob, sample_type: SampleType | None, cleanup: ExitStack) -> tracks.Track:
    """Whole numbers are scaled as `sample_type`, or as bladeRF's if they fit its 12 bits."""
    lines = _lines(blob)
    heading, first = _first_row(blob.name, lines)
    table = _Table(blob.name, heading, first[1])
    n_antennas = len(table.columns) // (1 if table.is_complex else 2)
    if not 1 <= n_antennas <= MAX_ANTENNAS:
        raise BadRecording(
            blob.name, f"is text in {table.width:,} columns; write a row for each sample"
        )

    spool, n_samples, fits_q11 = Spool(blob.name, cleanup), 0, True
    rows = (line for line in itertools.chain([first], lines) if not _COMMENT.match(line[1]))
    while batch := list(itertools.islice(rows, 2**16 // table.width + 1)):
        table.check_marks(batch)
        values = np.ascontiguousarray(table.parse(batch)).view(float)
        finite = values[np.isfinite(values)]
        fits_q11 &= bool(np.all(np.clip(np.rint(finite), -2048, 2048) == finite))
        with np.errstate(over="ignore"):
            spool.append(values.astype("<f4").tobytes())
        n_samples += len(values)
    if n_samples < n_antennas:
        raise BadRecording(
            blob.name, "is text with more columns than rows; write a row for each sample"
        )
    floats = tracks.interleaved(spool.blob(), _FLOATS, n_antennas, n_samples)
    scale = sample_type or (Q11 if fits_q11 else _FLOATS)

    def read_scaled(start: int, count: int) -> np.ndarray:
        return scale.decode(np.array(floats.read(start, count).T, order="C").view(np.float32)).T

    return tracks.Track(blob.name, n_antennas, n_samples, scale, read_scaled)
