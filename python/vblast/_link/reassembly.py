# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts numbered packets back into the files that they were cut from."""

from __future__ import annotations

import bisect
import os
import tempfile
from dataclasses import dataclass, field
from typing import Any, BinaryIO

# The first and the last missing frame. The last is None if the file's end never came.
Gap = tuple[int, int | None]


def describe_gaps(gaps: list[Gap]) -> str:
    def name(first: int, last: int | None) -> str:
        if last is None:
            return f"{first} to the end"
        return str(first) if first == last else f"{first}-{last}"

    one = len(gaps) == 1 and gaps[0][0] == gaps[0][1]
    return ("frame " if one else "frames ") + ", ".join(name(*gap) for gap in gaps)


@dataclass
class _Run:
    """Successive packets of one size, which lie together in the spool."""

    first: int
    count: int
    size: int
    offset: int


@dataclass
class _File:
    runs: list[_Run] = field(default_factory=list)  # by sequence number
    n_frames: int | None = None

    def gaps(self) -> list[Gap]:
        gaps: list[Gap] = []
        expected = 0
        for run in self.runs:
            if run.first > expected:
                gaps.append((expected, run.first - 1))
            expected = run.first + run.count
        return gaps if self.n_frames is not None else [*gaps, (expected, None)]


class Reassembly:
    """A packet that comes again is dropped, so repeats of a file fill each other's gaps.

    A packet that contradicts the file so far begins the next one. Packets without a number
    are taken in order. The bytes wait in a temporary file.
    """

    def __init__(self) -> None:
        self._spool = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115
        self._files = [_File()]
        self._numbered = True
        self._count = 0

    def close(self) -> None:
        self._spool.close()

    def _read(self, run: _Run, index: int) -> bytes:
        self._spool.seek(run.offset + index * run.size)
        return self._spool.read(run.size)

    def add(self, pdu: dict[str, Any]) -> None:
        packet, last = bytes(pdu["payload"]), pdu.get("last", False)
        self._numbered = "sequence" in pdu
        sequence = pdu.get("sequence", self._count)
        self._count += 1

        file = self._files[-1]
        place = bisect.bisect_right(file.runs, sequence, key=lambda run: run.first)
        before = file.runs[place - 1] if place else None
        taken = before is not None and sequence < before.first + before.count
        if before and taken and self._read(before, sequence - before.first) == packet:
            return
        past_end = file.n_frames is not None and sequence >= file.n_frames
        if taken or past_end or (last and (place < len(file.runs) or file.n_frames is not None)):
            file, place, before = _File(), 0, None
            self._files.append(file)

        offset = self._spool.seek(0, os.SEEK_END)
        self._spool.write(packet)
        if before and (sequence, len(packet), offset) == (
            before.first + before.count,
            before.size,
            before.offset + before.count * before.size,
        ):
            before.count += 1
        else:
            file.runs.insert(place, _Run(sequence, 1, len(packet), offset))
        if last:
            file.n_frames = sequence + 1

    def lost(self) -> list[Gap]:
        if not (self._numbered and self._count):
            return []
        return [gap for file in self._files for gap in file.gaps()]

    def write(self, output: BinaryIO) -> None:
        """All that arrived, in order, with nothing in place of what did not."""
        for file in self._files:
            for run in file.runs:
                for index in range(run.count):
                    output.write(self._read(run, index))
