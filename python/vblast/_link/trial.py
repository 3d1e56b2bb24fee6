# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts packet errors over the whole simulated link."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import gr
from gnuradio.vblast._files import PathLike
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._link.format import FrameFormat
from gnuradio.vblast._link.hier import mimo_ofdm_rx, mimo_ofdm_tx
from gnuradio.vblast._measured import measured_taps
from gnuradio.vblast.vblast_python import mimo_channel_model


def fading_channel(
    rng: np.random.Generator,
    n_tx: int,
    n_rx: int,
    snr_db: float,
    n_packets: int,
    delay_profile: Sequence[float],
    measured: PathLike | None,
) -> Any:
    """A channel model with a fresh draw for each burst."""
    fading: dict[str, Any] = {"delay_profile": list(delay_profile)}
    if measured is not None:
        taps = measured_taps(measured, n_tx, n_rx)
        fading = {"taps": taps[rng.integers(len(taps), size=n_packets)]}
    return mimo_channel_model(
        n_tx, n_rx, snr_db=snr_db, redraw_key="tx_sob", seed=int(rng.integers(2**63)), **fading
    )


def count_packets(
    *,
    n_tx: int,
    n_rx: int,
    constellation: str,
    code_rate: str,
    method: str,
    snr_db: float,
    n_packets: int,
    packet_len: int,
    seed: int,
    frame_format: FrameFormat | PathLike = "default",
    delay_profile: Sequence[float] = (1.0,),
    measured: PathLike | None = None,
) -> tuple[int, int]:
    """Packets sent and packets lost. Each sees a fresh channel; a seed fixes the result."""
    rng = np.random.default_rng(seed)
    graph = gr.top_block()
    tx = mimo_ofdm_tx(
        n_tx,
        frame_format=frame_format,
        constellation=constellation,
        code_rate=code_rate,
        length_key=plumbing.LENGTH_KEY,
        gap=len(delay_profile) if measured is None else 16,  # no echo meets the next draw
    )
    if not (tx.frame_format.header and tx.frame_format.code):
        raise ValueError("counting packets needs a frame format with a header and a code")
    if not 1 <= packet_len <= tx.max_packet_len():
        raise ValueError(f"packet_len is {packet_len}; it must be from 1 to {tx.max_packet_len()}")
    channel = fading_channel(rng, n_tx, n_rx, snr_db, n_packets, delay_profile, measured)
    rx = mimo_ofdm_rx(n_tx, n_rx, frame_format=tx.frame_format, method=method)
    source = plumbing.PacketSource(rng.bytes(packet_len) for _ in range(n_packets))
    graph.connect(source, tx)
    plumbing.connect_antennas(graph, tx, channel, n_tx)
    plumbing.connect_antennas(graph, channel, rx, n_rx)
    plumbing.run(graph, source)
    return n_packets, n_packets - rx.frames_good()
