# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radiotap header says of a captured frame. See radiotap.org."""

from __future__ import annotations

import struct
from dataclasses import dataclass, field
from typing import Any

from gnuradio.vblast._wifi.radiotap import (
    _AMPDU,
    _FLAGS,
    _HAS_FCS,
    _HAS_PADDING,
    _LAYOUTS,
    _MCS,
    _RATE,
    _VHT,
    LEGACY_RATES,
    _padding,
    with_fcs,
)

_VHT_WIDTHS = {0: 20, 1: 40, 2: 20, 3: 20, 4: 80, 5: 40, 6: 40, 7: 20, 8: 20, 9: 20, 10: 20}


@dataclass(frozen=True)
class Packet:
    """An MPDU with its FCS, the arguments of the WifiMode that it came in, and its A-MPDU."""

    mpdu: bytes
    mode: dict[str, Any] = field(default_factory=dict)
    ampdu: int | None = None


def bare_packet(frame: bytes) -> Packet:
    """Without radiotap, only the bytes tell whether there is an FCS."""
    return Packet(frame if with_fcs(frame[:-4]) == frame else with_fcs(frame))


def _read_fields(data: bytes) -> tuple[dict[int, tuple[int, ...]], int]:
    version, _, length, present = struct.unpack_from("<BBHI", data)
    if version != 0 or not 8 <= length <= len(data):
        raise struct.error
    data, offset, fields = data[:length], 8, {}
    while data[offset - 1] & 0x80:  # another word of bits follows
        struct.unpack_from("<I", data, offset)
        offset += 4
    for bit, layout in enumerate(_LAYOUTS):
        if present >> bit & 1:
            offset += _padding(offset, bit)
            fields[bit] = struct.unpack_from("<" + layout, data, offset)
            offset += struct.calcsize("<" + layout)
    return fields, length


def _read_mode(fields: dict[int, tuple[int, ...]]) -> dict[str, Any]:
    if _VHT in fields:
        _, flags, width, user, _, _, _, coding, _, _ = fields[_VHT]
        return {
            "format": "vht",
            "mcs": user >> 4,
            "streams": user & 15,
            "bandwidth": _VHT_WIDTHS.get(width, 160),
            "short_guard": bool(flags & 4),
            "ldpc": bool(coding & 1),
            "stbc": user & 15 if flags & 1 else 0,
        }
    if _MCS in fields:
        _, flags, mcs = fields[_MCS]
        return {
            "format": "ht",
            "mcs": mcs,
            "bandwidth": 40 if flags & 3 == 1 else 20,
            "short_guard": bool(flags & 4),
            "ldpc": bool(flags & 16),
            "stbc": flags >> 5 & 3,
            "ampdu": _AMPDU in fields,
        }
    # The rates of 802.11b, which is not OFDM, become the slowest.
    rate = fields.get(_RATE, (0,))[0] / 2
    return {"format": "legacy", "mcs": LEGACY_RATES.index(rate)} if rate in LEGACY_RATES else {}


def _without_padding(frame: bytes) -> bytes:
    """Some drivers pad the header of a data frame to four bytes."""
    if len(frame) < 24 or frame[0] & 0x0C != 0x08:
        return frame
    has_qos = frame[0] >> 7
    size = 24 + 6 * (frame[1] & 3 == 3) + has_qos * (2 + 4 * (frame[1] >> 7))
    return frame[:size] + frame[size + -size % 4 :]


def packet(data: bytes) -> Packet:
    """Raises ValueError if the header is damaged."""
    try:
        fields, length = _read_fields(data)
    except struct.error:
        raise ValueError("its radiotap header is damaged") from None
    (flags,) = fields.get(_FLAGS, (0,))
    frame = data[length:]
    if flags & _HAS_PADDING:
        frame = _without_padding(frame)
    return Packet(
        frame if flags & _HAS_FCS or not frame else with_fcs(frame),
        _read_mode(fields),
        fields[_AMPDU][0] if _AMPDU in fields else None,
    )
