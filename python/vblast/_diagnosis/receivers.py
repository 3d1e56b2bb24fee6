# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers of `rx` and `wifi-rx`, as the diagnosis tries them. Each can point to the other."""

from __future__ import annotations

import collections
import math
from typing import Any

import numpy as np
import pmt

from gnuradio import blocks, gr
from gnuradio.vblast._diagnosis import repairs
from gnuradio.vblast._diagnosis.evidence import (
    MOST_TRIED_ANTENNAS,
    Advice,
    Outcome,
    Receiver,
    Samples,
    Waveform,
    conditioned,
)
from gnuradio.vblast._diagnosis.spectra import Spectrum
from gnuradio.vblast._link import plumbing, presets
from gnuradio.vblast._link.format import FrameFormat
from gnuradio.vblast._link.hier import mimo_ofdm_rx
from gnuradio.vblast._recordings.conditioning import MAX_RATIO, Conditioning
from gnuradio.vblast._recordings.recording import in_memory
from gnuradio.vblast._recordings.source import messages_from, recording_source
from gnuradio.vblast._wifi import survey
from gnuradio.vblast._wifi.channel_plan import preambles_in
from gnuradio.vblast._wifi.channels import Channel, Heard, is_wideband
from gnuradio.vblast._wifi.wideband import WidebandReceiver
from gnuradio.vblast.vblast_python import mimo_ofdm_sync, wifi_rx

_LEGACY_CODES = ("1/2", "3/4", "1/2", "3/4", "1/2", "3/4", "2/3", "3/4")  # by MCS
_LATER_CODES = ("1/2", "1/2", "3/4", "1/2", "3/4", "2/3", "3/4", "5/6", "3/4", "5/6", "3/4", "5/6")
_STATUSES = {"partial": "good", "sounding": "good", "fcs": "crc"}
_MOST_CENTRES = 3


def _longest_repetition(frame_format: FrameFormat) -> tuple[int, int]:
    """A known symbol's period, and how many of its samples recur one period later."""
    fft_len, found = frame_format.fft_len, [(0, 0)]
    for symbol in frame_format.preamble + frame_format.training:
        carriers = np.flatnonzero(symbol.values.any(axis=0))
        if len(carriers):
            period = fft_len // math.gcd(fft_len, *np.diff(carriers).tolist())
            found.append((period, symbol.prefix_len + symbol.repeats * fft_len - period))
    return max(found, key=lambda pair: pair[1])


def own_frames(samples: Samples, tried: tuple[str, int] | None = None) -> str | None:
    """The options of `rx` with which frames decode, but for the format and streams `tried`."""
    for name in presets.GENERATED:
        for n_tx in range(1, min(len(samples), 8) + 1):
            receiver = LinkReceiver(presets.frame_format(name, n_tx), name, {"passes": 1})
            if (name, n_tx) != tried and receiver.hear(samples[:MOST_TRIED_ANTENNAS]).good:
                return f"--format {name} --n-tx {n_tx}"
    return None


def pointer_to_rx(samples: Samples) -> list[str]:
    options = own_frames(samples)
    words = f"The recording holds gr-vblast's own frames, not Wi-Fi; use gr_vblast rx {options}."
    return [words] if options else []


def _wifi_frames(samples: Samples, rate: float) -> list[Heard]:
    """Those that prove themselves, by an FCS or by the CRC of a signal field."""
    samples = samples[:MOST_TRIED_ANTENNAS]
    if rate > MAX_RATIO * 20e6 or not preambles_in(samples, rate):
        return []
    receiver = WidebandReceiver(
        lambda width: wifi_rx(len(samples), bandwidth=width, passes=1), rate
    )
    return [
        own
        for own in receiver.hear(in_memory(samples))
        if own.frame["mpdus_good"] or own.frame.get("format", "legacy") != "legacy"
    ]


def pointer_to_wifi_rx(samples: Samples, rate: float | None) -> list[str]:
    rates = [rate or 20e6, 20e6, 40e6, 80e6, 160e6]
    if samples.shape[1] >= Spectrum.MIN_SAMPLES:
        for estimate in Spectrum(samples).oversampling(64, 53 / 64):
            rates += [float(20e6 / ratio) for ratio in repairs.ratios_near(estimate, None)[:1]]
    for guess in dict.fromkeys(rates):
        if _wifi_frames(samples, guess):
            option = "" if guess == rate else f" --sample-rate {guess / 1e6:g}e6"
            return [f"The recording holds Wi-Fi frames; use gr_vblast wifi-rx{option}."]
    return []


class LinkReceiver(Receiver):
    """`name` is the format's, and `options` are those of `mimo_ofdm_rx`."""

    advice = Advice(
        "--format, --n-tx and the sample rate",
        "send with a smaller --constellation or a lower --rate",
        "send and receive with --n-tx {}",
    )

    def __init__(self, frame_format: FrameFormat, name: str, options: dict[str, Any]) -> None:
        self._format, self._name, self._options = frame_format, name, options
        carriers = frame_format.data_carriers + frame_format.pilot_carriers
        self.waveform = Waveform(
            f"the format {name}",
            frame_format.fft_len,
            frame_format.prefix_len,
            (min(carriers), max(carriers)),
            _longest_repetition(frame_format),
            frame_format.n_tx,
        )

    def hear(self, samples: Samples) -> Outcome:
        layout = self._format
        rx = mimo_ofdm_rx(layout.n_tx, len(samples), frame_format=layout, **self._options)
        sent = messages_from(rx, in_memory(samples), ("frames", "channel"))
        shape = len(samples), layout.n_tx, layout.fft_len
        channels = [
            own["payload"].reshape(shape)[..., layout.data_positions] for own in sent["channel"]
        ]
        return Outcome(sent["frames"], channels)

    def frame_starts(self, row: Samples) -> list[int]:
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        source = recording_source(in_memory(row[None]))
        graph.connect(source, mimo_ofdm_sync(self._format, 1), sink)
        plumbing.run(graph, source)
        return [pmt.to_python(tag.value)["start"] for tag in sink.tags()]

    def other_settings(
        self, recorded: Samples, rate: float | None, given: Conditioning
    ) -> list[str]:
        tried = self._name, self._format.n_tx
        if self._name in presets.GENERATED and (
            options := own_frames(conditioned(recorded, given), tried)
        ):
            return [f"Frames decode with {options}."]
        return pointer_to_wifi_rx(recorded, rate)


def in_link_terms(frame: dict[str, Any]) -> dict[str, Any]:
    """A Wi-Fi frame's metadata, with the status and code rate that `mimo_ofdm_rx` would give."""
    frame = frame | {"status": _STATUSES.get(frame["status"], frame["status"])}
    if "constellation" in frame:
        codes = _LEGACY_CODES if frame["format"] == "legacy" else _LATER_CODES
        frame["code_rate"] = codes[frame["mcs"] % 8 if frame["format"] == "ht" else frame["mcs"]]
    return frame


class WifiReceiver(Receiver):
    """`options` are those of `wifi_rx`. The flag `fixed_by` keeps the command to one channel."""

    advice = Advice(
        "--sample-rate, --dtype and --n-antennas", "send with a lower MCS", "send {} stream(s)"
    )

    def __init__(self, width: int, options: dict[str, Any], fixed_by: str | None) -> None:
        self._width, self._options, self._fixed_by = width, options, fixed_by
        n = max(width // 20, 1)  # channels of 20 MHz
        edge = 32 * n - 6
        self.waveform = Waveform(
            "Wi-Fi", 64 * n, 16 * n, (-edge, edge), (16 * n, 144 * n), 1, width * 1e6
        )

    def hear(self, samples: Samples) -> Outcome:
        rx = wifi_rx(len(samples), bandwidth=self._width, **self._options)
        sent = messages_from(rx, in_memory(samples), ("frames", "channel"))
        # Channels are compared, so they must have one shape: that with the most streams.
        usable = [own for own in sent["channel"] if own["n_tx"] <= len(samples)]
        n_tx = max((own["n_tx"] for own in usable), default=0)
        channels = [
            own["payload"].reshape(len(samples), n_tx, -1)[
                ..., own["carriers"] + own["fft_len"] // 2
            ]
            for own in usable
            if own["n_tx"] == n_tx
        ]
        return Outcome(list(map(in_link_terms, sent["frames"])), channels)

    def frame_starts(self, row: Samples) -> list[int]:
        rx = wifi_rx(1, bandwidth=self._width, passes=1)
        frames = messages_from(rx, in_memory(row[None]), ["frames"])["frames"]
        return [frame["start"] for frame in frames if "format" in frame]

    def other_settings(
        self, recorded: Samples, rate: float | None, given: Conditioning
    ) -> list[str]:
        frames = _wifi_frames(recorded, rate) if rate and self.needs_tuning(rate) else []
        counts = collections.Counter(own.receiver for own in frames if own.frame["mpdus_good"])
        if not counts or Channel(0, self._width) in counts:
            return [] if frames else pointer_to_rx(recorded)
        busiest = counts.most_common(1)[0][0]
        if busiest.width == self._width and not self._fixed_by:
            return []  # a tuning error, which the search measures more finely
        options = f"--bandwidth {busiest.width}" + f" --retune={busiest.centre:g}e6" * bool(
            busiest.centre
        )
        every = f", or leave out {self._fixed_by} to hear every channel" if self._fixed_by else ""
        return [f"Frames decode on {', '.join(map(str, sorted(counts)))}; use {options}{every}."]

    def centres(self, samples: Samples, oversampling: float) -> list[float]:
        found = survey.find_preambles(samples, oversampling) if self._width <= 20 else []
        counts = collections.Counter(round(centre * oversampling * 20) for _, centre in found)
        return [megahertz / oversampling / 20 for megahertz, _ in counts.most_common(_MOST_CENTRES)]

    def needs_tuning(self, rate: float) -> bool:
        return bool(self._fixed_by) or not is_wideband(rate)
