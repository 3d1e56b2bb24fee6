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

_MEMORY = 1 << 20  # bytes of the spool that stay in memory
_RUNS_REMEMBERED = 4096
_GAPS_LISTED = 1000


def describe_gaps(gaps: list[Gap], n_unlisted: int = 0) -> str:
    def name(first: int, last: int | None) -> str:
        if last is None:
            return f"{first} to the end"
        return str(first) if first == last else f"{first}-{last}"

    one = len(gaps) == 1 and gaps[0][0] == gaps[0][1]
    more = f", and {n_unlisted:,} more gaps" if n_unlisted else ""
    return ("frame " if one else "frames ") + ", ".join(name(*gap) for gap in gaps) + more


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
    begin: int = 0  # the frames before it are accounted for

    def gaps(self) -> list[Gap]:
        gaps: list[Gap] = []
        expected = self.begin
        for run in self.runs:
            if run.first > expected:
                gaps.append((expected, run.first - 1))
            expected = run.first + run.count
        return gaps if self.n_frames is not None else [*gaps, (expected, None)]


class Reassembly:
    """A packet that comes again is dropped, so repeats of a file fill each other's gaps.

    A packet that contradicts the file so far begins the next one. Packets without a number
    are taken in order. The bytes wait in a temporary file, or without `keeps_bytes` only their
    hashes. One that `forgets` has bounded memory: now and then it closes the gaps' account, and
    knows no repeats of the packets before.

    Attributes:
        n_late: the packets that came after one that follows them.
        n_unlisted: the gaps that `lost` leaves out, which only one that `forgets` has.
    """

    def __init__(self, *, keeps_bytes: bool = True, forgets: bool = False) -> None:
        self.n_late = self.n_unlisted = 0
        self._keeps_bytes, self._forgets = keeps_bytes, forgets
        self._spool = tempfile.SpooledTemporaryFile(_MEMORY)  # noqa: SIM115
        self._files = [_File()]
        self._settled: list[Gap] = []
        self._numbered = True
        self._count = self._n_runs = 0

    def close(self) -> None:
        self._spool.close()

    def _read(self, run: _Run, index: int) -> bytes:
        self._spool.seek(run.offset + index * run.size)
        return self._spool.read(run.size)

    def _forget(self, sequence: int) -> None:
        """Just before the packet `sequence` is added."""
        file, gaps = self._files[-1], self.lost()
        end = file.runs[-1].first + file.runs[-1].count
        goes_on = file.n_frames is None and sequence >= end
        gaps = gaps[:-1] if goes_on else gaps
        self._settled = gaps[:_GAPS_LISTED]
        self.n_unlisted += len(gaps) - len(self._settled)
        self._files, self._n_runs = [_File(begin=end if goes_on else 0)], 0
        self._spool.truncate(0)

    def add(self, pdu: dict[str, Any]) -> bool:
        """Returns False for a repeat."""
        packet, last = bytes(pdu["payload"]), pdu.get("last", False)
        if not self._keeps_bytes:
            packet = hash(packet).to_bytes(8, "little", signed=True)
        self._numbered = "sequence" in pdu
        sequence = pdu.get("sequence", self._count)
        self._count += 1
        if self._forgets and (
            self._n_runs >= _RUNS_REMEMBERED or self._spool.seek(0, os.SEEK_END) >= _MEMORY
        ):
            self._forget(sequence)

        file = self._files[-1]
        place = bisect.bisect_right(file.runs, sequence, key=lambda run: run.first)
        before = file.runs[place - 1] if place else None
        taken = before is not None and sequence < before.first + before.count
        if before and taken and self._read(before, sequence - before.first) == packet:
            return False
        outside = sequence < file.begin or (file.n_frames is not None and sequence >= file.n_frames)
        if taken or outside or (last and (place < len(file.runs) or file.n_frames is not None)):
            file, place, before = _File(), 0, None
            self._files.append(file)

        self.n_late += place < len(file.runs)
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
            self._n_runs += 1
        if last:
            file.n_frames = sequence + 1
        return True

    def lost(self) -> list[Gap]:
        if not (self._numbered and self._count):
            return []
        return self._settled + [gap for file in self._files for gap in file.gaps()]

    def write(self, output: BinaryIO) -> None:
        """All that arrived, in order, with nothing in place of what did not."""
        for file in self._files:
            for run in file.runs:
                for index in range(run.count):
                    output.write(self._read(run, index))
