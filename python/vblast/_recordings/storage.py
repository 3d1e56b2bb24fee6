# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of a file or of an archive's member, read in place."""

from __future__ import annotations

import hashlib
import stat
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio.vblast._recordings.checks import MAX_METADATA_BYTES, BadRecording, parsing

_PIECE = 2**20
_MAX_CURSORS = 64


class Blob:
    """`size` bytes, from `offset` on, of the stream that `opener` opens."""

    def __init__(
        self,
        name: str,
        size: int,
        opener: Callable[[], Any],
        offset: int = 0,
        compressed: bool = False,
    ) -> None:
        self.name = name
        self.size = size
        self._opener = opener
        self._offset = offset
        self._compressed = compressed
        self._cursors: list[Any] = []

    @classmethod
    def of_file(cls, path: Path) -> Blob:
        try:
            status = path.stat()
        except FileNotFoundError:
            raise FileNotFoundError(f"{path}: there is no such file; check the name") from None
        if not stat.S_ISREG(status.st_mode):
            raise BadRecording(path, "is a folder, pipe or device; name a file of samples")
        return cls(str(path), status.st_size, lambda: path.open("rb"))

    def _cursor(self, position: int) -> Any:
        # Going back in compressed data means starting over, so antennas with different
        # delays each keep a stream of their own.
        behind = [c for c in self._cursors if not self._compressed or c.tell() <= position]
        if behind:
            return max(behind, key=lambda cursor: cursor.tell())
        if len(self._cursors) == _MAX_CURSORS:
            self._cursors.pop(0).close()
        self._cursors.append(self._opener())
        return self._cursors[-1]

    def read(self, start: int, count: int) -> bytes:
        with parsing(self.name, "readable"):
            cursor = self._cursor(self._offset + start)
            cursor.seek(self._offset + start)
            data: bytes = cursor.read(count) if start + count <= self.size else b""
        if len(data) != count:
            raise BadRecording(
                self.name, f"truncated before byte {start + count:,}; copy or record it again"
            )
        return data

    def head(self, count: int) -> bytes:
        return self.read(0, min(count, self.size))

    def metadata(self) -> bytes:
        """All the bytes, which must be few enough to parse."""
        if self.size > MAX_METADATA_BYTES:
            raise BadRecording(
                self.name,
                f"larger than the limit of {MAX_METADATA_BYTES:,} bytes for metadata; "
                "remove its annotations",
            )
        try:
            return self.read(0, self.size)
        finally:
            self.close()

    def sha512(self) -> str:
        digest = hashlib.sha512()
        for start in range(0, self.size, _PIECE):
            digest.update(self.read(start, min(_PIECE, self.size - start)))
        return digest.hexdigest()

    def close(self) -> None:
        while self._cursors:
            self._cursors.pop().close()
