# SPDX-License-Identifier: GPL-3.0-or-later
"""Send the 802.11 frames of a pcap file as a/g/n/ac waveforms, into a recording.

Each goes in the mode that its radiotap header gives, or at 6 Mb/s, unless a mode is chosen for all.
There is no MAC: the frames follow one another, and nothing is sensed, acknowledged or repeated.
"""

from __future__ import annotations

import argparse
import itertools
import os
import sys
from collections.abc import Iterator

import numpy as np

from gnuradio import gr
from gnuradio.vblast import _files
from gnuradio.vblast._cli import _link_options, _recording_options, _wifi_options
from gnuradio.vblast._cli._experiment_options import check_range
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._wifi.pcap_reader import read_packets
from gnuradio.vblast._wifi.radiotap_reader import Packet
from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter, _default_tx_level

_MOST_IN_AMPDU = 64


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pcap", metavar="IN.pcap", help="pcap or pcapng; - is standard input")
    add("output", metavar="OUT", help="the recording to write; - is standard output")
    add("--n-tx", type=int, choices=(1, 2, 3, 4), help="antennas (default: as the frames need)")
    add(
        "--primary",
        type=int,
        choices=(0, 1, 2, 3),
        default=0,
        help="the 20 MHz channel of frames narrower than the sample rate, from 0 for the lowest",
    )
    add("--gap", type=float, default=16, metavar="US", help="of silence around frames (16)")
    add("--level", type=float, default=_default_tx_level, help="RMS per antenna (%(default)s)")
    add("--overwrite", action="store_true", help="replace existing output files")
    group = parser.add_argument_group("one mode for all frames")
    group.add_argument("--format", choices=_wifi_options.FORMATS, help="(ht)")
    group.add_argument("--mcs", type=int, metavar="N", help=_wifi_options.MCS_HELP + " (0)")
    _wifi_options.add_mode_arguments(group)
    group.add_argument("--aggregate", type=int, metavar="N", help="the most MPDUs in a frame (1)")
    _recording_options.add_output_arguments(parser)


def _read(args: argparse.Namespace) -> list[Packet]:
    piped = args.pcap == _files.STANDARD
    name = "standard input" if piped else args.pcap
    if not piped and os.path.realpath(args.pcap) == os.path.realpath(args.output):
        raise ValueError(f"{args.output} is the input itself; choose another name")
    with open(os.dup(0) if piped else args.pcap, "rb") as file:
        packets = read_packets(file, name)
    if not packets:
        raise ValueError(f"{name} has no packets; there is nothing to send")
    return packets


def _chosen_mode(args: argparse.Namespace) -> WifiMode | None:
    options = _wifi_options.given(args)
    if options or args.format or args.mcs is not None or args.aggregate is not None:
        return WifiMode(args.format or "ht", _wifi_options.check_mcs(args.mcs or 0), **options)
    return None


def _captured_modes(packets: list[Packet]) -> list[WifiMode]:
    modes = []
    for number, packet in enumerate(packets, 1):
        try:
            modes.append(WifiMode(**packet.mode or {"format": "legacy"}))
        except ValueError as error:
            raise ValueError(f"packet {number}: {error}. Choose a mode with --mcs") from None
    return modes


def _frames(
    tx: WifiTransmitter, packets: list[Packet], modes: list[WifiMode], aggregate: int | None
) -> Iterator[tuple[WifiMode, list[bytes]]]:
    """Packets that came in one A-MPDU stay together, as far as they fit."""
    first = 0
    while first < len(packets):
        mode, ampdu = modes[first], packets[first].ampdu
        end = min(first + (aggregate or (1 if ampdu is None else _MOST_IN_AMPDU)), len(packets))
        mpdus = []
        for index in range(first, end):
            if not aggregate and (packets[index].ampdu, modes[index]) != (ampdu, mode):
                break
            mpdus.append(packets[index].mpdu)
        try:
            tx.check(mode)
            count = tx.count_fitting(mode, mpdus)
            if count == 0:
                tx.send(mode, mpdus[:1])  # which says why
        except ValueError as error:
            raise ValueError(f"packet {first + 1}: {error}") from None
        yield mode, mpdus[:count]
        first += count


def run(args: argparse.Namespace) -> int:
    check_range("--gap", args.gap, 0, 100_000)
    if args.aggregate is not None:
        check_range(
            "--aggregate", args.aggregate, 1, 1 if args.format == "legacy" else _MOST_IN_AMPDU
        )
    if args.sample_rate not in (None, 20e6, 40e6, 80e6):
        raise ValueError(f"--sample-rate is {args.sample_rate:g}; it must be 20e6, 40e6 or 80e6")
    chosen = _chosen_mode(args)
    packets = _read(args)
    modes = [chosen] * len(packets) if chosen else _captured_modes(packets)
    args.sample_rate = args.sample_rate or max(mode.bandwidth for mode in modes) * 1e6
    bandwidth = round(args.sample_rate / 1e6)
    n_tx = args.n_tx or max(mode.n_tx for mode in modes)
    tx = WifiTransmitter(n_tx, bandwidth=bandwidth, primary=args.primary, level=args.level)
    frames = list(_frames(tx, packets, modes, args.aggregate or (1 if chosen else None)))

    with _link_options.log_on_stderr():
        silence = [np.zeros((n_tx, 0), np.complex64)]
        waveforms = itertools.chain(silence, itertools.starmap(tx.send, frames))
        source = plumbing.FrameSource(waveforms, n_tx, round(args.gap * bandwidth))
        sink = _recording_options.make_sink(args, n_tx, "Made by gr_vblast wifi-tx, not received")
        graph = gr.top_block()
        plumbing.connect_antennas(graph, source, sink, n_tx)
        source.on_error = sink.discard
        plumbing.run(graph, source, sink, abort=sink.discard)
    piped = _files.is_standard_output(args.output)
    names = "standard output" if piped else ", ".join(path.name for path in sink.paths)
    print(
        f"Wrote {names} at {bandwidth} MS/s. "
        f"Antennas: {n_tx}, frames: {len(frames)}, MPDUs: {len(packets)}",
        file=sys.stderr if piped else sys.stdout,
    )
    return 0
