# SPDX-License-Identifier: GPL-3.0-or-later
"""The radiotap header, which tells Wireshark how a frame was sent. See radiotap.org."""

from __future__ import annotations

import functools
import struct
import zlib
from collections.abc import Mapping
from typing import Any

from gnuradio.vblast._wifi import radiotap_he

LEGACY_RATES = (6, 9, 12, 18, 24, 36, 48, 54)  # Mb/s, by MCS
SLOW_CLOCKS = {10: 0x4000, 5: 0x8000}  # the channel's flags for half and quarter rate, by MHz

_TSFT, _FLAGS, _RATE, _CHANNEL, _SIGNAL, _NOISE, _MCS, _AMPDU, _VHT = 0, 1, 2, 3, 12, 13, 19, 20, 21
_DBM_SIGNAL, _ANTENNA = 5, 11
_NEXT_NAMESPACE = 1 << 29 | 1 << 31  # another word of flags follows, and counts from bit 0 again
# By bit, as far as HE-MU. A field is aligned to its largest number.
_LAYOUTS = [
    *("Q", "B", "B", "HH", "H", "b", "b", "H", "H", "H", "b"),
    *("B", "B", "B", "H", "H", "B", "B", "IHBB", "BBB", "IHBB", "HBB4BBBH"),
    *("QHBB", "6H", "HH8B"),
]
_HAS_FCS, _HAS_PADDING, _BAD_FCS = 0x10, 0x20, 0x40


def _padding(offset: int, bit: int) -> int:
    return -offset % max(struct.calcsize(code) for code in _LAYOUTS[bit] if code.isalpha())


def _mode_fields(about: Mapping[str, Any]) -> dict[int, tuple[int, ...]]:
    kind, mcs = about.get("format"), about.get("mcs", 0)
    if kind == "legacy":
        return {_RATE: (LEGACY_RATES[mcs] * min(about.get("bandwidth", 20), 20) // 10,)}
    if kind not in ("ht", "vht", "he"):
        return {}
    short, ldpc, stbc = about["short_guard"], about["ldpc"], about["stbc"]
    wide = about["bandwidth"] > 20
    if kind == "he":
        fields = radiotap_he.fields(about)
    elif kind == "ht":
        fields = {_MCS: (0x3F, wide | short << 2 | ldpc << 4 | stbc << 5, mcs)}
    else:
        flags = (stbc > 0) | short << 2 | (not about["smoothing"]) << 5
        width = {40: 1, 80: 4, 160: 11}.get(about["bandwidth"], 0)
        position, known = about.get("position", 0), 0xE5 | 0x100 * ("partial_aid" in about)
        users = [(mcs << 4 | about["streams"]) * (own == position) for own in range(4)]
        group = about["group_id"], about.get("partial_aid", 0)
        fields = {_VHT: (known, flags, width, *users, ldpc << position, *group)}
    if about["ampdu"]:
        is_last = about["mpdu"] + 1 == about["mpdus_good"] + about["mpdus_bad"]
        reference = about["frame"] + (about.get("user", 0) << 24)
        fields[_AMPDU] = reference % 2**32, 0x4 | is_last << 3, 0, 0
    return fields


@functools.cache
def _header_layout(bits: tuple[int, ...], n_antennas: int) -> tuple[struct.Struct, list[int]]:
    """A header with these fields in this order, and its words of presence flags.

    Each antenna's signal and number follow in a namespace of its own, as Linux writes them.
    """
    words = [sum(1 << bit for bit in bits)] + [1 << _DBM_SIGNAL | 1 << _ANTENNA] * n_antennas
    layout = "<BBH" + "I" * len(words)
    for bit in bits + (_DBM_SIGNAL, _ANTENNA) * n_antennas:
        layout += "x" * _padding(struct.calcsize(layout), bit) + _LAYOUTS[bit]
    return struct.Struct(layout), [word | _NEXT_NAMESPACE for word in words[:-1]] + words[-1:]


def _dbm(level: float) -> int:
    return round(min(max(-128, level), 127))  # NaN becomes the least


def channel_mhz(about: Mapping[str, Any], frequency: float | None = None) -> int | None:
    """Where a frame was, if the samples' centre is known. `frequency` replaces its `rx_freq`.

    The receiver finds a frame that is a whole channel off tune, so the carrier offset counts too.
    """
    centre = frequency or about.get("rx_freq")
    if not centre:
        return None
    hertz: float = centre + about.get("centre_mhz", 0) * 1e6 + about.get("freq_offset_hz", 0)
    return round(hertz / 1e6)


def header(about: Mapping[str, Any], frequency: float | None, level_offset: float = 0) -> bytes:
    """For an MPDU with its FCS and the receiver's metadata. `level_offset` turns dBFS into dBm."""
    fields = _mode_fields(about)
    fields[_FLAGS] = (_HAS_FCS | (0 if about.get("fcs_ok", True) else _BAD_FCS),)
    if "time" in about:
        fields[_TSFT] = (max(round(about["time"] * 1e6), 0) % 2**64,)
    if "snr_db" in about:
        fields[_SIGNAL], fields[_NOISE] = (round(min(max(0, about["snr_db"]), 255)),), (0,)
    if 0 < (megahertz := channel_mhz(about, frequency) or 0) < 2**16:
        fields[_CHANNEL] = megahertz, 0x40 | (0x80 if megahertz < 3000 else 0x100)
    if slow := SLOW_CLOCKS.get(about.get("bandwidth", 20)):
        megahertz, flags = fields.get(_CHANNEL, (0, 0x40))
        fields[_CHANNEL] = megahertz, flags | slow
    levels = [_dbm(float(level) + level_offset) for level in about.get("level_dbfs", ())]
    if levels:
        fields[_DBM_SIGNAL] = (max(levels),)
    if len(levels) == 1:  # it needs no namespace of its own
        fields[_ANTENNA], levels = (0,), []
    bits = tuple(sorted(fields))
    layout, words = _header_layout(bits, len(levels))
    values = [0, 0, layout.size, *words]
    for bit in bits:
        values += fields[bit]
    for antenna, level in enumerate(levels):
        values += level, antenna
    return layout.pack(*values)


def with_fcs(frame: bytes) -> bytes:
    return frame + struct.pack("<I", zlib.crc32(frame))
