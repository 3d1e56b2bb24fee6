# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the 802.11 frames of a pcap or pcapng file."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO

from gnuradio.vblast._wifi import radiotap_reader as radiotap

BARE, RADIOTAP = 105, 127  # link types
_LARGEST_RECORD = 1 << 24
_PCAP_MAGICS = (0xA1B2C3D4, 0xA1B23C4D)
_SECTION, _BYTE_ORDER = b"\n\r\r\n", 0x1A2B3C4D

_Record = tuple[int, bytes, int]  # the link type, what was kept, and the length on the air


def _take(file: BinaryIO, count: int) -> bytes:
    if not 0 <= count <= _LARGEST_RECORD:
        raise ValueError("the file is damaged there")
    data = file.read(count)
    if len(data) < count:
        raise ValueError("the file ends in the middle of it")
    return data


def _order_of(word: bytes, magics: tuple[int, ...]) -> str | None:
    for order, value in ("<", int.from_bytes(word, "little")), (">", int.from_bytes(word, "big")):
        if value in magics:
            return order
    return None


def _classic(file: BinaryIO, order: str) -> Iterator[_Record]:
    (link,) = struct.unpack(order + "16xI", _take(file, 20))
    while start := file.read(1):
        kept, length = struct.unpack(order + "8xII", start + _take(file, 15))
        yield link & 0xFFFF, _take(file, kept), length


def _next_generation(file: BinaryIO) -> Iterator[_Record]:
    start, order = _SECTION, "<"
    links: list[int] = []
    while start:
        head = start + _take(file, 12 - len(start))
        if head[:4] == _SECTION:
            order, links = _order_of(head[8:], (_BYTE_ORDER,)) or order, []
        kind, size = struct.unpack_from(order + "II", head)
        body = (head[8:] + _take(file, size - 12))[:-4]
        try:
            if kind == 1:
                links += struct.unpack_from(order + "H", body)
            elif kind == 3:
                (length,) = struct.unpack_from(order + "I", body)
                yield links[0], body[4 : 4 + length], length
            elif kind == 6:
                interface, kept, length = struct.unpack_from(order + "I8xII", body)
                yield links[interface], body[20 : 20 + kept], length
        except (struct.error, IndexError):
            raise ValueError("the file is damaged there") from None
        start = file.read(1)


def read_packets(file: BinaryIO, name: str) -> list[radiotap.Packet]:
    """Raises ValueError, with the number of the packet as Wireshark counts, for any fault."""
    start = file.read(4)
    order = _order_of(start, _PCAP_MAGICS)
    if not order and start != _SECTION:
        raise ValueError(f"{name} is not a pcap or pcapng file")
    packets: list[radiotap.Packet] = []
    try:
        for link, data, length in _classic(file, order) if order else _next_generation(file):
            if link not in (BARE, RADIOTAP):
                raise ValueError(
                    f"its link type is {link}; it must be 802.11 ({BARE}) or radiotap "
                    f"({RADIOTAP}), as from a card in monitor mode"
                )
            if len(data) < length:
                raise ValueError(f"only {len(data)} of its {length} bytes were captured")
            packets.append(
                radiotap.packet(data) if link == RADIOTAP else radiotap.bare_packet(data)
            )
    except ValueError as error:
        raise ValueError(f"{name}, packet {len(packets) + 1}: {error}") from None
    return packets
