# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame from a packet capture, and the account of those that cannot be sent as they are."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from gnuradio.vblast._wifi.radiotap import LEGACY_RATES


@dataclass
class Packet:
    """An MPDU, and what the capture claims of it. Drivers get any of the claims wrong."""

    mpdu: bytes
    mode: dict[str, Any] = field(default_factory=dict)  # arguments of WifiMode, if it has a rate
    ampdu: int | None = None  # the same for the MPDUs of one A-MPDU
    has_fcs: bool = field(default=False, compare=False)
    failed: bool = field(default=False, compare=False)  # the card found it damaged
    padded: bool = field(default=False, compare=False)  # after the MAC header, to four bytes
    remark: str = field(default="", compare=False)  # how `mode` differs from the captured one
    number: int = field(default=0, compare=False)  # from 1, as Wireshark counts
    interface: int = field(default=0, compare=False)
    time_ns: int | None = field(default=None, compare=False)


def legacy_mode(mbps: float) -> dict[str, Any]:
    """Empty for the rates of 802.11b, which is not OFDM."""
    return {"format": "legacy", "mcs": LEGACY_RATES.index(mbps)} if mbps in LEGACY_RATES else {}


@dataclass
class _Entry:
    number: int
    text: str
    count: int = 0


class Tally:
    """Counts packets by cause, and keeps the first of each. Causes may differ in their numbers."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}

    def add(self, packet_number: int, text: str) -> None:
        cause = re.sub(r"\d+", "", text)
        self._entries.setdefault(cause, _Entry(packet_number, text)).count += 1

    def total(self) -> int:
        return sum(entry.count for entry in self._entries.values())

    def lines(self) -> list[str]:
        return [
            f"packet {entry.number}"
            + (f" and {entry.count - 1:,} more" if entry.count > 1 else "")
            + f": {entry.text}"
            for entry in sorted(self._entries.values(), key=lambda entry: entry.number)
        ]


@dataclass(frozen=True)
class Account:
    """The packets that are left out, and those that are sent with something to be said."""

    skipped: Tally = field(default_factory=Tally)
    remarks: Tally = field(default_factory=Tally)
