# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides which channels of a wide recording need a receiver."""

from __future__ import annotations

import bisect
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gnuradio.vblast._wifi import duplicates, survey
from gnuradio.vblast._wifi.channels import SLOW_WIDTHS, Channel, Heard, slowdown, widths_within

_SAME_CENTRE = 0.5  # MHz, for a channel of 20
_CARRIER_ERROR = 0.3  # MHz, within which a centre is taken to be a whole number of them
# In seconds.
_SURVEY_ERROR = 6.4e-6  # of a start
_TRAINING = 60e-6  # from a frame's start, within which the survey may see a later training field
_MEMORY = 1.0  # for which a silent channel keeps its receiver: ten beacon intervals


class Preamble(NamedTuple):
    start: float  # in seconds
    channel: Channel


def _placed(centre: float) -> float:
    """A round number, so that what is left over shows as the frame's carrier offset."""
    return float(
        round(centre) if abs(centre - round(centre)) < _CARRIER_ERROR else round(2 * centre) / 2
    )


def preambles_in(samples: np.ndarray, rate: float, slow_too: bool = True) -> list[Preamble]:
    """The clearest first. Those of 802.11p are looked for only where there is no other."""
    found: list[Preamble] = []
    for width in (20, *SLOW_WIDTHS):
        if width in widths_within(rate):
            found += [
                Preamble(start / rate, Channel(centre * rate / 1e6, width))
                for start, centre in survey.find_preambles(samples, rate / width / 1e6)
            ]
        if width == 20 and (found or not slow_too):
            break
    return found


def _side_by_side(preambles: list[Preamble]) -> list[list[float]]:
    """The centres of each run of neighbouring 20 MHz channels on which preambles come together."""
    groups: list[list[Preamble]] = []
    for own in sorted(own for own in preambles if own.channel.width == 20):
        if not groups or own.start - groups[-1][0].start > _SURVEY_ERROR:
            groups.append([])
        groups[-1].append(own)
    runs: list[list[float]] = []
    for group in groups:
        runs.append([])
        for centre in sorted(own.channel.centre for own in group):
            if runs[-1] and abs(centre - runs[-1][-1] - 20) > _SAME_CENTRE:
                runs.append([])
            runs[-1].append(centre)
    return runs


class ChannelPlan:
    """For each window of samples, its three methods are called in turn with the frames so far.

    A wide receiver also decodes narrow frames, unless they overlap in time. So the wide ones go
    first, and a narrow channel gets its own receiver only for a preamble that they do not explain.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._last_used: dict[Channel, float] = {}
        self._preambles: list[Preamble] = []
        self._now = self._end = 0.0

    @property
    def slowdown(self) -> int:
        """Of the slowest clock among the channels in use."""
        return max((slowdown(own.width) for own in self._last_used), default=1)

    def _find(self, centre: float, width: int, others: Iterable[Channel] = ()) -> Channel:
        """One in use, if that is near enough."""
        scale = slowdown(width)
        known = (own for own in (*self._last_used, *others) if own.width == width)
        near = (own for own in known if abs(own.centre - centre) * scale <= _SAME_CENTRE)
        return next(near, Channel(_placed(centre * scale) / scale, width))

    def _note(self, centre: float, width: int) -> None:
        self._last_used[self._find(centre, width)] = self._end

    def wide_channels(self, samples: np.ndarray, now: float) -> list[Channel]:
        """Those that have been in use, and those that the preambles in these samples suggest."""
        self._now, self._end = now, now + samples.shape[1] / self._rate
        self._last_used = {own: at for own, at in self._last_used.items() if at > now - _MEMORY}
        slow_too = all(own.width < 20 for own in self._last_used)
        self._preambles = preambles_in(samples, self._rate, slow_too)
        channels = [own for own in self._last_used if own.width > 20]
        for run in _side_by_side(self._preambles):
            if len(run) > 1 and 20 * len(run) in widths_within(self._rate):
                channel = self._find(float(np.mean(run)), 20 * len(run), channels)
                channels += [channel] * (channel not in channels)
        return channels

    def narrow_channels(self, frames: list[Heard]) -> list[Channel]:
        """With none in use, the centre is tried, for frames that the survey cannot see."""
        sure = [own for own in frames if own.frame["mpdus_good"] or own.is_wide]
        sure.sort(key=lambda own: own.start)
        starts = [own.start - self._now for own in sure]
        for own in sure:
            if own.is_wide:
                self._note(own.receiver.centre, own.receiver.width)
        for start, channel in self._preambles:
            first = bisect.bisect(starts, start - _TRAINING)
            near = sure[first : bisect.bisect(starts, start + _SURVEY_ERROR)]
            if not any(own.channel.holds(channel) for own in near):
                self._note(channel.centre, channel.width)
        if not (self._last_used or self._preambles):
            return [Channel(0.0, min(widths_within(self._rate)[-1], 20))]
        return [own for own in self._last_used if own.width <= 20]

    def refused_channels(self, frames: list[Heard]) -> list[Channel]:
        """Those of frames that were too wide for the receivers that heard them."""
        refused = [own for own in frames if own.is_too_wide and own.receiver.width == 20]
        for parts in duplicates.simultaneous(refused):
            self._note_wide_frame(parts)
        return [own for own in self._last_used if own.width > 20]

    def _note_wide_frame(self, parts: list[Heard]) -> None:
        """From its headers on the 20 MHz channels. If some were missed, it may lie several ways."""
        clearest = max(parts, key=lambda own: own.frame["snr_db"])
        width = clearest.frame["bandwidth"]
        if width not in widths_within(self._rate):
            return
        offsets = range(10 - width // 2, width // 2, 20)
        votes = {
            centre: sum(
                abs(own.receiver.centre - centre - offset) <= 2 * _SAME_CENTRE
                for own in parts
                for offset in offsets
            )
            for centre in (clearest.receiver.centre - offset for offset in offsets)
        }
        likeliest = [centre for centre, count in votes.items() if count == max(votes.values())]
        known = [centre for centre in likeliest if Channel(centre, width) in self._last_used]
        for centre in known or likeliest:
            if abs(centre) < self._rate / 2e6:
                self._note(centre, width)
        covered = [Channel(centre, width) for centre in likeliest]
        if rest := [own for own in parts if not any(map(own.receiver.overlaps, covered))]:
            self._note_wide_frame(rest)
