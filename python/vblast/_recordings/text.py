# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads samples written as text, such as bladeRF's CSV: a row per sample, with I and Q columns."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from gnuradio.vblast._recordings import text_headings, text_lines, tracks
from gnuradio.vblast._recordings.checks import MAX_ANTENNAS, BadRecording, brief, warn
from gnuradio.vblast._recordings.sample_types import Q11, SampleType
from gnuradio.vblast._recordings.storage import Blob, Spool
from gnuradio.vblast._recordings.text_headings import Heading
from gnuradio.vblast._recordings.text_lines import BLANK, QUOTED_COMMA, Line, cells, shown

_MAX_TITLES = 100
_BATCH = 2**19  # characters
_FLOATS = SampleType(np.dtype("<f4"))
_COMPLEX = re.compile(r"[\d.][ij]\b")


@dataclass
class _Preamble:
    """Of the lines above the rows, the last of each kind."""

    named: Heading | None = None  # which has columns I and Q
    title: Heading | None = None  # after that, and no comment
    comment: Heading | None = None

    def add(self, heading: Heading) -> None:
        if heading.iq_columns:
            self.named, self.title = heading, None
        elif text_lines.is_comment(heading.line[1]):
            self.comment = heading
        else:
            self.title = heading


def _first_row(name: str, lines: Iterator[Line]) -> tuple[_Preamble, Line]:
    above, n_titles = _Preamble(), 0
    for line in lines:
        is_comment = text_lines.is_comment(line[1])
        if not is_comment and text_lines.is_row(line[1]):
            return above, line
        n_titles += not is_comment
        if n_titles > _MAX_TITLES:
            break
        if above.named and text_headings.is_units(line[1]):
            continue
        heading = Heading.of(line)
        if above.named and not is_comment and not heading.iq_columns:
            delimiter = text_lines.delimiter_of(line[1])
            if above.named.fits(line[1], delimiter):  # its other columns may hold anything
                return above, line
        above.add(heading)
    raise BadRecording(
        name, "not raw samples: it is text, with no rows of numbers; name the recording"
    )


class _Table:
    """Laid out as its `first` row and the lines `above` it are.

    Attributes:
        columns: those of the samples, with each antenna's I before its Q.
        heading: the one that chose them, if any did.
    """

    def __init__(self, name: str, above: _Preamble, first: Line) -> None:
        self.name = name
        self.delimiter = text_lines.delimiter_of(first[1])
        self.width = len(cells(first[1], self.delimiter))
        self.heading = self._named(above.named, first)
        self.is_complex = not self.heading and _COMPLEX.search(first[1]) is not None
        if above.title and self._is_damaged_row(above.title.line[1]):
            raise self._unusable(above.title)
        if self.heading:
            self.columns = self.heading.iq_columns
        elif self.is_complex:
            self.columns = self._complex_columns(above, first[1])
        else:
            self._check_unnamed(above, first[1])
            self.columns = list(range(self.width))

    def _unusable(self, heading: Heading) -> BadRecording:
        number, line = heading.line
        return BadRecording(
            self.name,
            f"is text, and line {number} is {brief(shown(line))}; "
            "write numbers, or head the columns I and Q",
        )

    def _is_damaged_row(self, line: str) -> bool:
        """Nothing but rows is expected under a heading."""
        if self.heading and not text_lines.is_comment(self.heading.line[1]):
            return any(map(str.isdigit, line))
        return text_lines.begins_with_number(line)

    def _named(self, heading: Heading | None, first: Line) -> Heading | None:
        if heading is None or heading.fits(first[1], self.delimiter):
            return heading
        if heading.only_describes():
            return None
        raise BadRecording(
            self.name,
            f"is text, and line {heading.line[0]} heads {len(heading.names)} columns, but line "
            f"{first[0]} has {self.width}; give each column one heading",
        )

    def _over_columns(self, heading: Heading | None, row: str) -> bool:
        """A title that a spreadsheet has padded with empty cells is not."""
        if heading is None or len(heading.names) < self.width:
            return False
        is_spaced = self.delimiter and not text_lines.delimiter_of(heading.line[1])
        if is_spaced and not heading.names_other_quantities():
            return False
        return heading.fits(row, self.delimiter)

    def _complex_columns(self, above: _Preamble, row: str) -> list[int]:
        for heading in above.title, above.comment:
            if heading and self._over_columns(heading, row):
                real = [not _COMPLEX.search(cell) for cell in cells(row, self.delimiter)]
                return [n for n in range(self.width) if not (real[n] and heading.is_index(n))]
        return list(range(self.width))

    def _check_unnamed(self, above: _Preamble, row: str) -> None:
        """Columns that are headed otherwise than I and Q may hold anything."""
        title, comment = above.title, above.comment
        if title and self._over_columns(title, row):
            raise self._unusable(title)
        if comment and self._over_columns(comment, row) and comment.names_other_quantities():
            raise self._unusable(comment)
        if self.width % 2:
            raise BadRecording(
                self.name, f"is text in {self.width} column(s); write I and Q for each antenna"
            )

    def check_real_columns(self, lines: list[Line], values: np.ndarray) -> None:
        """Beside complex columns, a real one is a time or a level, unless it is all zeros."""
        unproven = {column for n, column in enumerate(self.columns) if values[:, n].any()}
        for _, line in lines[: len(values)]:
            row = cells(line, self.delimiter)
            unproven = {column for column in unproven if not _COMPLEX.search(row[column])}
            if not unproven:
                return
        raise BadRecording(
            self.name,
            f"column {min(unproven) + 1} of this text is real, and others are complex; "
            "head it time or index, or remove it",
        )

    def check_marks(self, lines: list[Line]) -> None:
        """Among whole numbers, 1.500 or 1,500 is likelier a thousand and a half."""
        text = "".join(line for _, line in lines)
        for mark in {";": ".,", ",": ""}.get(self.delimiter or "", ",") + QUOTED_COMMA:
            if mark not in text:
                continue
            grouped = re.findall(rf"(?<![\d.{mark}])[1-9]\d?[{mark}]\d{{3}}(?![\deE])", text)
            if 0 < len(grouped) == text.count(mark) < len(lines) * len(self.columns):
                raise BadRecording(
                    self.name,
                    f"{shown(grouped[0])} in this text may be thousands or a fraction; "
                    "save it without marks for thousands",
                )

    def _is_whole(self, line: str) -> bool:
        if self.heading:
            return self.heading.fits(line, self.delimiter)
        return len(line.rstrip(BLANK).split(self.delimiter)) == self.width

    def _numbers(self, lines: list[Line]) -> np.ndarray:
        if not all(self._is_whole(line) for _, line in lines):
            raise ValueError("a row of another width")
        text = "\n".join(line.rstrip(BLANK) for _, line in lines).replace(QUOTED_COMMA, ".")
        if self.delimiter != ",":
            text = text.replace(",", ".")
        if self.is_complex:
            text = re.sub(r"i\b", "j", text)
            if self.delimiter:
                text = re.sub(r" ?([-+]) ?", r"\1", re.sub(" +", " ", text))
        rows = text.split("\n")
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
            f"line {number:,} of this text is {brief(shown(line))}; "
            + (
                f"write {len(self.heading.names)} cells in each row, with numbers under I and Q"
                if self.heading
                else f"write {self.width} numbers in each row"
            ),
        )


def _batches(lines: Iterable[Line]) -> Iterator[list[Line]]:
    batch, size = [], 0
    for line in lines:
        if not text_lines.is_comment(line[1]):
            batch.append(line)
            size += len(line[1])
        if size >= _BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def read(blob: Blob, sample_type: SampleType | None, cleanup: ExitStack) -> tracks.Track:
    """Whole numbers are scaled as `sample_type`, or as bladeRF's if they fit its 12 bits."""
    lines = text_lines.read(blob)
    above, first = _first_row(blob.name, lines)
    table = _Table(blob.name, above, first)
    n_antennas = len(table.columns) // (1 if table.is_complex else 2)
    if not 1 <= n_antennas <= MAX_ANTENNAS:
        raise BadRecording(
            blob.name, f"is text in {table.width:,} columns; write a row for each sample"
        )

    spool, n_samples, fits_q11 = Spool(blob.name, cleanup), 0, True
    for batch in _batches(itertools.chain([first], lines)):
        table.check_marks(batch)
        values = table.parse(batch)
        if table.is_complex and n_samples == 0 and len(values):
            table.check_real_columns(batch, values)
        values = np.ascontiguousarray(values).view(float)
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
