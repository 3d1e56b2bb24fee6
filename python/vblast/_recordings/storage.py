# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of a file, of an archive's member or of a temporary file, read at any position."""

from __future__ import annotations

import bisect
import hashlib
import io
import os
import stat
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gnuradio.vblast._recordings.checks import MAX_METADATA_BYTES, BadRecording, NoRoom, parsing

PIECE = 2**20


class Blob:
    """`size` bytes. `fetch(start, count)` gives some, or fewer if they have gone missing.

    `path` is the regular file that holds just these bytes, if there is one.
    """

    def __init__(
        self, name: str, size: int, fetch: Callable[[int, int], bytes], path: Path | None = None
    ) -> None:
        self.name = name
        self.size = size
        self.fetch = fetch
        self.path = path

    @classmethod
    def of_file(cls, path: Path, cleanup: ExitStack) -> Blob:
        try:
            status = path.stat()
        except FileNotFoundError:
            raise FileNotFoundError(f"{path}: there is no such file; check the name") from None
        if not stat.S_ISREG(status.st_mode):
            raise BadRecording(path, "is a folder, pipe or device; name a file of samples")
        with parsing(path, "readable"):
            file = cleanup.enter_context(path.open("rb", buffering=0))
        return cls(str(path), status.st_size, lambda at, n: os.pread(file.fileno(), n, at), path)

    def part(self, name: str, start: int, size: int) -> Blob:
        return Blob(name, size, lambda at, count: self.fetch(start + at, count))

    def spliced(self, runs: Sequence[tuple[int, int]], size: int) -> Blob:
        """Without what lies between the `runs`: each one's position there, and here."""
        firsts = [first for first, _ in runs] + [size]

        def fetch(start: int, count: int) -> bytes:
            pieces = []
            end = start + count
            while start < end:
                at = bisect.bisect_right(firsts, start) - 1
                length = min(end, firsts[at + 1]) - start
                pieces.append(self.read(runs[at][1] + start - firsts[at], length))
                start += length
            return b"".join(pieces)

        return Blob(self.name, size, fetch)

    def read(self, start: int, count: int) -> bytes:
        with parsing(self.name, "readable"):
            data = self.fetch(start, count) if start + count <= self.size else b""
        if len(data) != count:
            raise BadRecording(
                self.name, f"truncated before byte {start + count:,}; copy or record it again"
            )
        return data

    def head(self, count: int) -> bytes:
        return self.read(0, min(count, self.size))

    def stream(self) -> io.BufferedReader:
        """A file object with a position of its own, for libraries."""
        return io.BufferedReader(_Cursor(self))

    def metadata(self) -> bytes:
        """All the bytes, which must be few enough to parse."""
        if self.size > MAX_METADATA_BYTES:
            raise BadRecording(
                self.name,
                f"larger than the limit of {MAX_METADATA_BYTES:,} bytes for metadata; "
                "remove its annotations",
            )
        return self.read(0, self.size)

    def sha512(self) -> str:
        digest = hashlib.sha512()
        for start in range(0, self.size, PIECE):
            digest.update(self.read(start, min(PIECE, self.size - start)))
        return digest.hexdigest()


class _Cursor(io.RawIOBase):
    def __init__(self, blob: Blob) -> None:
        self._blob = blob
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._blob.size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._blob.size - self._position)
        data = self._blob.fetch(self._position, count) if count > 0 else b""
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class Spool:
    """A temporary file. It has no name, so it is never left behind."""

    def __init__(self, name: str, cleanup: ExitStack) -> None:
        self.name = name
        self.file = cleanup.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        self._size = 0

    def no_room(self, cause: str | None) -> OSError:
        return NoRoom(
            f"{self.name}: cannot keep a working copy in {tempfile.gettempdir()} ({cause}); "
            "make room there, or set TMPDIR"
        )

    def write(self, start: int, data: bytes) -> None:
        """Each byte is written once at most, so zeros need no room."""
        self._size = max(self._size, start + len(data))
        rest = memoryview(data if data != bytes(len(data)) else b"")
        try:
            while rest:
                rest = rest[os.pwrite(self.file.fileno(), rest, start + len(data) - len(rest)) :]
        except OSError as error:
            raise self.no_room(error.strerror) from error

    def append(self, data: bytes) -> None:
        self.write(self._size, data)

    def fetch(self, start: int, count: int) -> bytes:
        return os.pread(self.file.fileno(), count, start).ljust(count, b"\0")

    def blob(self) -> Blob:
        return Blob(self.name, self._size, self.fetch)
