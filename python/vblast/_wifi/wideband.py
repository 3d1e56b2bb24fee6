# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives every Wi-Fi channel that is in use within a wide recording, a window at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast._recordings.source import messages_from
from gnuradio.vblast._recordings.stream import Stream, description_of
from gnuradio.vblast._recordings.windows import Windows
from gnuradio.vblast._wifi import duplicates
from gnuradio.vblast._wifi.channel_plan import ChannelPlan
from gnuradio.vblast._wifi.channels import SAME_START, Channel, Heard

# In carrier spacings: a channel is placed to within 1.6, and 40 ppm at 6 GHz add 0.8 at 20 MHz.
MAX_FREQ_OFFSET = 3.0
_WINDOW = 2**23  # samples, over all antennas
# In seconds, at 20 MHz.
_LONGEST_FRAME = 5.6e-3  # a legacy signal field can announce 5.484 ms
_PREAMBLE = 20e-6  # a frame that began longer ago has been found
_HEADERS = 60e-6  # after which a frame's length is known
_LEAD = 100e-6  # of samples before a window's first frame, from which noise is learnt
_ANSWER = 100e-6  # within which a trigger-based frame follows the one that it is read with


class WidebandReceiver:
    """`make` gives a `wifi_rx` for a bandwidth. `rate` is that of the samples."""

    def __init__(self, make: Callable[[int], Any], rate: float) -> None:
        self._make = make
        self._rate = rate
        self.plan = ChannelPlan(rate)

    def _listen(
        self, window: Recording, now: float, channel: Channel, ports: Collection[str]
    ) -> list[Heard]:
        steps = channel.steps(self._rate)
        with conditioning.applied(window, steps) as narrow:
            sent = messages_from(self._make(channel.width), narrow, {"frames", "pdus", *ports})
        rate = float(self._rate * steps.ratio)
        heard = [
            Heard(channel, now + frame["start"] / rate, frame, {port: [] for port in sent})
            for frame in sent["frames"]
        ]
        for port, messages in sent.items():
            for message in messages:
                heard[message["frame"]].messages[port].append(message)
        return heard

    def hear(self, window: Recording, now: float = 0, ports: Collection[str] = ()) -> list[Heard]:
        """The frames in samples that begin at the time `now`, each once and in order."""
        heard: dict[Channel, list[Heard]] = {}

        def listen(channels: list[Channel]) -> list[Heard]:
            for channel in channels:
                if channel not in heard:
                    heard[channel] = self._listen(window, now, channel, ports)
            return [own for frames in heard.values() for own in frames]

        frames = listen(self.plan.wide_channels(window.read(), now))
        frames = listen(self.plan.narrow_channels(frames))
        return duplicates.distinct(listen(self.plan.refused_channels(frames)))


def _horizon(frames: list[Heard], end: float, has_paused: bool, scale: int) -> float:
    """A time before which all frames are whole in a window, and at which none starts."""
    horizon = end - scale * (_PREAMBLE if has_paused else _LONGEST_FRAME)
    for own in reversed(frames):
        is_open = own.frame["status"] != "good" and max(own.end, own.start + scale * _HEADERS) > end
        if is_open or abs(own.start - horizon) < SAME_START:
            horizon = min(horizon, own.start - 2 * SAME_START)
    return horizon


def frames_by_window(
    samples: Recording | Stream,
    steps: conditioning.Conditioning,
    make: Callable[[int], Any],
    ports: Collection[str],
) -> Iterator[tuple[int, list[Heard]]]:
    """After each window, how many samples have been read, and the frames that are new."""
    rate = description_of(samples).sample_rate
    assert rate is not None
    receiver = WidebandReceiver(make, float(rate * steps.ratio))
    # It outlasts the longest frame on the slowest clock.
    length = max(_WINDOW // samples.n_antennas, math.ceil(6 * _LONGEST_FRAME * rate))
    windows, done, needed = Windows(samples, length), -math.inf, -math.inf
    while not windows.is_last:
        window = windows.next(max(int(max(needed - _LEAD, 0) * rate), windows.first))
        if not window.n_samples:
            return
        with conditioning.applied(window, steps) as mended:
            frames = receiver.hear(mended, windows.first / rate, ports)
        n_read = windows.first + window.n_samples
        horizon = _horizon(frames, n_read / rate, window.n_samples < length, receiver.plan.slowdown)
        horizon = math.inf if windows.is_last else max(horizon, done)
        yield n_read, [own for own in frames if done <= own.start < horizon]
        done = horizon
        needed = min([done, *(own.start for own in frames if own.end + _ANSWER > done)])
