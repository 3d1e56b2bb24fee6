# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the frames that a simulated Wi-Fi link loses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import gr
from gnuradio.vblast._files import PathLike
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._link.trial import fading_channel
from gnuradio.vblast._wifi.radiotap import with_fcs
from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter, wifi_rx

_GAP_US = 16


def count_lost(
    *,
    mode: WifiMode,
    n_tx: int,
    n_rx: int,
    snr_db: float,
    n_packets: int,
    packet_len: int,
    seed: int,
    delay_profile: Sequence[float] = (1.0,),
    measured: PathLike | None = None,
    **receiver: Any,
) -> int:
    """Each frame has one MPDU of `packet_len` bytes with its FCS, and a fresh channel."""
    rng = np.random.default_rng(seed)
    channel = fading_channel(rng, n_tx, n_rx, snr_db, n_packets, delay_profile, measured)
    tx = WifiTransmitter(n_tx, bandwidth=mode.bandwidth)
    frames = (tx.send(mode, [with_fcs(rng.bytes(packet_len - 4))]) for _ in range(n_packets))
    source = plumbing.FrameSource(frames, n_tx, _GAP_US * mode.bandwidth + len(delay_profile))
    rx = wifi_rx(n_rx, bandwidth=mode.bandwidth, **receiver)
    graph = gr.top_block()
    plumbing.connect_antennas(graph, source, channel, n_tx)
    plumbing.connect_antennas(graph, channel, rx, n_rx)
    plumbing.run(graph, source, rx)
    return n_packets - int(rx.mpdus_good())
