# SPDX-License-Identifier: GPL-3.0-or-later
"""Sync words and pilots, from the lists that the stock OFDM blocks take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

CarrierSets = Sequence[Sequence[int]]
Grid = NDArray[np.complex64]  # [tx, symbol, fft_len]

_MOST_VALUES = 1 << 25


def require_count(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, int | np.integer) or not low <= int(value) <= high:
        raise ValueError(f"{name} is {value!r}; it must be a whole number from {low} to {high}")


def carrier_sets(name: str, sets: CarrierSets | None, fft_len: int) -> list[list[int]]:
    """As places in an FFT-shifted vector."""
    try:
        arrays = [np.array(list(carriers)) for carriers in (() if sets is None else sets)]
    except (TypeError, ValueError):
        arrays = None
    if arrays is None or any(a.size and (a.ndim != 1 or a.dtype.kind not in "iu") for a in arrays):
        raise ValueError(f"{name} must be a list of lists of carriers, such as [[-2, -1, 1, 2]]")
    if any(((a < -fft_len) | (a >= fft_len)).any() for a in arrays):
        raise ValueError(f"{name} must hold carriers from {-fft_len} to {fft_len - 1}")
    return [((a.astype(int) + fft_len // 2) % fft_len).tolist() for a in arrays]


def as_grid(name: str, values: Any, n_tx: int, fft_len: int) -> Grid:
    """None and lists that hold no number give no symbols."""
    wanted = f"it must be [tx][symbol][fft_len], with {n_tx} tx and an fft_len of {fft_len}"
    if isinstance(values, np.ndarray) and values.size > _MOST_VALUES:
        raise ValueError(f"{name} has {values.size:,} values; the limit is {_MOST_VALUES:,}")
    try:
        grid = np.array(() if values is None else values, np.complex64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is not an array of numbers; {wanted}") from None
    if grid.size == 0:
        return np.zeros((n_tx, 0, fft_len), np.complex64)
    if grid.ndim != 3 or grid.shape[::2] != (n_tx, fft_len):
        raise ValueError(f"{name} has shape {grid.shape}; {wanted}")
    return grid


def depth(values: Any) -> int:
    """How deeply the lists nest, of which some may be empty."""
    if isinstance(values, np.ndarray) and values.dtype != object:
        return int(values.ndim)
    if isinstance(values, str) or not hasattr(values, "__len__"):
        return 0
    return 1 + max(map(depth, values), default=0)


def pilot_grid(n_tx: int, fft_len: int, carriers: Any, symbols: Any) -> Grid:
    """One period of what carrier allocators put on the pilot carriers.

    Each argument is as the allocator takes it, or a list of those with one for each antenna.
    """

    def by_antenna(name: str, lists: Any) -> list[Any]:
        if depth(lists) < 3:
            return [lists] * n_tx
        if len(lists) != n_tx:
            raise ValueError(f"{name} has lists for {len(lists)} antennas, but n_tx is {n_tx}")
        return list(lists)

    places = [
        carrier_sets("pilot_carriers", own, fft_len)
        for own in by_antenna("pilot_carriers", carriers)
    ]
    if not any(any(own) for own in places):
        return as_grid("pilots", None, n_tx, fft_len)
    values = by_antenna("pilot_symbols", symbols)
    if any(depth(own) != 2 or min(map(depth, own), default=0) != 1 for own in values):
        raise ValueError(
            "pilot_symbols must be [symbol][pilot] or [tx][symbol][pilot], such as [[1, -1]]"
        )
    period = math.lcm(*(max(len(own), 1) for own in places + values))
    if period * n_tx * fft_len > _MOST_VALUES:
        raise ValueError(f"the pilots repeat only after {period:,} symbols, which is too long")
    grid = np.zeros((n_tx, period, fft_len), np.complex64)
    for tx, symbol in np.ndindex(n_tx, period):
        where = places[tx][symbol % len(places[tx])] if places[tx] else []
        what = values[tx][symbol % len(values[tx])]
        if where and len(what) != len(where):
            raise ValueError(
                f"symbol {symbol} of antenna {tx} has {len(where)} pilot_carriers and "
                f"{len(what)} pilot_symbols"
            )
        grid[tx, symbol, where] = what if where else 0
    return grid


def sync_words(
    n_tx: int,
    fft_len: int = 64,
    occupied_carriers: CarrierSets | None = None,
    pilot_carriers: CarrierSets | None = None,
    *,
    n_words: int | None = None,
) -> list[list[list[complex]]]:
    """Orthogonal sync words, `[tx][symbol][fft_len]`, FFT-shifted.

    Give `words[tx]` to that antenna's carrier allocator, and all to `mimo_ofdm_chanest`. Every
    antenna sends a chirp of magnitude 1 on all the carriers in each word, times its row of a DFT
    matrix. The chirp keeps the peaks low.

    Args:
        occupied_carriers, pilot_carriers: As for the allocator. By default, all carriers but DC
            up to 13/32 of `fft_len` on either side, which is -26 to 26 of 64.
        n_words: `n_tx` by default, and at least that. More lower the estimate's noise.
    """
    require_count("n_tx", n_tx, 1, 16)
    require_count("fft_len", fft_len, 1, 32768)
    n_words = n_tx if n_words is None else n_words
    require_count("n_words", n_words, n_tx, 64)
    offsets = np.arange(fft_len) - fft_len // 2
    is_used = np.zeros(fft_len, bool)
    for places in carrier_sets("occupied_carriers", occupied_carriers, fft_len):
        is_used[places] = True
    if not is_used.any():
        is_used = (offsets != 0) & (np.abs(offsets) <= max(fft_len * 13 // 32, 1)) | (fft_len == 1)
    for places in carrier_sets("pilot_carriers", pilot_carriers, fft_len):
        is_used[places] = True
    band = np.ptp(offsets[is_used]) + 1
    chirp = is_used * np.exp(1j * np.pi * offsets**2 / band)
    cover = np.fft.fft(np.eye(n_words))[:n_tx]
    words: list[list[list[complex]]] = (cover[..., None] * chirp).tolist()
    return words
