# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format, which both ends of a link share."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.vblast.vblast_python import _check_frame_format


def _frozen(values: ArrayLike) -> NDArray[np.complex64]:
    with np.errstate(over="ignore"):
        array = np.array(values, np.complex64)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class KnownSymbol:
    """An OFDM symbol of the preamble or the training: one prefix, then `repeats` copies.

    Attributes:
        values: `[tx, fft_len]`, with DC at `fft_len // 2`. All zeros stand for a symbol that
            is skipped: it may be silent, or hold anything.
    """

    values: NDArray[np.complex64] = field(repr=False)
    prefix_len: int
    repeats: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", _frozen(self.values))


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameFormat:
    """A frame is the preamble, the training, the header and the data symbols.

    Get one from `frame_format`, and a changed copy from `dataclasses.replace`. A format
    that no link can use raises ValueError. docs/frame-formats.md describes the fields.

    Attributes:
        data_carriers, pilot_carriers: DC is 0. Data fills its carriers in this order. A
            carrier in both holds data in the symbols in which its pilot values are all 0.
        pilot_values: `[symbol, tx, pilot]`, taken in turn after the training.
        cyclic_shifts: Each antenna's cyclic delay, in samples.
        header: Whether a frame tells its own length, constellation and code rate.
        code: Whether packets get the CRC, scrambler, convolutional code and interleaver.
    """

    n_tx: int
    fft_len: int
    prefix_len: int
    data_carriers: tuple[int, ...] = field(repr=False)
    training: tuple[KnownSymbol, ...] = field(repr=False)
    preamble: tuple[KnownSymbol, ...] = field(default=(), repr=False)
    pilot_carriers: tuple[int, ...] = field(default=(), repr=False)
    pilot_values: NDArray[np.complex64] = field(default_factory=lambda: _frozen(()), repr=False)
    cyclic_shifts: tuple[float, ...] = field(default=(), repr=False)
    header: bool = True
    code: bool = True

    def __post_init__(self) -> None:
        for name in "data_carriers", "pilot_carriers", "cyclic_shifts", "preamble", "training":
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "pilot_values", _frozen(self.pilot_values))
        try:
            _check_frame_format(self)
        except (RuntimeError, AttributeError):  # a conversion failed
            raise ValueError(
                "a frame format's lengths and carriers must be whole numbers, and its preamble "
                "and training must be lists of KnownSymbol"
            ) from None
        shape = self.n_tx, len(self.pilot_carriers)
        if self.pilot_carriers and self.pilot_values.shape[1:] != shape:
            raise ValueError(
                f"pilot_values has shape {self.pilot_values.shape}; it must be "
                f"[symbol, tx, pilot], with {shape[0]} tx and {shape[1]} pilots"
            )
        for symbol in self.preamble + self.training:
            if symbol.values.shape != (self.n_tx, self.fft_len):
                raise ValueError(
                    f"a known symbol has shape {symbol.values.shape}; "
                    f"it must be [tx, fft_len], {self.n_tx, self.fft_len}"
                )

    @property
    def data_positions(self) -> list[int]:
        """Where the data carriers are in an FFT-shifted vector."""
        return [carrier + self.fft_len // 2 for carrier in self.data_carriers]
