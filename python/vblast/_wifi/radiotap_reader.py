# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radiotap header says of a captured frame. See radiotap.org."""

from __future__ import annotations

import struct
from typing import Any

from gnuradio.vblast._wifi import radiotap_he
from gnuradio.vblast._wifi.captured import Packet, legacy_mode
from gnuradio.vblast._wifi.radiotap import (
    _AMPDU,
    _BAD_FCS,
    _CHANNEL,
    _FLAGS,
    _HAS_FCS,
    _HAS_PADDING,
    _LAYOUTS,
    _MCS,
    _RATE,
    _VHT,
    SLOW_CLOCKS,
    _padding,
)

GREENFIELD = "it came in the greenfield format, and is sent in the mixed one"

_RX_FLAGS, _XCHANNEL, _NO_PSDU = 14, 18, 26
_SHORT_GUARD = 0x80  # among the flags, before there was an MCS field
_BAD_PLCP = 2
_HT_40 = 0x60000  # among a channel's flags
_RATE_IS_MCS = 0x80
# Which bits of the MCS field's flags each of its "known" bits vouches for.
_HT_KNOWN = {0x01: 0x03, 0x04: 0x04, 0x08: 0x08, 0x10: 0x10, 0x20: 0x60}
_HT_KNOWS_MCS, _VHT_KNOWS_WIDTH = 0x02, 0x40
# By code: a channel's whole width, and then each part of it that a frame may take.
_VHT_WIDTHS = (20, 40, 20, 20, 80, *[40] * 2, *[20] * 4, 160, *[80] * 2, *[40] * 4, *[20] * 8)

Fields = dict[int, tuple[int, ...]]


def _read_fields(data: bytes) -> tuple[Fields, int, int]:
    """Also the first word of presence flags, and the header's length."""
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
    return fields, present, length


def _vht_mode(fields: Fields) -> dict[str, Any]:
    known, flags, width, *users, coding, _, _ = fields[_VHT]
    user = next((n for n, mcs_nss in enumerate(users) if mcs_nss & 15), None)
    if user is None:
        return {}
    mcs, streams = divmod(users[user], 16)
    flags &= known  # STBC and the guard have the same bits in both
    width = width & 31 if known & _VHT_KNOWS_WIDTH else 0
    return {
        "format": "vht",
        "mcs": mcs,
        "streams": streams,
        "bandwidth": _VHT_WIDTHS[width] if width < len(_VHT_WIDTHS) else 160,
        "short_guard": bool(flags & 4),
        "ldpc": bool(coding >> user & 1),
        "stbc": streams if flags & 1 else 0,
    }


def _channel_flags(fields: Fields) -> int:
    return fields.get(_XCHANNEL, (0,))[0] | fields.get(_CHANNEL, (0, 0))[1]


def _ht_mode(fields: Fields) -> tuple[dict[str, Any], str]:
    known, flags, mcs = fields.get(_MCS, (0, 0, 0))
    flags &= sum(bits for bit, bits in _HT_KNOWN.items() if known & bit)
    if not known & _HT_KNOWS_MCS:
        (rate,) = fields.get(_RATE, (0,))
        if not _RATE_IS_MCS <= rate < _RATE_IS_MCS + 32:
            return {}, ""
        mcs = rate - _RATE_IS_MCS  # as the BSDs give it
        flags |= bool(_channel_flags(fields) & _HT_40)
        flags |= 4 * bool(fields.get(_FLAGS, (0,))[0] & _SHORT_GUARD)
    mode = {
        "format": "ht",
        "mcs": mcs,
        "bandwidth": 40 if flags & 3 == 1 else 20,
        "short_guard": bool(flags & 4),
        "ldpc": bool(flags & 16),
        "stbc": flags >> 5,
        "ampdu": _AMPDU in fields,
    }
    return mode, GREENFIELD if flags & 8 else ""


def _read_mode(fields: Fields) -> tuple[dict[str, Any], str]:
    """And a remark, if the frame will not be sent as it came."""
    if radiotap_he.HE in fields:
        return radiotap_he.mode_of(fields[radiotap_he.HE])
    if _VHT in fields and (mode := _vht_mode(fields)):
        return mode, ""
    mode, remark = _ht_mode(fields)
    if mode:
        return mode, remark
    width = next((mhz for mhz, flag in SLOW_CLOCKS.items() if _channel_flags(fields) & flag), 20)
    (rate,) = fields.get(_RATE, (0,))
    if width == 20:
        return legacy_mode(rate / 2), ""
    # The field's unit is 0.5 Mb/s, so 2.25 is rounded either way.
    mode = legacy_mode(9 if width == 5 and rate in (4, 5) else rate * 10 / width)
    return mode | {"format": "legacy", "bandwidth": width}, ""


def read(data: bytes) -> Packet:
    """Raises struct.error if the header is damaged."""
    fields, present, length = _read_fields(data)
    (flags,) = fields.get(_FLAGS, (0,))
    mode, remark = _read_mode(fields)
    return Packet(
        b"" if present >> _NO_PSDU & 1 else data[length:],
        mode,
        fields[_AMPDU][0] if _AMPDU in fields else None,
        has_fcs=bool(flags & _HAS_FCS),
        failed=bool(flags & _BAD_FCS or fields.get(_RX_FLAGS, (0,))[0] & _BAD_PLCP),
        padded=bool(flags & _HAS_PADDING),
        remark=remark,
    )
