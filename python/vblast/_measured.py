# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels in a `.npy` file."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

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
        raise ValueError(f"{path}: holds {stored.dtype} {stored.shape}; it must hold {_LAYOUT}")
    if stored.size > _MAX_VALUES:
        raise ValueError(f"{path}: holds {stored.size:,} values; keep at most {_MAX_VALUES:,}")
    channels = np.array(stored, np.complex128)
    power = np.vdot(channels, channels).real / channels.size
    if not (np.isfinite(power) and power > 0):
        raise ValueError(f"{path}: the channels are all zero or hold NaN; remove those packets")
    return (channels / np.sqrt(power)).astype(np.complex64)
