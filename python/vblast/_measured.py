# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels in a `.npy` file."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.vblast._files import PathLike

_MAX_VALUES = 1 << 26
_LAYOUT = "a complex array [packet, subcarrier, rx, tx]"


def load_channels(path: PathLike) -> NDArray[np.complex64]:
    """Channels `[packet, subcarrier, rx, tx]`, scaled to a mean tap power of 1."""
    try:
        stored = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError, SyntaxError) as error:
        raise ValueError(f"{path}: not a whole .npy file ({error}); save {_LAYOUT}") from None
    if stored.ndim != 4 or stored.dtype.kind != "c" or stored.size == 0:
        raise ValueError(f"{path} must hold {_LAYOUT}; it holds {stored.dtype} {stored.shape}")
    if stored.size > _MAX_VALUES:
        raise ValueError(f"{path}: holds {stored.size:,} values; keep at most {_MAX_VALUES:,}")
    channels = np.array(stored, np.complex128)
    power = np.vdot(channels, channels).real / channels.size
    if not (np.isfinite(power) and power > 0):
        raise ValueError(f"{path}: the channels are all zero or hold NaN; remove those packets")
    return (channels / np.sqrt(power)).astype(np.complex64)


def _wifi_frequencies(count: int) -> NDArray[np.float64]:
    """In cycles per sample: 20 MHz Wi-Fi's own carriers, or an even spread over its band."""
    if count in (52, 56):
        return np.delete(np.arange(-count // 2, count // 2 + 1), count // 2) / 64
    if count == 30:  # 802.11n's grouping by two, as the Intel 5300 reports it
        return np.array([*range(-28, 0, 2), *range(-1, 28, 2), 28]) / 64
    return np.linspace(-28, 28, count) / 64


def measured_taps(
    path: PathLike, n_tx: int, n_rx: int, *, frequencies: ArrayLike | None = None
) -> NDArray[np.complex64]:
    """The `taps` with which `mimo_channel_model` replays measured channels.

    Args:
        path: A `.npy` file of `[packet, subcarrier, rx, tx]`.
        n_tx, n_rx: How many of its antennas to use, from the first on.
        frequencies: Of the subcarriers, in cycles per sample. By default, 20 MHz Wi-Fi's.

    Returns:
        `[packet, rx, tx, delay]`: for each packet, the 16 taps that fit it best once the
        measuring receiver's timing offset is taken out.
    """
    channels = load_channels(path)
    _, count, has_rx, has_tx = channels.shape
    if not (1 <= n_rx <= has_rx and 1 <= n_tx <= has_tx):
        raise ValueError(
            f"{path}: has {has_tx} transmit and {has_rx} receive antennas, not {n_tx} and {n_rx}"
        )
    at = _wifi_frequencies(count) if frequencies is None else np.asarray(frequencies, float)
    if at.shape != (count,) or not np.all(np.abs(at) <= 0.5):
        raise ValueError(f"frequencies must be {count} values from -0.5 to 0.5, as {path} has")
    channels = channels[:, :, :n_rx, :n_tx]

    def echoes(delays: ArrayLike) -> NDArray[np.complex128]:
        return np.exp(-2j * np.pi * np.outer(at, np.asarray(delays)))

    # Puts each packet's strongest echo at tap 5, which leaves room on both sides.
    grid = echoes(np.arange(-16, 16, 0.25))
    peaks = [
        (np.abs(np.tensordot(grid.conj().T, h, 1)) ** 2).sum((1, 2)).argmax() for h in channels
    ]
    aligned = channels * grid.conj().T[peaks][:, :, None, None]
    fit = np.linalg.pinv(echoes(np.arange(-5, 11)), rcond=0.03)
    return np.einsum("dk,pkrt->prtd", fit, aligned).astype(np.complex64)
