# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts packet errors over the whole simulated link."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import gr
from gnuradio.vblast._files import PathLike
from gnuradio.vblast._link import closed_loop, plumbing
from gnuradio.vblast._link.format import FrameFormat
from gnuradio.vblast._link.hier import mimo_ofdm_rx, mimo_ofdm_tx
from gnuradio.vblast._measured import measured_taps
from gnuradio.vblast.vblast_python import mimo_channel_model

_MAX_PACKET_LEN = 65535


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
        n_tx,
        n_rx,
        snr_db=snr_db,
        redraw_key=closed_loop.REDRAW_KEY,
        seed=int(rng.integers(2**63)),
        **fading,
    )


def _gap(delay_profile: Sequence[float], measured: PathLike | None) -> int:
    """So that no echo meets the next draw."""
    return len(delay_profile) if measured is None else 16


def check_countable(layout: FrameFormat, packet_len: int) -> None:
    if not (layout.header and layout.code):
        raise ValueError("counting packets needs a frame format with a header and a code")
    if not 1 <= packet_len <= _MAX_PACKET_LEN:
        raise ValueError(f"packet_len is {packet_len}; it must be from 1 to {_MAX_PACKET_LEN}")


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
    ldpc: bool = False,
) -> tuple[int, int]:
    """Packets sent and packets lost. Each sees a fresh channel; a seed fixes the result."""
    rng = np.random.default_rng(seed)
    graph = gr.top_block()
    tx = mimo_ofdm_tx(
        n_tx,
        frame_format=frame_format,
        constellation=constellation,
        code_rate=code_rate,
        ldpc=ldpc,
        length_key=plumbing.LENGTH_KEY,
        gap=_gap(delay_profile, measured),
    )
    check_countable(tx.frame_format, packet_len)
    channel = fading_channel(rng, n_tx, n_rx, snr_db, n_packets, delay_profile, measured)
    rx = mimo_ofdm_rx(n_tx, n_rx, frame_format=tx.frame_format, method=method)
    source = plumbing.PacketSource(rng.bytes(packet_len) for _ in range(n_packets))
    graph.connect(source, tx)
    plumbing.connect_antennas(graph, tx, channel, n_tx)
    plumbing.connect_antennas(graph, channel, rx, n_rx)
    plumbing.run(graph, source, rx)
    return n_packets, n_packets - rx.frames_good()


def send_as_advised(
    *,
    layout: FrameFormat,
    n_rx: int,
    method: str,
    snr_db: float,
    n_packets: int,
    packet_len: int,
    seed: int,
    delay_profile: Sequence[float],
    measured: PathLike | None,
) -> closed_loop.Outcome:
    """With rate control, through the channels that `count_packets` has for the same seed."""
    rng = np.random.default_rng(seed)
    model = fading_channel(rng, layout.n_tx, n_rx, snr_db, n_packets, delay_profile, measured)
    with closed_loop.burst_by_burst(model, _gap(delay_profile, measured)) as air:
        return closed_loop.send_packets(
            air,
            layout,
            n_rx,
            rng,
            n_packets=n_packets,
            packet_len=packet_len,
            redraws=True,
            method=method,
        )
