# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame formats that have names. Recordings depend on them: they never change."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from gnuradio.vblast._files import PathLike
from gnuradio.vblast._link.format import FrameFormat, KnownSymbol
from gnuradio.vblast._link.format_file import read_format
from gnuradio.vblast.vblast_python import _preset_fields

GENERATED = ("default", "wifi", "wide")  # by the C++ library, for any number of streams
_FILES = {"renew": Path(__file__).with_name("renew.yaml")}
# The size of the payload's points beside that of the pilots
_STOCK = {"ofdm_tx_bpsk": 1, "ofdm_tx_qpsk": 2}
PRESETS = (*GENERATED, *_FILES, *_STOCK)


def _generate(name: str, n_tx: int) -> FrameFormat:
    fields = _preset_fields(name, n_tx)
    for part in "preamble", "training":
        fields[part] = [KnownSymbol(**symbol) for symbol in fields[part]]
    return FrameFormat(**fields)


def _stock(point_size: float) -> FrameFormat:
    """What GNU Radio's `digital.ofdm_tx` sends by default. Its header symbol is skipped."""

    def sync_word(signs: str, size: float) -> KnownSymbol:
        values = [size / point_size * ("-0+".index(sign) - 1) for sign in signs]
        return KnownSymbol(np.pad([values], ((0, 0), (6, 5))), 16)

    state, polarity = 0x7F, []
    for _ in range(127):  # of the pilots of IEEE 802.11: x^7 + x^4 + 1
        state = (state << 1 | (state >> 6 ^ state >> 3) & 1) & 0x7F
        polarity.append(-1 if state & 1 else 1)
    pilots = (-21, -7, 7, 21)
    return FrameFormat(
        n_tx=1,
        fft_len=64,
        prefix_len=16,
        data_carriers=tuple(k for k in range(-26, 27) if k and k not in pilots),
        pilot_carriers=pilots,
        pilot_values=np.roll(polarity, -1)[:, None, None] * np.array([1, 1, 1, -1]) / point_size,
        training=(
            sync_word("0+0-0+0-0-0-0+0-0+0-0-0-0-0+0-0+0+0+0-0+0+0+0-0+0+0+0", 2**0.5),
            sync_word("----++---+-+++++-----+--+-0+-+++-+++-++++-+---+-+----", 1),
            KnownSymbol(np.zeros((1, 64), np.complex64), 16),
        ),
        header=False,
        code=False,
    )


def frame_format(
    source: FrameFormat | PathLike = "default", n_tx: int | None = None
) -> FrameFormat:
    """A preset, or the format in a YAML file. docs/frame-formats.md lists the presets.

    "default", "wifi" and "wide" are made for `n_tx` streams, 2 if it is None. Any other format
    has its own number, and `n_tx` must be that or None.
    """
    if isinstance(source, FrameFormat):
        found = source
    elif not isinstance(source, str | os.PathLike):
        raise ValueError(f"frame_format is {source!r}; it must be a name, a path or a FrameFormat")
    elif source in GENERATED:
        if not (n_tx is None or (isinstance(n_tx, int | np.integer) and 1 <= n_tx <= 8)):
            raise ValueError(f"n_tx is {n_tx}; it must be from 1 to 8")
        found = _generate(str(source), int(n_tx or 2))
    elif source in _FILES or os.path.exists(source):
        found = read_format(_FILES.get(source, source) if isinstance(source, str) else source)
    elif source in _STOCK:
        found = _stock(_STOCK[str(source)])
    else:
        raise ValueError(f"{source}: no such file or preset; the presets are {', '.join(PRESETS)}")
    if n_tx not in (None, found.n_tx):
        raise ValueError(f"n_tx is {n_tx}, but the frame format is for {found.n_tx} streams")
    return found
