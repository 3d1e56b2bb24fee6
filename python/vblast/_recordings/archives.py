# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of a tar or zip archive. Compressed ones are unpacked once, to a temporary file."""

from __future__ import annotations

import functools
import gzip
import lzma
import posixpath
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from gnuradio.vblast._recordings.checks import MAX_METADATA_BYTES, BadRecording, parsing
from gnuradio.vblast._recordings.storage import PIECE, Blob, Spool

MAX_MEMBERS = 10_000
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}


class _Unpacker:
    """Going back in compressed data means starting over, so what has been read is kept."""

    def __init__(self, opener: Callable[[], Any], spool: Spool, offset: int = 0) -> None:
        self._opener = opener
        self._stream: Any = None
        self._spool = spool
        self._offset = offset
        self._size = 0

    def fetch(self, start: int, count: int) -> bytes:
        self._stream = self._stream or self._opener()
        while self._size < start + count and (data := self._stream.read(PIECE)):
            self._spool.write(self._offset + self._size, data)
            self._size += len(data)
        count = min(count, self._size - start)
        return self._spool.fetch(self._offset + start, count) if count > 0 else b""


class _Rationed:
    """A stream for tarfile, which would read an extended header of any claimed size."""

    def __init__(self, stream: Any) -> None:
        self.seek, self.tell = stream.seek, stream.tell
        self._stream = stream
        self._left = 2 * MAX_METADATA_BYTES

    def read(self, count: int) -> bytes:
        if not 0 <= count <= self._left:
            raise ValueError("its headers are too large")
        self._left -= count
        return bytes(self._stream.read(count))


def _tar_members(archive: Blob, cleanup: ExitStack) -> Iterator[tuple[str, Blob]]:
    plain, packed = archive, None
    if decompressor := _DECOMPRESSORS.get(archive.head(2)):
        packed = cleanup.enter_context(decompressor(archive.stream()))
        unpacker = _Unpacker(lambda: packed, Spool(archive.name, cleanup))
        plain = Blob(archive.name, 2**62, unpacker.fetch)
    stream = plain.stream()
    rationed: Any = _Rationed(stream)
    with tarfile.open(fileobj=rationed, mode="r:") as tar:
        for count, entry in enumerate(tar):
            if count == MAX_MEMBERS or entry.size < 0:
                raise ValueError(f"more than {MAX_MEMBERS:,} members, or one of negative size")
            if entry.isreg() and not entry.issparse():
                label = f"{archive.name} ({entry.name})"
                yield entry.name, plain.part(label, entry.offset_data, entry.size)
        stream.seek(tar.offset)
        if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise ValueError("no end mark")  # tarfile stops quietly at a damaged header
    while packed and packed.read(PIECE):  # on to the checksum
        pass


def _zip_members(archive: Blob, cleanup: ExitStack) -> Iterator[tuple[str, Blob]]:
    folder = cleanup.enter_context(zipfile.ZipFile(archive.stream()))
    if len(folder.infolist()) > MAX_MEMBERS:
        raise ValueError(f"more than {MAX_MEMBERS:,} members")
    spool, offset = Spool(archive.name, cleanup), 0
    for entry in folder.infolist():
        label = f"{archive.name} ({entry.filename})"
        unpacker = _Unpacker(functools.partial(folder.open, entry), spool, offset)
        yield entry.filename, Blob(label, entry.file_size, unpacker.fetch)
        offset += entry.file_size


def members(archive: Blob, cleanup: ExitStack) -> dict[str, Blob]:
    """The archive's files by path, less the ._ files that macOS adds."""
    found: dict[str, Blob] = {}
    with parsing(archive.name, "a SigMF archive"):
        is_zip = archive.head(4) == b"PK\x03\x04"
        for name, blob in list((_zip_members if is_zip else _tar_members)(archive, cleanup)):
            path = posixpath.normpath(name)
            if path in found and not name.endswith("/"):
                raise BadRecording(blob.name, "is in the archive twice; make the archive again")
            if not posixpath.basename(path).startswith("._"):
                found[path] = blob
    return found
