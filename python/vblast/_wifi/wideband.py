# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives every Wi-Fi channel that is in use within a wide recording, a window at a time.

The survey finds the 20 MHz channels on which frames begin, and each gets a receiver. Those read the
headers of wider frames too, which tell where wider receivers are needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast._recordings.source import messages_from
from gnuradio.vblast._recordings.stream import Stream, description_of
from gnuradio.vblast._recordings.windows import Windows
from gnuradio.vblast._wifi import duplicates, survey
from gnuradio.vblast._wifi.channels import (
    SAME_START,
    SLOW_WIDTHS,
    Channel,
    Heard,
    slowdown,
    widths_within,
)

# In carrier spacings: a channel is placed to within 1.6, and 40 ppm at 6 GHz add 0.8 at 20 MHz.
MAX_FREQ_OFFSET = 3.0
_SAME_CENTRE = 0.5  # MHz, for a channel of 20
_CARRIER_ERROR = 0.3  # MHz, within which a centre is taken to be a whole number of them
_WINDOW = 2**23  # samples, over all antennas
# In seconds, at 20 MHz.
_LONGEST_FRAME = 5.6e-3  # a legacy signal field can announce 5.484 ms
_PREAMBLE = 20e-6  # a frame that began longer ago has been found
_HEADERS = 60e-6  # after which a frame's length is known
_LEAD = 100e-6  # of samples before a window's first frame, from which noise is learnt
_ANSWER = 100e-6  # within which a trigger-based frame follows the one that it is read with
_MEMORY = 1.0  # for which a silent channel keeps its receiver: ten beacon intervals


def _placed(centre: float) -> float:
    """A round number, so that what is left over shows as the frame's carrier offset."""
    return float(
        round(centre) if abs(centre - round(centre)) < _CARRIER_ERROR else round(2 * centre) / 2
    )


def preambles_in(samples: np.ndarray, rate: float, slow_too: bool = True) -> list[Channel]:
    """The channel of each. Those of 802.11p are looked for only where there is no other."""
    found: list[Channel] = []
    for width in (20, *SLOW_WIDTHS):
        if width in widths_within(rate):
            centres = survey.find_preambles(samples, rate / width / 1e6)
            found += [Channel(centre * rate / 1e6, width) for centre in centres]
        if width == 20 and (found or not slow_too):
            break
    return found


class WidebandReceiver:
    """`make` gives a `wifi_rx` for a bandwidth. `rate` is that of the samples."""

    def __init__(self, make: Callable[[int], Any], rate: float) -> None:
        self._make = make
        self._rate = rate
        self._last_used: dict[Channel, float] = {}

    @property
    def slowdown(self) -> int:
        """Of the slowest clock among the channels in use."""
        return max((slowdown(own.width) for own in self._last_used), default=1)

    def _note(self, centre: float, width: int, now: float) -> None:
        known = (own for own in self._last_used if own.width == width)
        scale = slowdown(width)
        near = (own for own in known if abs(own.centre - centre) * scale <= _SAME_CENTRE)
        self._last_used[next(near, Channel(_placed(centre * scale) / scale, width))] = now

    def _note_wide_frame(self, parts: list[Heard], now: float) -> None:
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
                self._note(centre, width, now)
        covered = [Channel(centre, width) for centre in likeliest]
        if rest := [own for own in parts if not any(map(own.receiver.overlaps, covered))]:
            self._note_wide_frame(rest, now)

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
        end = now + window.n_samples / self._rate
        self._last_used = {own: at for own, at in self._last_used.items() if at > now - _MEMORY}
        for channel in preambles_in(
            window.read(), self._rate, 20 not in {own.width for own in self._last_used}
        ):
            self._note(channel.centre, channel.width, end)
        narrow = [own for own in self._last_used if own.width <= 20]
        narrow = narrow or [Channel(0.0, min(widths_within(self._rate)[-1], 20))]
        heard = [own for channel in narrow for own in self._listen(window, now, channel, ports)]
        for parts in duplicates.simultaneous([own for own in heard if own.is_too_wide]):
            self._note_wide_frame(parts, end)
        for channel in [own for own in self._last_used if own.width > 20]:
            heard += self._listen(window, now, channel, ports)
        return duplicates.distinct(heard)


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
        horizon = _horizon(frames, n_read / rate, window.n_samples < length, receiver.slowdown)
        horizon = math.inf if windows.is_last else max(horizon, done)
        yield n_read, [own for own in frames if done <= own.start < horizon]
        done = horizon
        needed = min([done, *(own.start for own in frames if own.end + _ANSWER > done)])


def as_one_receiver(own: Heard, number: int, width: int, centre: float) -> None:
    """Rewrites a frame's messages as a receiver of this width, about the centre, would send them.

    `centre` is that of the frame's own receiver, in MHz.
    """
    spacing = 312.5e3 / slowdown(own.receiver.width)
    for port, messages in own.messages.items():
        for message in messages:
            message["frame"], message["start"] = number, round(own.start * width * 1e6)
            if "rx_time" not in message:
                message["time"] = own.start
            if "rx_freq" in message:
                message["rx_freq"] = round(message["rx_freq"] - own.receiver.centre * 1e6, 3)
            if centre:
                message["centre_mhz"] = message.get("centre_mhz", 0) + centre
            shift = round(centre * 1e6 / message.get("spacing_hz", spacing))  # in carriers
            for key in {"carriers", "data_carriers"} & message.keys():
                message[key] = message[key] + shift
            if port == "channel":
                _widen(message, shift, max(width / own.receiver.width, 1))


def _widen(message: dict[str, Any], shift: int, factor: float) -> None:
    """The FFT doubles again until it holds the channel. Its length scales each carrier's power."""
    taps = message["payload"].reshape(-1, message["fft_len"])
    half, wide_half = message["fft_len"] // 2, round(message["fft_len"] * factor) // 2
    while wide_half < abs(message["carriers"]).max() + 1:
        wide_half *= 2
    wide = np.zeros((len(taps), 2 * wide_half), np.complex64)
    carriers = message["carriers"]
    wide[:, carriers + wide_half] = taps[:, carriers - shift + half] * math.sqrt(factor)
    message["payload"], message["fft_len"] = wide.ravel(), 2 * wide_half
