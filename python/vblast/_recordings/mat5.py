# SPDX-License-Identifier: GPL-3.0-or-later
"""Numeric arrays in MATLAB's level 5 files, which `save -v6` and `-v7` write.

scipy.io.loadmat trusts the sizes and type codes in a file, so a damaged one can crash the
interpreter. Here each is checked against the bytes that exist before anything is allocated.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gnuradio.vblast._recordings.checks import MAX_INFLATION, MAX_METADATA_BYTES
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Layout, Track

BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _OPAQUE_CLASS = 2, 17
_COMPLEX_FLAG = 0x800
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_STORED = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4"], start=1))
_STORED |= {9: "f8", 12: "i8", 13: "u8"}
_PIECE = 2**20


class _Stream:
    """One top-level element, read from front to back and inflated on the way."""

    def __init__(self, blob: Blob, order: str, start: int) -> None:
        kind, size = struct.unpack(order + "II", blob.read(start, 8))
        self.order = order
        self.end = start + 8 + size
        if kind not in (_MATRIX, _COMPRESSED) or self.end > blob.size:
            raise ValueError(f"no whole variable at byte {start:,}")
        self.position = 0
        self._blob = blob
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self._next = start + 8 if self._inflater else start
        self._limit = size * MAX_INFLATION if self._inflater else size + 8

    def _stored(self, count: int) -> bytes:
        data = self._blob.read(self._next, min(count, self.end - self._next))
        self._next += len(data)
        if not data:
            raise ValueError("a variable ends early")
        return data

    def _some(self, count: int) -> bytes:
        if self._inflater is None:
            return self._stored(count)
        return self._inflater.decompress(
            self._inflater.unconsumed_tail or self._stored(2**16), count
        )

    def _pieces(self, count: int) -> Iterator[bytes]:
        if count < 0 or self.position + count > self._limit:
            raise ValueError("a size does not fit its variable")
        end = self.position + count
        while self.position < end:
            if self._inflater and self._inflater.eof:
                raise ValueError("a variable ends early")
            piece = self._some(min(_PIECE, end - self.position))
            self.position += len(piece)
            yield piece

    def read(self, count: int) -> bytes:
        return b"".join(self._pieces(count))

    def skip_to(self, position: int) -> None:
        for _ in self._pieces(position - self.position):
            pass

    def verify(self) -> None:
        """Reads on to zlib's checksum."""
        while self._inflater and not self._inflater.eof:
            self._some(_PIECE)

    def element(self, max_bytes: int = MAX_METADATA_BYTES) -> tuple[int, bytes]:
        """The next element's type code and data."""
        self.read(-self.position % 8)
        tag = self.read(8)
        kind, size = struct.unpack(self.order + "II", tag)
        if kind >> 16:  # up to four bytes are packed into the tag
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if size > max_bytes:
            raise ValueError("an element is too large for its array")
        return kind, self.read(size)

    def integers(self) -> list[int]:
        return list(np.frombuffer(self.element(1024)[1], self.order + "i4").tolist())


class _Array(NamedTuple):
    name: str
    shape: tuple[int, ...]
    is_complex: bool
    part: str


def _arrays(stream: _Stream, field: str | None = None) -> Iterator[_Array]:
    """The numeric arrays in the next matrix. At each, the stream stands before its values."""
    stream.read(-stream.position % 8)
    kind, size = struct.unpack(stream.order + "II", stream.read(8))
    if kind != _MATRIX:
        raise ValueError("a variable is not a matrix")
    end = stream.position + size
    flags = stream.integers()[0] if size else 0
    if size and flags & 0xFF != _OPAQUE_CLASS:
        shape = tuple(stream.integers())
        own_name = stream.element(1024)[1].decode("latin-1")
        name = field or own_name
        if name and flags & 0xFF in _CLASSES:
            yield _Array(name, shape, bool(flags & _COMPLEX_FLAG), _CLASSES[flags & 0xFF])
        elif flags & 0xFF == _STRUCT_CLASS and math.prod(shape) == 1:
            width = stream.integers()[0]
            labels = stream.element()[1].decode("latin-1")
            for at in range(0, len(labels), max(width, 1)):
                label = labels[at : at + min(width, 64)].partition("\0")[0]
                yield from _arrays(stream, f"{name}.{label}")
    if field:
        stream.skip_to(end)


class File:
    def __init__(self, blob: Blob) -> None:
        self._blob = blob
        self._order = BYTE_ORDERS[blob.read(_HEADER_BYTES - 4, 4)]
        self._starts: dict[str, int] = {}
        self.variables: dict[str, tuple[tuple[int, ...], bool]] = {}
        start = _HEADER_BYTES
        while start < blob.size:
            stream = _Stream(blob, self._order, start)
            for array in _arrays(stream):
                self.variables[array.name] = array.shape, array.is_complex
                self._starts[array.name] = start
            start = stream.end

    def track(self, name: str, layout: Layout) -> Track:
        """Loads the whole variable, since its real parts all come before its imaginary ones."""
        label = f"{self._blob.name} ({name})"
        stream = _Stream(self._blob, self._order, self._starts[name])
        array = next(array for array in _arrays(stream) if array.name == name)
        n_antennas, n_samples, antennas_first = layout.of_array(label, array.shape)
        size = n_antennas * n_samples
        halves = []
        for _ in ("real", "imaginary"):
            kind, data = stream.element(8 * size)
            if kind not in _STORED or len(data) != size * int(_STORED[kind][1]):
                raise ValueError(f"the values of {name} do not match its shape")
            with np.errstate(over="ignore", invalid="ignore"):
                halves.append(np.frombuffer(data, self._order + _STORED[kind]).astype(np.float32))
        stream.verify()
        sample_type = SampleType(np.dtype(array.part))
        flat = sample_type.decode(np.stack(halves, axis=-1))
        samples = flat.reshape(n_samples, -1).T if antennas_first else flat.reshape(n_antennas, -1)
        return Track(
            label, n_antennas, n_samples, sample_type, lambda at, count: samples[:, at : at + count]
        )
