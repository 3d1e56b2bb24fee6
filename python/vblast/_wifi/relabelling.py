# SPDX-License-Identifier: GPL-3.0-or-later
"""Restates what the receiver of one channel reports, in the terms of the whole recording."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gnuradio.vblast._wifi.channels import Heard, slowdown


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
