# SPDX-License-Identifier: GPL-3.0-or-later
"""What `--plot` draws: the points and the carriers of one frame, and the SNR of all."""

from __future__ import annotations

import abc
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

POINTS_TO_DRAW = 20_000  # per stream
_CEILING_DB = 60  # what lies above it is rounding, in a signal without noise
_MIN_SPAN_DB = 10


@dataclass
class Detail:
    title: str
    estimates: NDArray[np.complex64]  # [point, stream]
    constellations: list[NDArray[np.complex64]]  # a silent stream's has one point
    evm_db: NDArray[np.float32]
    carriers: NDArray[Any]
    sinr: NDArray[np.float32]  # [carrier, stream], linear
    channel: NDArray[np.complex64] | None = None  # [carrier, rx, tx]


def _db_axes(axes: Any, levels: NDArray[Any], title: str, xlabel: str) -> None:
    spare = max(_MIN_SPAN_DB - np.ptp(levels), 0) / 2 + 0.05 * np.ptp(levels)
    ylabel = f"dB, up to {_CEILING_DB}" if levels.max() == _CEILING_DB else "dB"
    ylim = levels.min() - spare, levels.max() + spare
    axes.set(title=title, ylim=ylim, xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)


def _draw_points(figure: Any, detail: Detail, rows: int, columns: int) -> None:
    figure.suptitle(detail.title)
    for stream, points in enumerate(detail.constellations):
        axes = figure.add_subplot(rows, columns, stream + 1, aspect="equal")
        shown = detail.estimates[:POINTS_TO_DRAW, stream]
        axes.plot(points.real, points.imag, "+", color="0.6", markersize=4)
        axes.plot(shown.real, shown.imag, ".", color=f"C{stream}", markersize=2, alpha=0.7)
        quality = f"EVM {detail.evm_db[stream]:.1f} dB" if len(points) > 1 else "silent"
        title, limits = f"Stream {stream}, {quality}", (-1.7, 1.7)
        axes.set(title=title, xlim=limits, ylim=limits, xlabel="I", ylabel="Q")


def _draw_carriers(panels: list[Any], detail: Detail) -> None:
    order = np.argsort(detail.carriers)
    carriers = np.asarray(detail.carriers)[order]
    sending = [stream for stream, own in enumerate(detail.constellations) if len(own) > 1]
    sinr = (10 * np.log10(detail.sinr[order].clip(1e-3))).clip(max=_CEILING_DB)
    for stream in sending:
        panels[0].plot(carriers, sinr[:, stream], ".-", color=f"C{stream}", markersize=3)
    _db_axes(panels[0], sinr[:, sending], "SINR of each stream", "Carrier")
    if detail.channel is not None:
        singular = np.linalg.svd(detail.channel[order], compute_uv=False).clip(1e-30)
        condition = (20 * np.log10(singular[:, 0] / singular[:, -1])).clip(max=_CEILING_DB)
        panels[1].plot(carriers, condition, "k.-", markersize=3)
        _db_axes(panels[1], condition, "Condition number", "Carrier")


class Plot(abc.ABC):
    """A subclass chooses the frame to show in detail, from what the port `symbols` sends."""

    def __init__(self, sample_rate: float | None) -> None:
        """`sample_rate` is that at which each frame's `start` is counted."""
        self._sample_rate = sample_rate
        self._levels: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._levels)

    @abc.abstractmethod
    def add_symbols(self, frame: dict[str, Any]) -> None: ...

    @abc.abstractmethod
    def detail(self) -> Detail | None: ...

    def add_frame(self, frame: dict[str, Any]) -> None:
        self._levels[frame["status"]].append((frame["start"], frame["snr_db"]))

    def _draw_levels(self, axes: Any) -> None:
        scale, label = (
            (1e3 / self._sample_rate, "Time (ms)") if self._sample_rate else (1, "Sample")
        )
        shown = []
        for status, found in self._levels.items():
            start, snr_db = np.transpose(found)
            shown.append(np.nan_to_num(snr_db).clip(-_CEILING_DB, _CEILING_DB))
            axes.plot(start * scale, shown[-1], "k." if status == "good" else "x", label=status)
        _db_axes(axes, np.concatenate(shown), "SNR of all frames", label)
        axes.locator_params("x", nbins=4)
        axes.legend(loc="lower right")

    def draw(self, figure: Any) -> None:
        detail = self.detail()
        if detail is None:
            self._draw_levels(figure.subplots())
            return
        columns = min(len(detail.constellations), 4)
        rows = -(-len(detail.constellations) // columns)
        figure.set_size_inches(max(10, 2.8 * columns), 3.4 * (rows + 1))
        top, bottom = figure.subfigures(2, 1, height_ratios=[rows, 1])
        _draw_points(top, detail, rows, columns)
        *panels, last = bottom.subplots(1, 2 if detail.channel is None else 3)
        _draw_carriers(panels, detail)
        self._draw_levels(last)
