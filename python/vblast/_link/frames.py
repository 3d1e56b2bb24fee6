# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps what the receiver's port `symbols` sends, to save it or to draw it."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gnuradio.vblast._link.format import FrameFormat
from gnuradio.vblast._link.modes import link_points
from gnuradio.vblast._link.plot import POINTS_TO_DRAW, Detail, Plot
from gnuradio.vblast._link.store import Store

_MAX_PADDING = 4  # times the values themselves, beyond which frames are saved end to end
_WHOLE = ("good", "crc", "noise")  # the statuses of frames whose data symbols all came


def _nearest(estimates: NDArray[np.complex64], points: NDArray[np.complex64]) -> NDArray[Any]:
    """The named constellations are grids, so each axis is decided alone."""

    def along(values: NDArray[np.float32], levels: NDArray[np.float32]) -> NDArray[np.float32]:
        levels = np.unique(levels)
        return levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)]

    return along(estimates.real, points.real) + 1j * along(estimates.imag, points.imag)


def _stack(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    """Pads with zeros to the largest."""
    shape = np.max([array.shape for array in arrays], axis=0)
    stacked = np.zeros((len(arrays), *shape), arrays[0].dtype)
    for row, array in zip(stacked, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return stacked


def _pads_well(arrays: list[NDArray[Any]]) -> bool:
    padded = len(arrays) * np.prod(np.max([array.shape for array in arrays], axis=0))
    return bool(padded <= _MAX_PADDING * sum(array.size for array in arrays))


def _end_to_end(key: str, arrays: list[NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Under other names, so that a reader of version 1 fails and does not misread them."""
    return {
        f"{key}_values": np.concatenate([array.ravel() for array in arrays]),
        f"{key}_offsets": np.cumsum([0, *(array.size for array in arrays)]),
    }


def _arrays_of(frame: dict[str, Any], layout: FrameFormat) -> dict[str, NDArray[Any]]:
    """With the axes that `--save` has."""
    n_tx, positions = layout.n_tx, layout.data_positions
    shape = frame["n_symbols"], n_tx, len(positions)
    channel = frame["channel"].reshape(-1, n_tx, layout.fft_len)[..., positions]
    return {
        "estimates": frame["estimates"].reshape(shape).transpose(0, 2, 1),
        "llr": frame["llr"].reshape(*shape, -1).transpose(0, 2, 1, 3),
        "channel": channel.transpose(2, 0, 1),
        "sinr": frame["carrier_sinr"].reshape(shape[1:]).T,
    }


class FrameStore(Store):
    """Frames whose data symbols all came."""

    COLUMNS: ClassVar[dict[str, Any]] = Store.COLUMNS | {"n_symbols": 0, "constellation": ""}

    def __init__(self, frame_format: FrameFormat, method: str) -> None:
        super().__init__()
        self._format = frame_format
        self._method = method

    def add(self, frame: dict[str, Any]) -> None:
        if frame["status"] not in _WHOLE:
            return
        arrays = _arrays_of(frame, self._format)
        symbols = np.zeros_like(arrays["estimates"])
        for tx, points in enumerate(link_points(frame["constellation"], self._format.n_tx)):
            if self._method == "list":  # its LLRs hold the joint decision
                n_bits = len(points).bit_length() - 1
                labels = (arrays["llr"][..., tx, :n_bits] > 0) @ (1 << np.arange(n_bits)[::-1])
                symbols[..., tx] = points[labels]
            else:
                symbols[..., tx] = _nearest(arrays["estimates"][..., tx], points)
        self.keep(frame, symbols=symbols, **arrays)

    def arrays(self) -> dict[str, Any]:
        version = 1 if _pads_well([frame["llr"] for frame in self.frames]) else 2
        results: dict[str, Any] = {"version": version, "data_carriers": self._format.data_carriers}
        for key in "symbols", "estimates", "llr", "channel", "sinr":
            values = [frame[key] for frame in self.frames]
            if version == 2 and key not in ("channel", "sinr"):
                results |= _end_to_end(key, values)
            else:
                results[key] = _stack(values)
        return results


class FramePlot(Plot):
    """Shows the first whole frame, with the points of later ones that have its constellation."""

    def __init__(self, frame_format: FrameFormat, sample_rate: float | None) -> None:
        super().__init__(sample_rate)
        self._format = frame_format
        self._first: dict[str, Any] | None = None
        self._points = np.empty((0, frame_format.n_tx), np.complex64)

    def add_symbols(self, frame: dict[str, Any]) -> None:
        if frame["status"] in _WHOLE and len(self._points) < POINTS_TO_DRAW:
            self._first = self._first or frame
            if frame["constellation"] == self._first["constellation"]:
                points = _arrays_of(frame, self._format)["estimates"]
                self._points = np.vstack([self._points, points.reshape(-1, self._format.n_tx)])

    def detail(self) -> Detail | None:
        if (frame := self._first) is None:
            return None
        arrays = _arrays_of(frame, self._format)
        later = len(self._points) > arrays["estimates"][..., 0].size
        return Detail(
            f"The frame at sample {frame['start']}" + ", with the points of later ones" * later,
            self._points,
            link_points(frame["constellation"], self._format.n_tx),
            frame["evm_db"],
            np.array(self._format.data_carriers),
            arrays["sinr"],
            arrays["channel"],
        )
