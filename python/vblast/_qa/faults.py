# SPDX-License-Identifier: GPL-3.0-or-later
"""Links with faults that one pass does not withstand."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from gnuradio import gr
from gnuradio.vblast._qa import link

SPACING = 1 / 64
# Streams, antennas, constellation, and what the channel model gets.
CASES: dict[str, tuple[int, int, str, dict[str, Any]]] = {
    "Doppler of 0.4% of a spacing": (2, 3, "qam16", {"doppler": 0.004 * SPACING}),
    "Amplifiers backed off by 3 dB": (2, 4, "qam64", {"backoff_db": 3}),
    "Transmitters 8% of a spacing apart": (
        *(2, 4, "qam16"),
        {"tx_freq_offsets": [-0.04 * SPACING, 0.04 * SPACING]},
    ),
    "Receivers 1% of a spacing apart": (2, 2, "qam16", {"rx_freq_offsets": [0, 0.01 * SPACING]}),
    "An IQ image at -18 dB": (3, 4, "qam64", {"iq_image_db": -18}),
    "An interferer as strong as the signal": (2, 4, "qam16", {"interferer_db": 0}),
}


def heard(
    n_tx: int,
    n_rx: int,
    constellation: str,
    channel: dict[str, Any],
    count: int,
    seed: int = 0,
    frame_format: str = "default",
) -> tuple[list[bytes], NDArray[np.complex64]]:
    """Packets of 1,500 bytes at rate 3/4, each through a room of its own, at 30 dB by default."""
    packets = link.random_packets(*[1500] * count, seed=seed)
    mode = {"constellation": constellation, "code_rate": "3/4", "frame_format": frame_format}
    sent = link.transmit(packets, n_tx, gap=200, **mode)
    starts = range(0, sent.shape[1], sent.shape[1] // count)
    tags = [gr.python_to_tag((start, pmt.intern("draw"), pmt.PMT_T)) for start in starts]
    options = {"snr_db": 30, "delay_profile": [1, 0.5, 0.25], "seed": seed, **channel}
    return packets, link.through_channel(sent, n_rx, tags, redraw_key="draw", **options)
