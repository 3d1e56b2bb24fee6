# SPDX-License-Identifier: GPL-3.0-or-later
"""When, at what rate and on what frequency samples were taken, as tags and as SigMF has it."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from typing import Any

import pmt

from gnuradio.vblast._recordings.checks import MAX_SAMPLE_RATE

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_LAST_SECOND = 253_402_300_798  # of the year 9999
_DATE = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)\D(\d\d):?(\d\d)(?::?([0-5]\d|60)(?:[.,](\d+))?)?(|[^\d:.,].*)",
    re.ASCII,
)
# RFC 9557 adds the zone's name in brackets. Some writers append a Z to an offset.
_OFFSET = re.compile(
    r"(?:UTC|GMT)?([-+\u2212])([01]?\d|2[0-3])(?::?([0-5]\d)(?::?([0-5]\d))?)?Z?(?:\[.*\])?",
    re.ASCII | re.IGNORECASE,
)
KEYS = ("rx_time", "rx_rate", "rx_freq")


@dataclasses.dataclass(frozen=True)
class Capture:
    """Samples taken without a break or a change, from `sample` on. Times are in seconds."""

    sample: int = 0
    time: Fraction | None = None
    rate: float | None = None
    frequency: float | None = None

    def at(self, sample: int) -> Capture:
        """The same capture, seen from another of its samples."""
        if sample == self.sample:
            return self
        time = None
        if self.time is not None and self.rate:
            time = self.time + (sample - self.sample) / Fraction(self.rate)
        return Capture(sample, time, self.rate, self.frequency)

    def samples_lost_before(self, later: Capture) -> int | None:
        """None if that is not known."""
        expected = self.at(later.sample).time
        if expected is None or later.time is None or not self.rate:
            return None
        return round((later.time - expected) * Fraction(self.rate))

    def tags(self) -> list[tuple[str, Any]]:
        """As UHD's source makes them."""
        tags = []
        if self.time is not None and self.time >= 0:
            seconds, fraction = divmod(self.time, 1)
            time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(float(fraction)))
            tags.append(("rx_time", time))
        numbers = ("rx_rate", self.rate), ("rx_freq", self.frequency)
        return tags + [(key, pmt.from_double(value)) for key, value in numbers if value is not None]


def extend(captures: list[Capture], sample: int, **changes: Any) -> None:
    """Notes what is known at `sample`, which begins a new capture only if it is news."""
    last = captures[-1]
    new = dataclasses.replace(last.at(sample), **changes)
    if sample == last.sample:
        captures[-1] = new
        return
    on_time = "time" not in changes or last.samples_lost_before(new) == 0
    if not (on_time and (new.rate, new.frequency) == (last.rate, last.frequency)):
        captures.append(new)


def hertz(value: Any) -> float | None:
    """None unless `value` is a frequency that SigMF can hold."""
    valid = isinstance(value, int | float) and abs(value) <= MAX_SAMPLE_RATE
    return float(value) if valid and not isinstance(value, bool) else None


def changes_in(tags: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The fields of a Capture that tags set. A malformed tag sets none."""
    changes: dict[str, Any] = {}
    for key, value in tags:
        with contextlib.suppress(TypeError, ValueError, RuntimeError, OverflowError):
            plain = pmt.to_python(value)
            if key == "rx_time":
                seconds, fraction = plain if isinstance(plain, tuple) else (plain, 0)
                time = Fraction(seconds) + Fraction(fraction)
                if 0 <= time <= _LAST_SECOND:
                    changes["time"] = time
            elif key == "rx_rate" and (hertz(plain) or 0) > 0:
                changes["rate"] = hertz(plain)
            elif key == "rx_freq" and hertz(plain) is not None:
                changes["frequency"] = hertz(plain)
    return changes


def format_time(time: Fraction) -> str:
    """RFC 3339, to the picosecond: a nanosecond is a tenth of a sample at 100 MS/s."""
    seconds, picoseconds = divmod(round(min(time, Fraction(_LAST_SECOND)) * 10**12), 10**12)
    digits = f"{picoseconds:012}".rstrip("0").ljust(6, "0")
    return f"{_EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}.{digits}Z"


class UnknownZone(ValueError):
    """A date and a time are followed by something that is not an offset from UTC."""


def _offset_seconds(zone: str) -> int:
    if zone.upper() in ("", "Z", "UTC", "GMT"):
        return 0
    found = _OFFSET.fullmatch(zone)
    if not found:
        raise UnknownZone("its time zone cannot be read")
    sign, hours, minutes, seconds = found.groups("0")
    return (1 if sign == "+" else -1) * (3600 * int(hours) + 60 * int(minutes) + int(seconds))


def parse_time(text: Any) -> Fraction:
    """Seconds since 1970, from ISO 8601. A time without a zone is UTC. Raises ValueError."""
    found = _DATE.fullmatch(text.strip()) if isinstance(text, str) else None
    if not found:
        raise ValueError("it is not a date and a time")
    *fields, seconds, digits, zone = found.groups("0")
    year, month, day, hour, minute = map(int, fields)
    minutes = datetime(year, month, day, hour, minute, tzinfo=timezone.utc) - _EPOCH
    time = int(minutes.total_seconds()) + Fraction(f"{seconds}.{digits[:40]}")
    time -= _offset_seconds(zone.strip())
    if not 0 <= time <= _LAST_SECOND:
        raise ValueError("it lies outside the years 1970 to 9999")
    return time
