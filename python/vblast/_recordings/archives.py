# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of a tar or zip archive, read where they lie. Nothing is extracted."""

from __future__ import annotations

import functools
import gzip
import lzma
import posixpath
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from gnuradio.vblast._recordings.checks import MAX_METADATA_BYTES, BadRecording, parsing
from gnuradio.vblast._recordings.storage import Blob

MAX_MEMBERS = 10_000
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}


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


def _tar_members(archive: Blob) -> Iterator[tuple[str, Blob]]:
    opener = functools.partial(_DECOMPRESSORS.get(archive.head(2), open), archive.name, "rb")
    compressed = opener.func is not open
    with opener() as stream:
        rationed: Any = _Rationed(stream)
        with tarfile.open(fileobj=rationed, mode="r:") as tar:
            for count, entry in enumerate(tar):
                if count == MAX_MEMBERS or entry.size < 0:
                    raise ValueError(f"more than {MAX_MEMBERS:,} members, or one of negative size")
                if entry.isreg() and not entry.issparse():
                    label = f"{archive.name} ({entry.name})"
                    yield entry.name, Blob(label, entry.size, opener, entry.offset_data, compressed)
            stream.seek(tar.offset)
            if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise ValueError("no end mark")  # tarfile stops quietly at a damaged header
        while compressed and stream.read(2**20):  # on to the checksum
            pass


def _zip_members(archive: Blob, cleanup: ExitStack) -> Iterator[tuple[str, Blob]]:
    folder = cleanup.enter_context(zipfile.ZipFile(archive.name))
    if len(folder.infolist()) > MAX_MEMBERS:
        raise ValueError(f"more than {MAX_MEMBERS:,} members")
    for entry in folder.infolist():
        label = f"{archive.name} ({entry.filename})"
        opener = functools.partial(folder.open, entry)
        yield entry.filename, Blob(label, entry.file_size, opener, compressed=True)


def members(archive: Blob, cleanup: ExitStack) -> dict[str, Blob]:
    """The archive's files by path, less the ._ files that macOS adds."""
    found: dict[str, Blob] = {}
    with parsing(archive.name, "a SigMF archive"):
        is_zip = archive.head(4) == b"PK\x03\x04"
        for name, blob in list(_zip_members(archive, cleanup) if is_zip else _tar_members(archive)):
            path = posixpath.normpath(name)
            if path in found and not name.endswith("/"):
                raise BadRecording(blob.name, "is in the archive twice; make the archive again")
            if not posixpath.basename(path).startswith("._"):
                found[path] = blob
                cleanup.callback(blob.close)
    return found
