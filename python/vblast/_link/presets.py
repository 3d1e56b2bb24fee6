# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame formats that have names. Recordings depend on them: they never change."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gnuradio.vblast._files import PathLike
from gnuradio.vblast._link.format import FrameFormat, KnownSymbol
from gnuradio.vblast._link.format_file import read_format

# Those of IEEE 802.11ac for one to eight streams, in samples at 20 MS/s.
_WIFI_SHIFTS = (0, -8, -4, -12, -7, -13, -2, -15)

# FFT length, prefix, outermost carrier, pilots above DC, fewest training symbols
_NUMEROLOGIES: dict[str, tuple[int, int, int, Sequence[int], int]] = {
    "default": (64, 16, 26, (7, 21), 4),
    "wifi": (64, 16, 28, (7, 21), 4),
    "wide": (1024, 128, 420, range(15, 420, 30), 2),
}
_FILES = {"renew": Path(__file__).with_name("renew.yaml")}
GENERATED = tuple(_NUMEROLOGIES)  # for any number of streams
PRESETS = (*GENERATED, *_FILES)


def _qpsk(label: str, count: int) -> NDArray[np.complex128]:
    """Points that look random, and are the same in every release of Python and NumPy."""
    octets = np.frombuffer(hashlib.shake_128(label.encode()).digest(count), np.uint8)
    return np.array([1, 1j, -1, -1j])[octets % 4]


def _walsh(row: int, column: int) -> int:
    return -1 if (row & column).bit_count() % 2 else 1


def _generate(name: str, n_tx: int) -> FrameFormat:
    fft_len, prefix_len, edge, upper_pilots, least_training = _NUMEROLOGIES[name]
    used = [carrier for carrier in range(-edge, edge + 1) if carrier]
    pilots = [carrier for carrier in used if abs(carrier) in upper_pilots]

    def known(label: str, carriers: list[int], signs: list[int]) -> NDArray[np.complex64]:
        values = np.zeros((n_tx, fft_len), np.complex64)
        points = _qpsk(label, len(carriers)) * np.sqrt(len(used) / len(carriers))
        values[:, np.add(carriers, fft_len // 2)] = np.outer(signs, points)
        return values

    # Every fourth carrier: the symbol repeats four times, and shows offsets of two spacings.
    short = known("short", [carrier for carrier in used if carrier % 4 == 0], [1] * n_tx)
    # Hadamard across the antennas. Each symbol has its own points, so no shift looks alike.
    training = [
        known(f"training {symbol}", used, [_walsh(tx, symbol) for tx in range(n_tx)])
        for symbol in range(max(least_training, 1 << (n_tx - 1).bit_length()))
    ]
    pilot_signs = [
        [[_walsh(tx, symbol + pilot) for pilot in range(len(pilots))] for tx in range(n_tx)]
        for symbol in range(16)
    ]
    return FrameFormat(
        n_tx=n_tx,
        fft_len=fft_len,
        prefix_len=prefix_len,
        data_carriers=tuple(carrier for carrier in used if carrier not in pilots),
        pilot_carriers=tuple(pilots),
        pilot_values=_qpsk("pilots", 16 * len(pilots)).reshape(16, 1, -1) * np.array(pilot_signs),
        preamble=(KnownSymbol(short, 32, 2) if fft_len == 64 else KnownSymbol(short, prefix_len),),
        training=tuple(KnownSymbol(values, prefix_len) for values in training),
        cyclic_shifts=_WIFI_SHIFTS[:n_tx],
    )


def frame_format(
    source: FrameFormat | PathLike = "default", n_tx: int | None = None
) -> FrameFormat:
    """A preset ("default", "wifi", "wide", "renew"), or the format in a YAML file.

    The first three presets are made for `n_tx` streams, 2 if it is None. Any other format
    has its own number, and `n_tx` must be that or None.
    """
    if isinstance(source, FrameFormat):
        found = source
    elif not isinstance(source, str | os.PathLike):
        raise ValueError(f"frame_format is {source!r}; it must be a name, a path or a FrameFormat")
    elif source in _NUMEROLOGIES:
        if not (n_tx is None or (isinstance(n_tx, int | np.integer) and 1 <= n_tx <= 8)):
            raise ValueError(f"n_tx is {n_tx}; it must be from 1 to 8")
        found = _generate(str(source), int(n_tx or 2))
    elif source in _FILES or os.path.exists(source):
        found = read_format(_FILES.get(source, source) if isinstance(source, str) else source)
    else:
        raise ValueError(f"{source}: no such file or preset; the presets are {', '.join(PRESETS)}")
    if n_tx not in (None, found.n_tx):
        raise ValueError(f"n_tx is {n_tx}, but the frame format is for {found.n_tx} streams")
    return found
