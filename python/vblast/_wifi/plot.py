# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the Wi-Fi frame that `--plot` shows in detail."""

from __future__ import annotations

from typing import Any

from gnuradio.vblast._link.plot import Detail, Plot
from gnuradio.vblast._wifi.summary import mode_words
from gnuradio.vblast.vblast_python import constellation_points


def _merit(frame: dict[str, Any]) -> tuple[bool, int, int]:
    return frame["mpdus_good"] > 0, frame["streams"], len(frame["estimates"])


class WifiPlot(Plot):
    """The frame in detail is a good one with the most streams, and of those the longest."""

    _chosen: dict[str, Any] | None = None

    def add_symbols(self, frame: dict[str, Any]) -> None:
        if self._chosen is None or _merit(frame) > _merit(self._chosen):
            self._chosen = frame

    def detail(self) -> Detail | None:
        if (frame := self._chosen) is None:
            return None
        streams = frame["streams"]
        estimates = frame["estimates"].reshape(-1, streams, len(frame["data_carriers"]))
        return Detail(
            f"The frame at sample {frame['start']}: {mode_words(frame)}",
            estimates.transpose(0, 2, 1).reshape(-1, streams),
            [constellation_points(frame["constellation"])] * streams,
            frame["evm_db"],
            frame["data_carriers"],
            frame["carrier_sinr"].reshape(streams, -1).T,
        )
