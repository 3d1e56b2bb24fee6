# SPDX-License-Identifier: GPL-3.0-or-later
"""Find and decode the 802.11a/g/n/ac frames in a recording.

The exit status is 1 if no MPDU has a good FCS.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from fractions import Fraction
from pathlib import Path

from gnuradio.vblast import _charts, _files
from gnuradio.vblast._cli import (
    _conditioning_options,
    _link_options,
    _live_options,
    _playing,
    _recording_options,
)
from gnuradio.vblast._cli._experiment_options import check_range
from gnuradio.vblast._cli._recording_options import Input
from gnuradio.vblast._cli._summary import Report
from gnuradio.vblast._link.plumbing import BatchHandler, one_by_one
from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.stream import Stream
from gnuradio.vblast._wifi.channel_store import ChannelStore
from gnuradio.vblast._wifi.pcap_writer import PcapWriter
from gnuradio.vblast._wifi.plot import Plot
from gnuradio.vblast._wifi.summary import Summary
from gnuradio.vblast.vblast_python import _default_passes, wifi_rx

_BANDWIDTHS = (5, 10, 20, 40, 80, 160)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--pcap", type=Path, metavar="OUT", help="write the MPDUs; - is standard output")
    add("--bad-fcs", action="store_true", help="also write those that fail their FCS")
    add("--frequency", type=float, metavar="HZ", help="the centre, for the channel in the pcap")
    add("--save", type=Path, metavar="OUT.npz", help="write the channel matrix of each frame")
    add("--plot", type=Path, metavar="FILE", help="draw constellations, SINR and SNR")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--overwrite", action="store_true", help="replace existing output files")
    add(
        "--bandwidth",
        type=int,
        choices=_BANDWIDTHS,
        help="MHz to listen to, about the centre (default: the most that the sample rate holds)",
    )
    add("--method", default="osic", help="osic, zf-osic, mmse, zf or list (default: %(default)s)")
    add(
        "--passes",
        type=int,
        default=_default_passes,
        help="the most for a frame that fails; 1 turns refinement off (default: %(default)s)",
    )
    add(
        "--max-freq-offset",
        type=float,
        metavar="SPACINGS",
        help="the carrier offsets to search, either way, in steps of 312.5 kHz (default: 16)",
    )
    _live_options.add_arguments(parser)
    _recording_options.add_input_arguments(parser)


def _check_outputs(args: argparse.Namespace) -> None:
    taken = [os.path.realpath(path) for path in args.input if path != _files.STANDARD]
    for path in filter(None, (args.pcap, args.save, args.plot)):
        if os.path.realpath(path) in taken:
            raise ValueError(f"{path} is named twice; give each output a file of its own")
        taken.append(os.path.realpath(path))
        _files.check_output(path, args.overwrite)
    if args.plot:
        _charts.check_chart(args.plot, args.overwrite)


def _bandwidth(rate: float | None, chosen: int | None) -> int:
    if rate is None:
        if chosen is None:
            raise ValueError(
                "the recording does not say its rate; give --sample-rate, such as 20e6"
            )
        return chosen
    if chosen is None and rate in (5e6, 10e6):  # 802.11p
        return round(rate / 1e6)
    fitting = [width for width in _BANDWIDTHS if width * 1e6 <= rate * 1.001]
    if (chosen or 20) not in fitting:
        raise ValueError(
            f"the sample rate is {rate / 1e6:g} MS/s; listening to {chosen or 20} MHz needs at "
            "least as many. Check --sample-rate"
        )
    return chosen or fitting[-1]


def _open(args: argparse.Namespace, stack: contextlib.ExitStack) -> tuple[Input, int]:
    """The samples at the rate of the bandwidth to listen to."""
    samples = _recording_options.open_input(args)
    stack.callback(samples.close)
    rate = samples.sample_rate
    bandwidth = _bandwidth(rate, args.bandwidth)
    if rate and abs(rate / (bandwidth * 1e6) - 1) > 1e-5:  # less passes for a clock offset
        steps = conditioning.Conditioning(
            ratio=_conditioning_options.resampling_ratio(Fraction(bandwidth * 10**6), rate)
        )
        samples = _recording_options.conditioned(samples, steps)
        stack.callback(samples.close)
    return samples, bandwidth


def _findings(summary: Summary, bandwidth: int) -> list[str]:
    if summary.mpdus_good:
        return []
    if not summary.statuses:
        return [
            f"No Wi-Fi frame was found in {bandwidth} MHz. Check --sample-rate and --dtype, and "
            "that the channel is in the centre (--retune) and not mirrored (--conjugate)."
        ]
    if summary.refusals:
        return [f"No MPDU is good. Refused: {summary.refusal_words()}."]
    return ["Frames were found, but no MPDU has a good FCS. --plot shows their SNR and points."]


def run(args: argparse.Namespace) -> int:
    _live_options.check(args)
    check_range("--passes", args.passes, 1, 100)
    _check_outputs(args)
    piped = any(path and _files.is_standard_output(path) for path in (args.pcap, args.save))
    with contextlib.ExitStack() as stack:
        samples, bandwidth = _open(args, stack)
        streams, live = isinstance(samples, Stream), _live_options.begin(args, samples)
        receiver = wifi_rx(
            samples.n_antennas,
            bandwidth=bandwidth,
            method=args.method,
            passes=args.passes,
            bad_fcs=args.bad_fcs,
            threads=args.threads,
            live=live,
            max_freq_offset=args.max_freq_offset,
        )
        report = Report(sys.stderr if piped else sys.stdout, args.json, streams, args.live)
        summary = Summary(stack.enter_context(contextlib.closing(report)), bandwidth * 1e6)
        channels, plot, written, outlet = ChannelStore(), Plot(), [], None
        ports: dict[str, list[BatchHandler]] = {"frames": [summary.add], "pdus": []}
        if args.pcap:
            pcap = PcapWriter(args.pcap, args.frequency, args.overwrite, live)
            outlet = stack.enter_context(contextlib.closing(pcap.outlet))
            ports["pdus"].append(pcap.write)
            written.append(args.pcap)
        if args.save:
            ports["channel"] = [one_by_one(channels.add)]
            ports["pdus"].append(one_by_one(channels.add_mpdu))
        if args.plot:
            ports["symbols"] = [one_by_one(plot.add_symbols)]
            ports["frames"].append(one_by_one(plot.add_frame))
        try:
            with _link_options.log_on_stderr():
                failure = _playing.play(samples, receiver, ports, bandwidth * 1e6)
            if outlet:
                outlet.settle()
        except KeyboardInterrupt:
            if streams:  # which may have no other end
                report.losses = _live_options.losses(samples, receiver, outlet)
                summary.print([], written)
            raise
        report.losses = _live_options.losses(samples, receiver, outlet)
        if isinstance(samples, Stream) and not failure:
            _recording_options.finish(samples)

        if channels:
            channels.save(args.save, args.overwrite)
            written.append(args.save)
        if plot:
            with _charts.chart(args.plot, args.overwrite) as figure:
                plot.draw(figure, bandwidth * 1e6)
            written.append(args.plot)
        findings = [] if failure else _findings(summary, bandwidth)
        summary.print(findings, written)
    if failure:
        raise failure
    for finding in findings:
        print(f"gr_vblast wifi-rx: {finding}", file=sys.stderr)
    return 1 if findings else 0
