# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi channels within a recording, and the frames that are heard on them."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from gnuradio.vblast._recordings.conditioning import Conditioning, ratio_near

BANDWIDTHS = (5, 10, 20, 40, 80, 160)  # MHz
SLOW_WIDTHS = (10, 5)  # those of 802.11p, whose frames are those of 20 MHz on a slower clock
SAME_START = 2e-6  # seconds. Cyclic shifts and echoes move a frame's start by under 1 us
_GUARD = 1  # MHz at a channel's edges, where no carriers lie
_SAME_RATE = 1e-5  # less passes for a clock offset


def widths_within(rate: float) -> list[int]:
    return [width for width in BANDWIDTHS if width * 1e6 <= rate * 1.001]


def slowdown(width: int) -> int:
    return max(20 // width, 1)


def is_wideband(rate: float) -> bool:
    """Whether samples at this rate have room for a channel off their centre."""
    return rate > 20e6 * 1.001


@dataclass(frozen=True, order=True)
class Channel:
    """In MHz. The centre counts from that of the samples."""

    centre: float
    width: int

    def steps(self, rate: float) -> Conditioning:
        """What a receiver for it needs, from samples at this rate."""
        ratio = Fraction(self.width * 10**6) / Fraction(rate)
        ratio = ratio_near(ratio) if abs(ratio - 1) > _SAME_RATE else Fraction(1)
        return Conditioning(retune=self.centre * 1e6 / rate, ratio=ratio)

    def overlaps(self, other: Channel) -> bool:
        return abs(self.centre - other.centre) < (self.width + other.width) / 2 - _GUARD

    def holds(self, part: Channel) -> bool:
        """Whether `part` is this channel, or one of its 20 MHz channels."""
        distance = part.centre - (self.centre - (self.width - part.width) / 2)
        return self.overlaps(part) and abs((distance + 10) % 20 - 10) <= _GUARD

    def __str__(self) -> str:
        place = f"at {self.centre:+g} MHz" if self.centre else "in the centre"
        return f"{self.width} MHz {place}"


@dataclass
class Heard:
    """A frame, from the receiver for one channel. `start` is in seconds from the first sample."""

    receiver: Channel
    start: float
    frame: dict[str, Any]
    messages: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # by port

    @property
    def end(self) -> float:
        return float(self.start + self.frame.get("duration_us", 0) / 1e6)

    @property
    def channel(self) -> Channel:
        """The part of the receiver's that the frame took, as far as that is known."""
        if "centre_mhz" not in self.frame:
            return self.receiver
        return Channel(self.receiver.centre + self.frame["centre_mhz"], self.frame["bandwidth"])

    @property
    def is_wide(self) -> bool:
        """Whether it was received on more than 20 MHz, which takes a signal field with a CRC."""
        return "centre_mhz" in self.frame and self.channel.width > 20

    @property
    def is_too_wide(self) -> bool:
        return bool(self.frame.get("refusal") == "bandwidth")
