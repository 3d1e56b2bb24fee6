# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps one report of each transmission that the receivers of several channels have heard."""

from __future__ import annotations

from collections.abc import Iterator

from gnuradio.vblast._wifi.channels import SAME_START, Heard

# A radio's aliases and images are at least this far below the signal.
_IMAGE_DB = 15
_HEADER = ("format", "legacy_length", "mcs")


def simultaneous(frames: list[Heard]) -> Iterator[list[Heard]]:
    """Groups of frames that start together, in the order of time."""
    group: list[Heard] = []
    for own in sorted(frames, key=lambda own: own.start):
        if group and own.start - group[-1].start > SAME_START:
            yield group
            group = []
        group.append(own)
    if group:
        yield group


def _level(own: Heard) -> float:
    return float(max(own.frame["level_dbfs"]))


def _merit(own: Heard) -> tuple[float, ...]:
    """Of two receivers that do equally well, the narrower has less of other channels in it."""
    has_header = "format" in own.frame
    return (
        own.frame["mpdus_good"],
        not own.is_too_wide,
        has_header,
        -own.receiver.width,
        _level(own),
    )


def _good_mpdus(own: Heard) -> set[bytes]:
    return {pdu["payload"].tobytes() for pdu in own.messages["pdus"] if pdu["fcs_ok"]}


def _is_copy(own: Heard, better: Heard) -> bool:
    """For frames that start together."""
    if own.receiver == better.receiver:
        return False
    if own.frame["mpdus_good"] and _good_mpdus(own).isdisjoint(_good_mpdus(better)):
        return False
    if own.channel.overlaps(better.channel) or _level(own) < _level(better) - _IMAGE_DB:
        return True
    # A legacy duplicate is sent on each 20 MHz of a wide channel, and so is a wide frame's header.
    is_repeated = own.frame.get("format") == "legacy" or own.frame["status"] == "refused"
    on_grid = abs((own.channel.centre - better.channel.centre + 10) % 20 - 10) <= 1
    same_header = all(own.frame.get(key) == better.frame.get(key) for key in _HEADER)
    return is_repeated and on_grid and same_header


def _is_leakage(own: Heard, earlier: Heard) -> bool:
    """Whether a failed frame is only a piece of one that another receiver has."""
    if own.frame["mpdus_good"] or own.receiver == earlier.receiver:
        return False
    is_within = earlier.is_wide and earlier.channel.width > own.receiver.width
    return own.channel.overlaps(earlier.channel) and (is_within or "format" not in own.frame)


def distinct(frames: list[Heard]) -> list[Heard]:
    """The best report of each transmission, in the order of time."""
    kept: list[Heard] = []
    on_air: list[Heard] = []
    for group in simultaneous(frames):
        on_air = [own for own in on_air if own.end > group[0].start]
        best: list[Heard] = []
        for own in sorted(group, key=_merit, reverse=True):
            is_copy = any(_is_copy(own, better) for better in best)
            if not (is_copy or any(_is_leakage(own, earlier) for earlier in on_air)):
                best.append(own)
        on_air += best
        kept += sorted(best, key=lambda own: (own.start, own.channel))
    return kept
