# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws one frame in detail, and the SNR of all."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from gnuradio.vblast._wifi.summary import mode_words
from gnuradio.vblast.vblast_python import constellation_points

_POINTS_TO_DRAW = 20_000  # per stream


def _merit(frame: dict[str, Any]) -> tuple[bool, int, int]:
    return frame["mpdus_good"] > 0, frame["streams"], len(frame["estimates"])


class Plot:
    """The frame in detail is a good one with the most streams, and of those the longest."""

    def __init__(self) -> None:
        self._chosen: dict[str, Any] | None = None
        self._levels: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._levels)

    def add_frame(self, frame: dict[str, Any]) -> None:
        self._levels[frame["status"]].append((frame["start"], frame["snr_db"]))

    def add_symbols(self, frame: dict[str, Any]) -> None:
        if self._chosen is None or _merit(frame) > _merit(self._chosen):
            self._chosen = frame

    def _draw_points(self, figure: Any, frame: dict[str, Any]) -> None:
        streams = frame["streams"]
        figure.suptitle(f"The frame at sample {frame['start']}: {mode_words(frame)}")
        estimates = frame["estimates"].reshape(-1, streams, len(frame["data_carriers"]))
        points = constellation_points(frame["constellation"])
        for stream in range(streams):
            axes = figure.add_subplot(1, streams, stream + 1, aspect="equal")
            shown = estimates[:, stream].ravel()[:_POINTS_TO_DRAW]
            axes.plot(points.real, points.imag, "+", color="0.6", markersize=4)
            axes.plot(shown.real, shown.imag, ".", color=f"C{stream}", markersize=2)
            title = f"Stream {stream}, EVM {frame['evm_db'][stream]:.1f} dB"
            axes.set(title=title, xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xlabel="I", ylabel="Q")

    def draw(self, figure: Any, sample_rate: float) -> None:
        frame = self._chosen
        if frame is None:
            levels = figure.subplots()
        else:
            figure.set_size_inches(max(9, 2.8 * frame["streams"]), 6.8)
            top, bottom = figure.subfigures(2, 1)
            self._draw_points(top, frame)
            sinr, levels = bottom.subplots(1, 2)
            values = frame["carrier_sinr"].reshape(frame["streams"], -1).T
            sinr.plot(frame["data_carriers"], 10 * np.log10(values.clip(1e-3)), ".-", markersize=3)
            sinr.set(title="SINR of each stream", xlabel="Carrier", ylabel="dB")
            sinr.grid(alpha=0.3)
        for status, found in self._levels.items():
            start, snr_db = np.transpose(found)
            marker = "k." if status == "good" else "x"
            levels.plot(start / sample_rate * 1e3, snr_db, marker, label=status)
        levels.set(title="SNR of all frames", xlabel="Time (ms)", ylabel="dB")
        levels.grid(alpha=0.3)
        levels.legend()
