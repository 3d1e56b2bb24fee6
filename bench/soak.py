# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends many samples through the link, and checks every packet and the memory in use.

Usage: soak.py [SAMPLES]    (one billion on each antenna by default)
"""

import os
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import gr, vblast
from gnuradio.vblast._link import plumbing

PACKET_LEN = 1500
FRAME_LEN = 720 + 126 * 80  # two streams of QPSK at rate 1/2


def packet(sequence: int) -> bytes:
    return np.random.default_rng(sequence).bytes(PACKET_LEN)


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(n_samples: float) -> int:
    n_packets = int(-(-n_samples // FRAME_LEN))
    n_right = 0

    def check(pdu: dict[str, Any]) -> None:
        nonlocal n_right
        if pdu["sequence"] != n_right or bytes(pdu["payload"]) != packet(n_right):
            raise ValueError(f"packet {n_right} is missing or wrong")
        n_right += 1

    graph = gr.top_block()
    source, listener = (
        plumbing.PacketSource(map(packet, range(n_packets))),
        plumbing.Listener(check),
    )
    tx, rx = vblast.mimo_ofdm_tx(2, length_key=plumbing.LENGTH_KEY), vblast.mimo_ofdm_rx(2, 2)
    fading = {"delay_profile": [1, 0.5, 0.2], "doppler": 1e-7}
    channel = vblast.mimo_channel_model(2, 2, snr_db=30, freq_offset=0.01, clock_ppm=20, **fading)
    graph.connect(source, tx)
    plumbing.connect_antennas(graph, tx, channel, 2)
    plumbing.connect_antennas(graph, channel, rx, 2)
    graph.msg_connect(rx, "pdus", listener, "in")

    memory: list[float] = []
    start = time.monotonic()
    plumbing.run(graph, source, listener, tick=lambda: memory.append(resident_mb()))
    print(f"{n_packets * FRAME_LEN:,} samples in {time.monotonic() - start:.0f} s")
    print(f"Packets: {tx.frames_sent():,} sent, {rx.frames_seen():,} seen, {n_right:,} right")
    if len(memory) < 10:
        print("The run was too short to judge the memory.")
        return 1
    early, late = max(memory[: len(memory) // 10]), max(memory)
    print(f"Most memory in use: {early:.1f} MB in the first tenth, {late:.1f} MB in all")
    return 0 if n_right == n_packets == rx.frames_seen() and late < 1.05 * early else 1


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 1e9))
