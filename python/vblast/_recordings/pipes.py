# SPDX-License-Identifier: GPL-3.0-or-later
"""Copies standard input and pipes to temporary files, where any format can then be read."""

from __future__ import annotations

import collections
import contextlib
import fcntl
import io
import os
import select
import stat
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from gnuradio.vblast._files import STANDARD
from gnuradio.vblast._recordings.checks import BadRecording, parsing
from gnuradio.vblast._recordings.storage import PIECE, Blob, Spool

_ENDLESS = 2**63
_READ = 2**18  # bytes at a time
_READ_AHEAD = 4 * 2**20  # bytes of each pipe in memory
LIVE_READ_AHEAD = 32 * 2**20


def label(path: Path) -> str:
    return "standard input" if str(path) == STANDARD else str(path)


def is_pipe(path: Path) -> bool:
    return str(path) == STANDARD or path.is_fifo()


def is_redirected_file(path: Path) -> bool:
    """As with `<FILE`, which cannot pause and has an end."""
    with parsing(label(path), "readable"):
        return str(path) == STANDARD and stat.S_ISREG(os.fstat(0).st_mode)


def _open(path: Path) -> io.FileIO:
    file = io.FileIO(0, closefd=False) if str(path) == STANDARD else io.FileIO(path)
    if stat.S_ISCHR(os.fstat(file.fileno()).st_mode):
        raise BadRecording(label(path), "is a terminal or device; pipe the samples in")
    with contextlib.suppress(AttributeError, OSError):  # the usual 64 KiB last 0.2 ms of a radio
        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, PIECE)
    return file


class Pipe:
    """What has come through one pipe: the latest bytes in memory, and some others in a file.

    Attributes:
        size: the bytes that have come.
        first: the first of them that is in memory.
        used: the bytes before this one are not needed again, unless they are to be kept.
        kept: the ranges of bytes that go to the file when they leave memory.
    """

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self.name = label(path)
        self.size = self.first = self.used = 0
        self.kept: Sequence[range] = ()
        self.has_ended = False
        self.spool = Spool(self.name, cleanup)
        self._pieces: collections.deque[bytes] = collections.deque()

    def append(self, data: bytes) -> None:
        self._pieces.append(data)
        self.size += len(data)

    def shrink(self, limit: int, may_drop: bool = False) -> None:
        """Frees what is used, and the oldest beyond `limit`. That is saved unless it `may_drop`."""
        while self._pieces:
            end = self.first + len(self._pieces[0])
            is_needed = end > self.used
            if is_needed and self.size - self.first <= limit:
                return
            is_kept = any(self.first < span.stop and end > span.start for span in self.kept)
            if is_kept or (is_needed and not may_drop):
                self.spool.write(self.first, self._pieces[0])
            self._pieces.popleft()
            self.first = end

    def fetch(self, start: int, count: int) -> bytes:
        """Zeros stand for the bytes that are gone or have not come."""
        parts: list[bytes | memoryview] = []
        if start < self.first:
            parts.append(self.spool.fetch(start, min(count, self.first - start)))
        at = self.first
        for piece in self._pieces:
            if at >= start + count:
                break
            if at + len(piece) > start:
                parts.append(memoryview(piece)[max(start - at, 0) : start + count - at])
            at += len(piece)
        return b"".join(parts).ljust(count, b"\0")

    def blob(self) -> Blob:
        return Blob(self.name, self.size, self.fetch)


class Intake:
    """Reads pipes all at once, since one program that fills several waits on whichever is full.

    A pipe is read only a little ahead of its use. Hold `changed` to touch the `pipes`.

    Attributes:
        spills: read on, into the pipe's file, when memory is full.
        drops: read on, and lose the oldest bytes.
    """

    def __init__(self, paths: Sequence[Path], max_bytes: int | None, cleanup: ExitStack) -> None:
        self.pipes = {path: Pipe(path, cleanup) for path in paths}
        self.changed = threading.Condition()
        self.spills = self.drops = False
        self._max_bytes = _ENDLESS if max_bytes is None else max_bytes
        self._error: Exception | None = None
        cleanup.callback(self.close)
        for path in self.pipes:
            threading.Thread(target=self._read, args=[path], daemon=True).start()

    def _read(self, path: Path) -> None:
        pipe = self.pipes[path]
        try:
            with parsing(pipe.name, "readable"), _open(path) as file:
                while (data := file.read(min(_READ, self._left(pipe)))) != b"":
                    if data is None:  # whoever made the pipe left it non-blocking
                        select.select([file], [], [])
                    else:
                        self._store(pipe, data)
        except Exception as error:
            self._error = error
        with self.changed:
            pipe.has_ended = True
            self.changed.notify_all()

    def _left(self, pipe: Pipe) -> int:
        return max(self._max_bytes - pipe.size, 0)

    def _store(self, pipe: Pipe, data: bytes) -> None:
        def may_go_on() -> bool:
            has_room = pipe.size + len(data) - max(pipe.first, pipe.used) <= _READ_AHEAD - _READ
            return has_room or self.spills or self.drops or not self._left(pipe)

        with self.changed:
            self.changed.wait_for(may_go_on)
            if self._left(pipe):
                pipe.append(data)
                pipe.shrink(LIVE_READ_AHEAD if self.drops else _READ_AHEAD, self.drops)
                self.changed.notify_all()

    def wait(self, condition: Callable[[], object], timeout: float | None = None) -> bool:
        """Whether `condition` came true. Raises what went wrong with any pipe."""
        with self.changed:
            self.changed.notify_all()
            is_met = self.changed.wait_for(lambda: self._error or condition(), timeout)
        if self._error:
            raise self._error
        return bool(is_met)

    def wait_for_bytes(self, count: int, timeout: float | None = None) -> None:
        """Until each pipe has brought as many or ended, however far ahead that puts the others."""
        pipes = self.pipes.values()
        self.spills = True
        self.wait(lambda: all(pipe.has_ended or pipe.size >= count for pipe in pipes), timeout)
        self.spills = False

    def drain(self, enough: int = _ENDLESS) -> dict[Path, Blob]:
        """Everything that comes, or at least `enough` bytes of it, in temporary files."""
        self.wait_for_bytes(enough)
        self.close()
        for pipe in self.pipes.values():
            pipe.shrink(0)
        return {path: pipe.spool.blob() for path, pipe in self.pipes.items()}

    def close(self) -> None:
        """Nothing more is taken."""
        with self.changed:
            self._max_bytes = 0
            self.changed.notify_all()
