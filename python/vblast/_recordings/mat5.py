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

from gnuradio.vblast._recordings.arrays import Slicer, Variable
from gnuradio.vblast._recordings.checks import MAX_INFLATION, MAX_METADATA_BYTES, BadRecording
from gnuradio.vblast._recordings.storage import Blob

BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _OPAQUE_CLASS = 2, 17
_COMPLEX_FLAG = 0x800
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_STORED = dict(enumerate(["i1", "u1", "i2", "u2", "i4", "u4", "f4"], start=1))
_STORED |= {9: "f8", 12: "i8", 13: "u8"}
_PIECE = 2**20
_MAX_ARRAYS = 20_000
# Variables are loaded whole. Noise hardly compresses, so no capture comes near this ratio.
_FREE_BYTES = 256 * 2**20
_MAX_EXPANSION = 32


class _Allowance:
    """How much one pass over a file may unpack, and how many arrays it may meet."""

    def __init__(self, blob: Blob) -> None:
        self._name = blob.name
        self._limit = self._bytes = max(_FREE_BYTES, _MAX_EXPANSION * blob.size)
        self._arrays = _MAX_ARRAYS

    def spend(self, n_bytes: int = 0, n_arrays: int = 0) -> None:
        if n_bytes > self._bytes:
            raise BadRecording(
                self._name,
                f"expands beyond the limit of {self._limit:,} bytes; save it with -v7.3 or -v6",
            )
        self._bytes -= n_bytes
        self._arrays -= n_arrays
        if self._arrays < 0:
            raise BadRecording(
                self._name,
                f"has more than the limit of {_MAX_ARRAYS:,} variables and fields; "
                "save the samples alone",
            )


class _Stream:
    """One top-level element, read from front to back and inflated on the way."""

    def __init__(self, blob: Blob, order: str, start: int, allowance: _Allowance) -> None:
        kind, size = struct.unpack(order + "II", blob.read(start, 8))
        self.order = order
        self.allowance = allowance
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
        self.allowance.spend(count)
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
            self.allowance.spend(len(self._some(_PIECE)))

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
    stream.allowance.spend(n_arrays=1)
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
        self._loaded = _Allowance(blob)
        self.variables: dict[str, Variable] = {}
        start, allowance = _HEADER_BYTES, _Allowance(blob)
        while start < blob.size:
            stream = _Stream(blob, self._order, start, allowance)
            for array in _arrays(stream):
                self.variables[array.name] = Variable(array.shape, array.is_complex)
                self._starts[array.name] = start
            start = stream.end

    def open(self, name: str) -> tuple[np.dtype, Slicer]:
        """Loads the whole variable, since its real parts all come before its imaginary ones."""
        stream = _Stream(self._blob, self._order, self._starts[name], _Allowance(self._blob))
        array = next(array for array in _arrays(stream) if array.name == name)
        size, n_parts = math.prod(array.shape), 1 + array.is_complex
        self._loaded.spend(4 * n_parts * size)
        halves = []
        for _ in range(n_parts):
            kind, data = stream.element(8 * size)
            if kind not in _STORED or len(data) != size * int(_STORED[kind][1]):
                raise ValueError(f"the values of {name} do not match its shape")
            with np.errstate(over="ignore", invalid="ignore"):
                half = np.frombuffer(data, self._order + _STORED[kind]).astype(np.float32)
            halves.append(half.reshape(array.shape, order="F"))
        stream.verify()

        def cut(axis: int, start: int, count: int) -> np.ndarray:
            where = (slice(None),) * axis + (slice(start, start + count),)
            parts = np.stack([half[where] for half in halves], axis=-1)  # a copy, to be scaled
            return parts if array.is_complex else parts[..., 0]

        return np.dtype(array.part), cut
