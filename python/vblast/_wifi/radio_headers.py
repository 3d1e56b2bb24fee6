# SPDX-License-Identifier: GPL-3.0-or-later
"""The headers other than radiotap that captures put before an 802.11 frame: PPI, Prism and AVS."""

from __future__ import annotations

import struct
from collections.abc import Callable

from gnuradio.vblast._wifi import radiotap_reader
from gnuradio.vblast._wifi.captured import Packet, legacy_mode

# Link types, from tcpdump.org.
BARE, COOKED, PRISM, RADIOTAP, AVS, PPI, COOKED_2 = 105, 113, 119, 127, 163, 192, 276
_COOKED_LINKS = {801: BARE, 802: PRISM, 803: RADIOTAP}  # by Linux's type of device

_PPI_ALIGNED = 1
_PPI_COMMON, _PPI_MAC_PHY = 2, 4
_PPI_HAS_FCS, _PPI_BAD_FCS, _PPI_PHY_ERROR = 1, 4, 8
_PPI_GREENFIELD, _PPI_40_MHZ, _PPI_SHORT_GUARD, _PPI_AGGREGATE = 1, 2, 4, 0x10
_PPI_NO_MCS = 255

_PRISM_CODES = (0x41, 0x44)
_PRISM_RATES = (0x8041, 0x80044)  # the rate's identifier under either code
_PRISM_SIZE, _PRISM_FIRST_ITEM, _PRISM_ITEM_SIZE = 144, 24, 12

_AVS_MAGIC = b"\x80\x21\x10"  # the version follows
_AVS_NO_FCS = b"\xff" * 4


def _after(data: bytes, length: int, least: int) -> bytes:
    if not least <= length <= len(data):
        raise struct.error
    return data[length:]


def _ppi_fields(header: bytes, aligned: bool) -> dict[int, bytes]:
    fields, at = {}, 8
    while at + 4 <= len(header):
        kind, size = struct.unpack_from("<HH", header, at)
        fields[kind] = header[at + 4 : at + 4 + size]
        at += 4 + size + (-size % 4 if aligned else 0)
    return fields


def _ppi(data: bytes) -> Packet:
    version, layout, length, link = struct.unpack_from("<BBHI", data)
    if version != 0 or link == PPI:
        raise struct.error
    packet = read(link, _after(data, length, 8))
    fields = _ppi_fields(data[:length], bool(layout & _PPI_ALIGNED))
    if _PPI_COMMON in fields:
        flags, rate = struct.unpack_from("<8xHH", fields[_PPI_COMMON])
        packet.has_fcs |= bool(flags & _PPI_HAS_FCS)
        packet.failed |= bool(flags & (_PPI_BAD_FCS | _PPI_PHY_ERROR))
        packet.mode = packet.mode or legacy_mode(rate / 2)
    if _PPI_MAC_PHY in fields:
        flags, ampdu, mcs = struct.unpack_from("<IIxB", fields[_PPI_MAC_PHY])
        if mcs != _PPI_NO_MCS:
            packet.ampdu = ampdu if flags & _PPI_AGGREGATE else None
            packet.remark = radiotap_reader.GREENFIELD if flags & _PPI_GREENFIELD else ""
            packet.mode = {
                "format": "ht",
                "mcs": mcs,
                "bandwidth": 40 if flags & _PPI_40_MHZ else 20,
                "short_guard": bool(flags & _PPI_SHORT_GUARD),
                "ampdu": packet.ampdu is not None,
            }
    return packet


def _avs(data: bytes) -> Packet:
    length, rate = struct.unpack_from(">4xI24xI", data)
    if not data.startswith(_AVS_MAGIC):
        raise struct.error
    frame = _after(data, length, 64).removesuffix(_AVS_NO_FCS)
    return Packet(frame, legacy_mode(rate / (10 if rate < 100_000 else 1e6)))  # some give b/s


def _prism(data: bytes) -> Packet:
    """It is in the byte order of the machine that captured. Some drivers put AVS in its place."""
    if data.startswith(_AVS_MAGIC):
        return _avs(data)
    order = "<" if data[:1] != b"\0" else ">"
    code, length = struct.unpack_from(order + "II", data)
    if code not in _PRISM_CODES:
        raise struct.error
    packet = Packet(_after(data, length, _PRISM_FIRST_ITEM))
    end = min(length, _PRISM_SIZE)
    for at in range(_PRISM_FIRST_ITEM, end - _PRISM_ITEM_SIZE + 1, _PRISM_ITEM_SIZE):
        item, is_absent, value = struct.unpack_from(order + "IH2xI", data, at)
        if item in _PRISM_RATES and not is_absent:
            packet.mode = legacy_mode(value / 2)
    return packet


def _cooked(layout: str) -> Callable[[bytes], Packet]:
    """What `tcpdump -i any` puts before the interface's own header."""

    def read_cooked(data: bytes) -> Packet:
        (device,) = struct.unpack_from(layout, data)
        if device not in _COOKED_LINKS:
            raise ValueError("it is not from a Wi-Fi card in monitor mode")
        return read(_COOKED_LINKS[device], data[struct.calcsize(layout) :])

    return read_cooked


_READERS: dict[int, tuple[str, Callable[[bytes], Packet]]] = {
    BARE: ("802.11", Packet),
    RADIOTAP: ("radiotap", radiotap_reader.read),
    PPI: ("PPI", _ppi),
    PRISM: ("Prism", _prism),
    AVS: ("AVS", _avs),
    COOKED: ("Linux cooked", _cooked(">2xH12x")),
    COOKED_2: ("Linux cooked", _cooked(">8xH10x")),
}


def read(link: int, data: bytes) -> Packet:
    """The frame as it was captured. Raises ValueError with the reason if there is none."""
    if link not in _READERS:
        raise ValueError(
            f"its link type is {link}; it must be 802.11, bare or under a radiotap, PPI, Prism "
            "or AVS header, as from a card in monitor mode"
        )
    name, reader = _READERS[link]
    try:
        return reader(data)
    except struct.error:
        raise ValueError(f"its {name} header is damaged") from None
