# SPDX-License-Identifier: GPL-3.0-or-later
"""Send the 802.11 frames of a pcap file as a/g/p/n/ac/ax waveforms, into a recording.

Each goes in the mode that its radio header gives, or at 6 Mb/s, unless a mode is chosen for all.
Packets that cannot be sent are skipped and counted.
There is no MAC: nothing is sensed, acknowledged or repeated.
"""

from __future__ import annotations

import argparse
import math
import os
import shutil
import sys
import warnings
from pathlib import Path

from gnuradio import gr
from gnuradio.vblast import _files
from gnuradio.vblast._cli import _link_options, _recording_options, _wifi_options
from gnuradio.vblast._cli._experiment_options import check_range
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._recordings import outputs
from gnuradio.vblast._wifi import captured_fcs, replay
from gnuradio.vblast._wifi.captured import Account, Packet
from gnuradio.vblast._wifi.pcap_reader import read_packets
from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter, _default_tx_level

_MOST_CAUSES_IN_ERROR = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pcap", metavar="IN.pcap", help="pcap or pcapng, also compressed; - is standard input")
    add("output", metavar="OUT", help="the recording to write; - is standard output")
    add("--n-tx", type=int, choices=(1, 2, 3, 4), help="antennas (default: as the frames need)")
    add(
        "--primary",
        type=int,
        choices=range(8),
        default=0,
        help="the 20 MHz channel of frames narrower than the sample rate, from 0 for the lowest",
    )
    add("--gap", type=float, default=16, metavar="US", help="of silence around frames (16)")
    add("--keep-timing", action="store_true", help="space the frames as the pcap's times do")
    add(
        "--max-gap", type=float, metavar="US", help="with --keep-timing, from one start to the next"
    )
    add(
        "--fcs",
        choices=captured_fcs.POLICIES,
        default="auto",
        help="for frames that do not end with a good FCS: add one, replace their last four bytes, "
        "or keep them as they are (default: judge by the flags and the other frames)",
    )
    add("--level", type=float, default=_default_tx_level, help="RMS per antenna (%(default)s)")
    add(
        "--window-ns",
        type=int,
        default=0,
        metavar="NS",
        help="fade each symbol into the next; 100 meets the spectral mask (0)",
    )
    add("--overwrite", action="store_true", help="replace existing output files")
    group = parser.add_argument_group("one mode for all frames")
    group.add_argument("--format", choices=_wifi_options.FORMATS, help="(ht)")
    group.add_argument("--mcs", type=int, metavar="N", help=_wifi_options.MCS_HELP + " (0)")
    _wifi_options.add_mode_arguments(group)
    group.add_argument("--aggregate", type=int, metavar="N", help="the most MPDUs in a frame (1)")
    _recording_options.add_output_arguments(parser)


def _input_name(args: argparse.Namespace) -> str:
    return "standard input" if args.pcap == _files.STANDARD else str(args.pcap)


def _read(args: argparse.Namespace, account: Account) -> list[Packet]:
    piped = args.pcap == _files.STANDARD
    if not piped and os.path.realpath(args.pcap) == os.path.realpath(args.output):
        raise ValueError(f"{args.output} is the input itself; choose another name")
    with open(os.dup(0) if piped else args.pcap, "rb") as file:
        return read_packets(file, _input_name(args), account, args.fcs)


def _chosen_mode(args: argparse.Namespace) -> WifiMode | None:
    options = _wifi_options.given(args)
    if options or args.format or args.mcs is not None or args.aggregate is not None:
        kind = args.format or ("legacy" if args.bandwidth in (5, 10) else "ht")
        return WifiMode(kind, _wifi_options.check_mcs(args.mcs or 0), **options)
    return None


def _check_options(args: argparse.Namespace) -> None:
    check_range("--gap", args.gap, 0, 100_000)
    check_range("--window-ns", args.window_ns, 0, 400)
    if args.max_gap is not None:
        check_range("--max-gap", args.max_gap, 1, 10**12)
        if not args.keep_timing:
            raise ValueError("--max-gap needs --keep-timing")
    if args.aggregate is not None:
        most = 1 if args.format == "legacy" else replay.MOST_IN_AMPDU
        check_range("--aggregate", args.aggregate, 1, most)
    if args.sample_rate is not None and args.sample_rate / 1e6 not in _wifi_options.BANDWIDTHS:
        rates = "5e6, 10e6, 20e6, 40e6, 80e6 or 160e6"
        raise ValueError(f"--sample-rate is {args.sample_rate:g}; it must be {rates}")


def _check_any(args: argparse.Namespace, sendable: list[replay.Sendable], account: Account) -> None:
    if not sendable:
        causes = ". ".join(account.skipped.lines()[:_MOST_CAUSES_IN_ERROR]) or "it has no packets"
        raise ValueError(f"{_input_name(args)} has nothing to send: {causes}")


def _check_room(args: argparse.Namespace, n_tx: int, n_samples: int) -> None:
    """A minute of capture is ten gigabytes of samples, and a clock that was set can span years."""
    target = Path(args.output)
    is_stream = _files.is_standard_output(target) or (target.exists() and not target.is_file())
    if is_stream or not target.parent.is_dir():
        return
    try:
        needed = n_samples * n_tx * outputs.choose_type(target, args.dtype).size
    except ValueError:  # the sink refuses it, in the words of the flags
        return
    free = shutil.disk_usage(target.parent).free
    if needed > free:
        raise ValueError(
            f"the pcap spans {n_samples / args.sample_rate:,.1f} s, which takes "
            f"{needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free; "
            "shorten its pauses with --max-gap"
        )


def _report(
    args: argparse.Namespace, account: Account, paths: list[Path], counts: dict[str, int]
) -> None:
    for line in [f"skipped {line}" for line in account.skipped.lines()] + account.remarks.lines():
        warnings.warn(f"{_input_name(args)}: {line}", stacklevel=1)
    if account.skipped.total():
        counts = counts | {"skipped": account.skipped.total()}
    piped = _files.is_standard_output(args.output)
    names = "standard output" if piped else ", ".join(path.name for path in paths)
    print(
        f"Wrote {names} at {args.sample_rate / 1e6:g} MS/s. "
        + ", ".join(f"{name}: {count}" for name, count in counts.items()),
        file=sys.stderr if piped else sys.stdout,
    )


def run(args: argparse.Namespace) -> int:
    _check_options(args)
    chosen, account = _chosen_mode(args), Account()
    packets = _read(args, account)
    sendable = (
        [(packet, chosen) for packet in packets]
        if chosen
        else replay.in_captured_modes(packets, account)
    )
    _check_any(args, sendable, account)
    args.sample_rate = args.sample_rate or max(mode.bandwidth for _, mode in sendable) * 1e6
    bandwidth = round(args.sample_rate / 1e6)
    n_tx = args.n_tx or max(mode.n_tx for _, mode in sendable)
    tx = WifiTransmitter(
        n_tx, bandwidth=bandwidth, primary=args.primary, level=args.level, window_ns=args.window_ns
    )
    if chosen:
        tx.check(chosen)
    sendable = replay.that_fit(tx, sendable, account.skipped)
    _check_any(args, sendable, account)
    aggregate = args.aggregate or (1 if chosen else None)
    frames = list(replay.frames(tx, sendable, aggregate, args.keep_timing))
    starts = None
    if args.keep_timing:
        max_step = math.inf if args.max_gap is None else args.max_gap / 1e6
        starts = replay.captured_starts(frames, bandwidth, max_step, account.remarks)
        _check_room(args, n_tx, max(starts))

    with _link_options.log_on_stderr():
        gap = round(args.gap * bandwidth)
        waveforms = replay.waveforms(tx, n_tx, frames, starts, gap, account.remarks)
        source = plumbing.FrameSource(waveforms, n_tx, 0)
        sink = _recording_options.make_sink(args, n_tx, "Made by gr_vblast wifi-tx, not received")
        graph = gr.top_block()
        plumbing.connect_antennas(graph, source, sink, n_tx)
        source.on_error = sink.discard
        plumbing.run(graph, source, sink, abort=sink.discard)
    counts = {"Antennas": n_tx, "frames": len(frames), "MPDUs": len(sendable)}
    _report(args, account, sink.paths, counts)
    return 0
