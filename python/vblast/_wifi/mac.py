# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of an 802.11 MAC frame."""

from __future__ import annotations

from gnuradio.vblast._wifi.radiotap import with_fcs

FCS_SIZE = 4
# The first byte of the frame control field: its version and type, and bits of its subtype.
TYPE, MANAGEMENT, CONTROL, DATA = 0x0F, 0x00, 0x04, 0x08
NO_BODY, QOS = 0x40, 0x80
CTS, ACK = 0xC4, 0xD4
# Its second byte.
TO_DS, FROM_DS, MORE_FRAGMENTS, PROTECTED, ORDER = 0x01, 0x02, 0x04, 0x40, 0x80
SHORTEST_HEADER = 10


def has_good_fcs(frame: bytes) -> bool:
    return len(frame) > FCS_SIZE and with_fcs(frame[:-FCS_SIZE]) == frame


def header_size(frame: bytes) -> int:
    """By the frame control field, which the frame must have."""
    kind, flags = frame[0], frame[1]
    if kind & TYPE == DATA:
        size = 30 if flags & TO_DS and flags & FROM_DS else 24
        return size + (0 if not kind & QOS else 6 if flags & ORDER else 2)
    if kind & TYPE == MANAGEMENT:
        return 28 if flags & ORDER else 24
    return 16 if kind & TYPE == CONTROL and kind not in (CTS, ACK) else SHORTEST_HEADER
