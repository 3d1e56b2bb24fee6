# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream tags from NumPy arrays."""

from __future__ import annotations

import numpy as np
import pmt
from numpy.typing import ArrayLike

from gnuradio import gr


def channel_tag(H: ArrayLike, offset: int = 0, key: str = "mimo_chan_taps") -> gr.tag_t:
    """The tag that gives the equalizer the channel `H` from item `offset` on.

    `H` is `[carrier, rx, tx]` as for `detect`, with carriers in FFT-shifted order. The
    tag's `value` also serves as a message for the port `channel`.
    """
    taps = np.asarray(H, np.complex64)
    if taps.ndim != 3:
        raise ValueError(f"H has shape {taps.shape}; it must be [carrier, rx, tx]")
    tag = gr.tag_t()
    tag.offset = offset
    tag.key = pmt.intern(key)
    tag.value = pmt.init_c32vector(taps.size, taps.transpose(1, 2, 0).ravel().tolist())
    return tag
