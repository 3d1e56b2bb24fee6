# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a recording looks like when none of its frames decodes."""

from __future__ import annotations

import numpy as np
import pmt
from numpy.typing import NDArray

from gnuradio import blocks, gr
from gnuradio.vblast._link import plumbing, presets
from gnuradio.vblast._link.format import FrameFormat
from gnuradio.vblast._link.hier import mimo_ofdm_rx
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast.vblast_python import mimo_ofdm_sync

_Samples = NDArray[np.complex64]  # [antenna, sample]


def _loudest_part(recording: Recording) -> _Samples:
    """Of up to 64 stretches spread over the recording, the one with the most energy."""
    length = (1 << 20) // max(recording.n_antennas, 4)
    last = max(recording.n_samples - length, 0)
    starts = np.linspace(0, last, min(64, -(-2 * last // length) + 1)).astype(int)
    parts = (recording.read(int(start), length) for start in starts)
    with np.errstate(all="ignore"):
        return max(parts, key=lambda part: float(np.nan_to_num(np.nanvar(part, axis=1)).sum()))


def _frame_starts(samples: _Samples, frame_format: FrameFormat) -> list[int]:
    """As one antenna hears them."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), mimo_ofdm_sync(frame_format, 1), sink)
    plumbing.run(graph)
    return [pmt.to_python(tag.value)["start"] for tag in sink.tags()]


def _decodes(samples: _Samples, frame_format: FrameFormat) -> bool:
    graph = gr.top_block()
    rx = mimo_ofdm_rx(frame_format.n_tx, len(samples), frame_format=frame_format)
    for antenna, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row), (rx, antenna))
    plumbing.run(graph)
    return rx.frames_good() > 0


def _level_faults(samples: _Samples, invalid: NDArray[np.float64]) -> list[str]:
    power = np.var(samples.astype(complex), axis=1)
    faults = []
    for antenna, row in enumerate(samples):
        parts = np.maximum(np.abs(row.real), np.abs(row.imag))
        clipped = np.mean(parts >= 0.99 * parts.max())
        if invalid[antenna] > 0.001:
            faults.append(
                f"Antenna {antenna}: {invalid[antenna]:.1%} of the samples are NaN or absurdly "
                "large; check --dtype."
            )
        elif power[antenna] <= 1e-3 * power.max():
            faults.append(f"Antenna {antenna} is dead: it is silent, or 30 dB below the loudest.")
        elif clipped > 0.02:
            faults.append(
                f"Antenna {antenna} shows clipping: {clipped:.0%} of the samples are at the "
                "limit; lower the gain."
            )
    return faults


def _timing_faults(starts: list[list[int]], prefix_len: int) -> list[str]:
    reference = np.array(max(starts, key=len))
    lags = []
    for own in starts:
        nearest = [start - reference[np.abs(reference - start).argmin()] for start in own[:50]]
        lags.append(int(np.median(nearest)) if nearest else 0)
    faults = [
        f"Antenna {antenna} hears no preamble, though others do; it may be dead."
        for antenna, own in enumerate(starts)
        if not own
    ]
    if max(lags) - min(lags) > prefix_len:
        delays = ",".join(str(max(lags) - lag) for lag in lags)
        faults.append(
            f"The antennas are out of step by up to {max(lags) - min(lags)} samples; "
            f"try adding --delays={delays}."
        )
    return faults


def diagnose(recording: Recording, frame_format: FrameFormat, name: str, n_bad: int) -> list[str]:
    """One sentence per finding, from the recording's loudest part. `name` is the format's."""
    samples = _loudest_part(recording)
    valid = (np.abs(samples.real) < 1e12) & (np.abs(samples.imag) < 1e12)
    samples = np.where(valid, samples, 0)
    findings = _level_faults(samples, 1 - valid.mean(axis=1))
    starts = [_frame_starts(row, frame_format) for row in samples]
    if any(starts):
        findings += _timing_faults(starts, frame_format.prefix_len)
    if name in presets.GENERATED and not findings:
        for other in presets.GENERATED:
            for n_tx in range(1, min(len(samples), 8) + 1):
                if _decodes(samples[:, :60_000], presets.frame_format(other, n_tx)):
                    findings.append(f"Frames decode with --format {other} --n-tx {n_tx}.")
    if n_bad:
        cause = "" if findings else " The SNR may be too low, or the streams too much alike."
        return [f"None of the {n_bad} frames seen decodes.{cause}", *findings]
    return [
        f"No preamble of the format {name} was found in {recording.n_samples:,} samples; check "
        "--format, --n-tx, the sample rate and the tuning.",
        *findings,
    ]
