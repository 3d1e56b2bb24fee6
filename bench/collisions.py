# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots the frames that arrive against the offered load, for docs/overlaps.md.

Usage: collisions.py PLOT.png. Senders start at random, as in pure ALOHA.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio.vblast import _charts
from gnuradio.vblast._qa import overlaps, wifi

LOADS = 0.25, 0.5, 1, 1.5, 2, 3
N_FRAMES = 150
SNR_DB = 25
LEVEL_DEVIATION_DB = 4


def air(load: float, n_rx: int) -> tuple[Any, set[bytes]]:
    rng = np.random.default_rng(n_rx)  # every load has the same senders, closer together
    send = overlaps.wifi_sender("ht", 3, length=500)
    arrivals, sent, start = [], set(), 0
    for _ in range(N_FRAMES):
        signal, mpdus = send(rng)
        level_db = rng.normal(0, LEVEL_DEVIATION_DB)
        arrivals.append((start, overlaps.heard(rng, signal, n_rx, level_db)))
        start += int(rng.exponential(signal.shape[1] / load))
        sent.update(mpdus)
    return overlaps.on_the_air(rng, arrivals, SNR_DB), sent


def main(plot: Path) -> None:
    with _charts.chart(plot, overwrite=True) as figure:
        axes = figure.subplots()
        axes.plot([0, 2], [0, 2], ":", color="grey", label="Every frame")
        for n_rx, colour in (4, "C0"), (2, "C1"):
            scenes = [air(load, n_rx) for load in LOADS]
            for separate, style in (True, "o-"), (False, "s--"):
                shares = [
                    len(sent & set(wifi.receive(samples, separate=separate).mpdus)) / N_FRAMES
                    for samples, sent in scenes
                ]
                label = f"{n_rx} antennas, separate={separate}"
                print(label, *(f"{share:.0%}" for share in shares), flush=True)
                axes.plot(LOADS, np.multiply(LOADS, shares), style, color=colour, label=label)
        axes.set(xlabel="Offered load, in frames for each frame's duration", xlim=0, ylim=0)
        axes.set_ylabel("Frames delivered for each frame's duration")
        axes.grid(alpha=0.3)
        axes.legend()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
