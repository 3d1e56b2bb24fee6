# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel estimator for sync words and pilots, as a block and on NumPy arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.vblast import _known_values as known
from gnuradio.vblast.vblast_python import _chanest_block, _estimate_frames, _grid_settings


def grid_settings(
    n_tx: int,
    n_rx: int,
    fft_len: int,
    sync_words: Any,
    *,
    occupied_carriers: known.CarrierSets | None = None,
    pilot_carriers: Any = None,
    pilot_symbols: Any = None,
    pilot_grid: ArrayLike | None = None,
    smooth: bool = False,
    follow_phase: bool = True,
    scattered: bool | None = None,
    pilot_span: int = 1,
    noise_var: float | None = None,
) -> Any:
    known.require_count("n_tx", n_tx, 1, 16)
    known.require_count("n_rx", n_rx, 1, 64)
    known.require_count("fft_len", fft_len, 1, 32768)
    known.require_count("pilot_span", pilot_span, 1, 64)
    listed = known.pilot_grid(n_tx, fft_len, pilot_carriers, pilot_symbols)
    given = known.as_grid("pilot_grid", pilot_grid, n_tx, fft_len)
    if listed.size and given.size:
        raise ValueError("pilot_grid stands in for pilot_carriers and pilot_symbols; give only one")
    occupied = known.carrier_sets("occupied_carriers", occupied_carriers, fft_len)
    return _grid_settings(
        n_tx,
        n_rx,
        fft_len,
        known.as_grid("sync_words", sync_words, n_tx, fft_len),
        given if given.size else listed,
        sorted({place - fft_len // 2 for places in occupied for place in places}),
        smooth,
        follow_phase,
        scattered,
        pilot_span,
        noise_var,
    )


class mimo_ofdm_chanest(_chanest_block):
    """Estimates the channel for `mimo_ofdm_equalizer`, after stock FFTs. See docs/chanest.md.

    `n_rx` streams of FFT-shifted vectors go in and come out. The tag `frame_key` on input 0 starts
    a frame and counts its symbols. The sync words are consumed, and the tag is lowered to match.

    Args:
        sync_words: `[tx][symbol][fft_len]`, each antenna's as given to its carrier allocator.
            It may be empty, with scattered pilots.
        occupied_carriers: As for the allocator. By default, what the known values cover.
        pilot_carriers, pilot_symbols: As for the allocator, or a list with each antenna's.
        pilot_grid: In place of those two, `[tx][symbol][fft_len]`, with 0 where there is no pilot.
        smooth: Filter the estimate over frequency, as far as the frame's echoes allow.
        follow_phase: Take the pilots' common phase out of each symbol.
        scattered: Estimate the channel from the pilots too, interpolating in frequency and time.
            By default, only if there are no sync words.
        pilot_span: The fewest symbols of scattered pilots that make one estimate.
        noise_var: The noise power per antenna and carrier, in place of the estimate.
    """

    def __init__(
        self,
        n_tx: int,
        n_rx: int,
        fft_len: int,
        sync_words: Any,
        *,
        frame_key: str = "frame_len",
        occupied_carriers: known.CarrierSets | None = None,
        pilot_carriers: Any = None,
        pilot_symbols: Any = None,
        pilot_grid: ArrayLike | None = None,
        smooth: bool = False,
        follow_phase: bool = True,
        scattered: bool | None = None,
        pilot_span: int = 1,
        noise_var: float | None = None,
    ) -> None:
        settings = grid_settings(
            n_tx,
            n_rx,
            fft_len,
            sync_words,
            occupied_carriers=occupied_carriers,
            pilot_carriers=pilot_carriers,
            pilot_symbols=pilot_symbols,
            pilot_grid=pilot_grid,
            smooth=smooth,
            follow_phase=follow_phase,
            scattered=scattered,
            pilot_span=pilot_span,
            noise_var=noise_var,
        )
        super().__init__(settings, frame_key)


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    """What `estimate_channel` found. `detect(e.y, e.H, e.noise_var, ...)` takes it as it is.

    Attributes:
        y: `[..., symbol, carrier, rx]`: the symbols after the sync words, without `phase`.
        H: `[..., symbol, carrier, rx, tx]`. The symbol axis has length 1 if one estimate holds.
        noise_var: Per receive antenna and carrier: a scalar, or `[..., 1, 1]` for many frames.
        phase: `[..., symbol]`: the pilots' common phase, in radians.
    """

    y: NDArray[np.complex64]
    H: NDArray[np.complex64]
    noise_var: NDArray[np.float32]
    phase: NDArray[np.float32]


def _count_antennas(sync_words: Any, options: dict[str, Any]) -> int:
    for lists in sync_words, *map(options.get, ("pilot_grid", "pilot_symbols", "pilot_carriers")):
        if lists is not None and known.depth(lists) == 3:
            return len(lists)
    if known.depth(sync_words) and np.size(sync_words):
        raise ValueError(
            f"sync_words has shape {np.shape(sync_words)}; it must be [tx][symbol][fft_len]"
        )
    return 1


def estimate_channel(y: ArrayLike, sync_words: Any = None, **options: Any) -> ChannelEstimate:
    """Estimate the channel of frames of OFDM symbols, as `mimo_ofdm_chanest` does.

    Args:
        y: `[..., symbol, carrier, rx]`, with carriers in FFT-shifted order and the sync words
            first. Any leading axes count frames, each estimated alone.
        sync_words: `[tx][symbol][carrier]`, or None with scattered pilots.
        options: The keywords of `mimo_ofdm_chanest`, but for `frame_key`.

    Raises:
        ValueError: The shapes disagree, or the known values do not tell the antennas apart.
    """
    received = np.asarray(y)
    if received.ndim < 3 or received.size == 0 or received.dtype.kind not in "iufc":
        raise ValueError(
            f"y has shape {received.shape} and dtype {received.dtype}; it must hold numbers, "
            "as [..., symbol, carrier, rx]"
        )
    *batch, n_symbols, fft_len, n_rx = received.shape
    n_tx = _count_antennas(sync_words, options)
    settings = grid_settings(n_tx, n_rx, fft_len, sync_words, **options)
    with np.errstate(over="ignore"):
        frames = np.array(received.swapaxes(-1, -2), np.complex64, order="C")
    found = _estimate_frames(settings, frames.reshape(-1, n_symbols, n_rx, fft_len))
    taps, noise, phase = map(np.array, zip(*found, strict=True))
    return ChannelEstimate(
        y=frames[..., -phase.shape[-1] :, :, :].swapaxes(-1, -2),
        H=np.moveaxis(taps, -1, -3).reshape(*batch, -1, fft_len, n_rx, n_tx),
        noise_var=noise.astype(np.float32).reshape((*batch, 1, 1) if batch else ()),
        phase=phase.astype(np.float32).reshape(*batch, -1),
    )
