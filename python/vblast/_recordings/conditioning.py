# SPDX-License-Identifier: GPL-3.0-or-later
"""Conjugates, retunes, notches and resamples a recording, with GNU Radio's blocks."""

from __future__ import annotations

import contextlib
import functools
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gnuradio import analog, blocks, fft, filter, gr
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._recordings import tracks
from gnuradio.vblast._recordings.captures import Capture
from gnuradio.vblast._recordings.recording import Recording, of_track
from gnuradio.vblast._recordings.source import recording_source
from gnuradio.vblast._recordings.storage import Blob, Spool

MAX_RATIO = 256
_MAX_TERM = 10_000  # of the ratio, since the filter has a branch for each step
_SIZE = gr.sizeof_gr_complex
_TRANSITION = 0.08  # of the lower rate, centred on its edge, which leaves 802.11's carriers flat
_NOTCH_SAMPLES = 500  # the time constant. A shorter one takes more of the signal away


@dataclass(frozen=True)
class Conditioning:
    """The steps, in this order. Frequencies are in cycles per recorded sample.

    Attributes:
        notches: the frequencies of tones to take out.
        retune: the frequency to move to the centre, as it lies after conjugating.
        ratio: the new rate over the old.
    """

    notches: tuple[float, ...] = ()
    conjugate: bool = False
    retune: float = 0
    ratio: Fraction = Fraction(1)

    def rate_after(self, rate: float | None) -> float | None:
        return rate and float(Fraction(rate) * self.ratio)

    def capture_after(self, capture: Capture) -> Capture:
        """It begins at the first new sample that lies within it."""
        sample = math.ceil(capture.sample * self.ratio)
        time, rate, frequency = capture.time, capture.rate, capture.frequency
        if time is not None and rate:
            time += (sample / self.ratio - capture.sample) / Fraction(rate)
        if frequency is not None and self.retune:
            frequency = round(frequency + self.retune * rate, 3) if rate else None
        return Capture(sample, time, self.rate_after(rate), frequency)


def ratio_near(wanted: Fraction) -> Fraction:
    """One that the resampler can take. It is within 50 ppm."""
    below_one = min(wanted, 1 / wanted).limit_denominator(_MAX_TERM)
    return below_one if wanted <= 1 else 1 / below_one


@functools.lru_cache(8)
def _taps(ratio: Fraction) -> tuple[np.ndarray, int]:
    """A low-pass filter, and the input samples that it reaches to either side."""
    up, widest = ratio.numerator, max(ratio.numerator, ratio.denominator)
    taps = filter.firdes.low_pass(up, widest, 0.5, _TRANSITION, fft.window.WIN_KAISER, 7)
    reach = math.ceil(len(taps) // 2 / up)
    return np.pad(taps, reach * up - len(taps) // 2), reach


def _oscillator(frequency: float) -> Any:
    return analog.sig_source_c(1, analog.GR_COS_WAVE, frequency, 1)


def _join(graph: gr.top_block, block: Any, *inputs: Any) -> Any:
    for port, source in enumerate(inputs):
        graph.connect(source, (block, port))
    return block


def _notch(graph: gr.top_block, stream: Any, frequency: float) -> Any:
    """Subtracts the running mean of what lies at `frequency`."""
    tone = _oscillator(frequency)
    at_zero = _join(graph, blocks.multiply_conjugate_cc(), stream, tone)
    mean = _join(graph, filter.single_pole_iir_filter_cc(1 / _NOTCH_SAMPLES), at_zero)
    return _join(graph, blocks.sub_cc(), stream, _join(graph, blocks.multiply_cc(), mean, tone))


def cleaned(samples: np.ndarray) -> np.ndarray:
    """With zero for what would stay in a notch's running mean for ever."""
    return np.where(np.abs(samples) < 1e12, samples, 0)


def _padded(recording: Recording, before: int, after: int, clean: bool) -> Recording:
    """With zeros around it."""

    def read(start: int, count: int) -> np.ndarray:
        samples = recording.read(start, count)
        return cleaned(samples) if clean else samples

    track = tracks.Track(
        recording._name, recording.n_antennas, recording.n_samples, tracks.FLOATS, read
    )
    rows = [(track, row, before) for row in range(recording.n_antennas)]
    return Recording(track.name, rows, 0, before + recording.n_samples + after, None, ExitStack())


def margins(steps: Conditioning) -> tuple[int, int]:
    """The zeros that must go before the samples, and after them.

    The resampler starts with a full filter, and holds some samples back at the end.
    """
    reach = _taps(steps.ratio)[1] if steps.ratio != 1 else 0
    return reach, 3 * reach + 2 * steps.ratio.denominator + 16


def connect(graph: gr.top_block, inputs: Sequence[Any], steps: Conditioning) -> list[Any]:
    """Takes each antenna's stream through the steps, and returns where each comes out."""
    up, down = steps.ratio.numerator, steps.ratio.denominator
    taps = _taps(steps.ratio)[0] if up != down else None
    oscillator, streams = _oscillator(-steps.retune), []
    for stream in inputs:
        for frequency in steps.notches:
            stream = _notch(graph, stream, frequency)
        if steps.conjugate:
            stream = _join(graph, blocks.conjugate_cc(), stream)
        if steps.retune:  # by one oscillator, so that the antennas stay in phase
            stream = _join(graph, blocks.multiply_cc(), stream, oscillator)
        if up != down:
            stream = _join(graph, filter.rational_resampler_ccf(up, down, taps), stream)
        streams.append(stream)
    return streams


def _run(recording: Recording, steps: Conditioning, spool: Spool, n_samples: int) -> None:
    source = recording_source(_padded(recording, *margins(steps), bool(steps.notches)))
    plumbing.enlarge_buffers(source, recording.n_antennas)
    graph = gr.top_block()
    streams = connect(graph, [(source, n) for n in range(recording.n_antennas)], steps)
    width = _SIZE * len(streams)
    graph.connect(
        _join(graph, blocks.streams_to_vector(_SIZE, len(streams)), *streams),
        blocks.head(width, n_samples),
        blocks.file_descriptor_sink(width, os.dup(spool.file.fileno())),
    )
    plumbing.run(graph, source)
    if os.fstat(spool.file.fileno()).st_size < width * n_samples:
        raise spool.no_room("it is full")


@contextlib.contextmanager
def applied(recording: Recording, steps: Conditioning) -> Iterator[Recording]:
    """A copy in a temporary file, with sample 0 at the same instant and with the same captures."""
    if steps == Conditioning():
        yield recording
        return
    n_samples = math.ceil(recording.n_samples * steps.ratio)
    with ExitStack() as cleanup:
        spool = Spool(recording._name, cleanup)
        _run(recording, steps, spool, n_samples)
        blob = Blob(spool.name, n_samples * recording.n_antennas * _SIZE, spool.fetch)
        track = tracks.interleaved(blob, tracks.FLOATS, recording.n_antennas, n_samples)
        track.sample_rate = steps.rate_after(recording.sample_rate)
        track.captures = [steps.capture_after(capture) for capture in recording._captures(0)]
        yield of_track(track)
