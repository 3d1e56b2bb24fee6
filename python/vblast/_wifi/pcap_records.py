# SPDX-License-Identifier: GPL-3.0-or-later
"""The records of a pcap or pcapng file, whatever they hold."""

from __future__ import annotations

import bz2
import gzip
import io
import itertools
import lzma
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

_LARGEST_RECORD = 1 << 24
_MOST_BLANK_RECORDS = 16  # in a row; after a crash, a file may end in any number of zeros
_SECOND = 10**9
# By magic number: nanoseconds per tick, and the bytes that a variant adds to a record's header.
_CLASSIC = {0xA1B2C3D4: (1000, 0), 0xA1B23C4D: (1, 0), 0xA1B2CD34: (1000, 8)}
_STATES_FCS = 1 << 26  # in the link type's word, whose top four bits then count 16-bit words

_SECTION, _BYTE_ORDER = b"\n\r\r\n", 0x1A2B3C4D
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_PACKET_HEADS = {_OLD_PACKET: "H2x4I", _ENHANCED_PACKET: "5I"}
_IF_TSRESOL, _IF_FCSLEN, _IF_TSOFFSET, _EPB_FLAGS = 9, 13, 14, 2
_FLAGS_FCS_LENGTH, _FLAGS_CRC_ERROR = 0xF << 5, 1 << 24

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_OTHER_COMPRESSORS = {b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4", b"PK\x03\x04": "zip"}


class Record(NamedTuple):
    link: int
    data: bytes
    length: int  # before the capture cut it short
    time_ns: int | None
    has_fcs: bool
    failed: bool = False
    interface: int = 0


class BrokenOff(Exception):
    """Nothing can be read from this record on. Those before it stand."""


class _Interface(NamedTuple):
    number: int
    link: int
    snap_length: int
    ticks_per_second: int
    offset_seconds: int
    has_fcs: bool


_DAMAGED = "the file is damaged there, so the rest of it is not read"
_CUT = "the file ends in the middle of it"


def _take(file: BinaryIO, count: int) -> bytes:
    if not 0 <= count <= _LARGEST_RECORD:
        raise BrokenOff(_DAMAGED)
    data = file.read(count)
    if len(data) < count:
        raise BrokenOff(_CUT)
    return data


def _classic(file: BinaryIO, order: str, tick_ns: int, n_extra: int) -> Iterator[Record]:
    (link,) = struct.unpack(order + "16xI", _take(file, 20))
    has_fcs = bool(link & _STATES_FCS and link >> 28)
    head, n_blank = struct.Struct(f"{order}4I{n_extra}x"), 0
    while start := file.read(1):
        seconds, ticks, kept, length = head.unpack(start + _take(file, head.size - 1))
        n_blank = 0 if seconds or ticks or kept or length else n_blank + 1
        if n_blank > _MOST_BLANK_RECORDS:
            raise BrokenOff(_DAMAGED)
        time_ns = seconds * _SECOND + ticks * tick_ns
        yield Record(link & 0xFFFF, _take(file, kept), length, time_ns, has_fcs)


def _options(data: bytes, order: str) -> dict[int, bytes]:
    options, at = {}, 0
    while at + 4 <= len(data):
        code, size = struct.unpack_from(order + "HH", data, at)
        if code == 0:
            break
        options[code] = data[at + 4 : at + 4 + size]
        at += 4 + size + -size % 4
    return options


def _interface(number: int, body: bytes, order: str) -> _Interface:
    link, snap_length = struct.unpack_from(order + "H2xI", body)
    options = _options(body[8:], order)
    resolution = options.get(_IF_TSRESOL, b"\x06")[0]
    ticks = (2 if resolution & 0x80 else 10) ** (resolution & 0x7F)
    (offset,) = struct.unpack(order + "q", options.get(_IF_TSOFFSET, bytes(8)))
    return _Interface(number, link, snap_length, ticks, offset, any(options.get(_IF_FCSLEN, b"")))


def _packet(kind: int, body: bytes, order: str, interfaces: list[_Interface]) -> Record:
    if kind == _SIMPLE_PACKET:
        source, (length,) = interfaces[0], struct.unpack_from(order + "I", body)
        data = body[4 : 4 + min(length, source.snap_length or length)]
        return Record(source.link, data, length, None, source.has_fcs, False, source.number)
    index, high, low, kept, length = struct.unpack_from(order + _PACKET_HEADS[kind], body)
    source = interfaces[index]
    options = _options(body[20 + kept + -kept % 4 :], order)
    (flags,) = struct.unpack(order + "I", options.get(_EPB_FLAGS, bytes(4)))
    time_ns = (high << 32 | low) * _SECOND // source.ticks_per_second
    return Record(
        source.link,
        body[20 : 20 + kept],
        max(length, kept),
        time_ns + source.offset_seconds * _SECOND,
        source.has_fcs or bool(flags & _FLAGS_FCS_LENGTH),
        bool(flags & _FLAGS_CRC_ERROR),
        source.number,
    )


def _next_generation(file: BinaryIO) -> Iterator[Record]:
    start, order, numbers = _SECTION, "<", itertools.count()
    interfaces: list[_Interface] = []
    while start:
        head = start + _take(file, 12 - len(start))
        if head[:4] == _SECTION:
            order = "<" if int.from_bytes(head[8:], "little") == _BYTE_ORDER else ">"
            interfaces = []
        kind, size = struct.unpack_from(order + "II", head)
        rest = head[8:] + _take(file, size - 12)
        if rest[-4:] != head[4:8]:  # a block ends with its size again
            raise BrokenOff(_DAMAGED)
        try:
            if kind == _INTERFACE:
                interfaces.append(_interface(next(numbers), rest[:-4], order))
            elif kind in (_OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET):
                yield _packet(kind, rest[:-4], order, interfaces)
        except (struct.error, IndexError):
            raise BrokenOff(_DAMAGED) from None
        start = file.read(1)


def _plain(start: bytes, file: BinaryIO, name: str) -> Iterator[Record]:
    if start == _SECTION:
        return _next_generation(file)
    for order, word in ("<", start), (">", start[::-1]):
        if variant := _CLASSIC.get(int.from_bytes(word, "little")):
            return _classic(file, order, *variant)
    if start in _OTHER_COMPRESSORS:
        raise ValueError(f"{name} is compressed by {_OTHER_COMPRESSORS[start]}; unpack it first")
    raise ValueError(
        f"{name} is not a pcap or pcapng file; if Wireshark opens it, convert it with editcap"
    )


def _unpacked(file: BinaryIO, name: str) -> Iterator[Record]:
    """A fault in compressed data may have changed any record, and shows only in the checksum."""
    try:
        try:
            yield from _plain(file.read(4), file, name)
        except BrokenOff:
            while file.read(_LARGEST_RECORD):
                pass
            raise
    except EOFError:
        raise BrokenOff(_CUT) from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"{name}: its compressed data is damaged ({error})") from None


def read_records(file: BinaryIO, name: str) -> Iterator[Record]:
    """Raises ValueError if the file is of no use, or BrokenOff after the records that are."""
    start = file.read(4)
    if decompressor := _DECOMPRESSORS.get(start[:2]):
        return _unpacked(decompressor(io.BytesIO(start + file.read())), name)
    return _plain(start, file, name)
