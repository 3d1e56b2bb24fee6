# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file as MIMO-OFDM frames, into a recording.

The file is cut into numbered packets, and the last is marked, so `rx` can tell what is missing.
"""

from __future__ import annotations

import argparse
import itertools
import os
import sys

from gnuradio import gr, vblast
from gnuradio.vblast import _files
from gnuradio.vblast._cli import _link_options, _recording_options
from gnuradio.vblast._link import plumbing
from gnuradio.vblast.vblast_python import _default_tx_level

_MAX_FRAMES = 1 << 24  # that the header can number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("payload", metavar="PAYLOAD", help="the file to send; - is standard input")
    parser.add_argument(
        "output", metavar="OUT", help="the recording to write; - is standard output"
    )
    _link_options.add_frame_arguments(parser, "what the frames carry (default: qpsk)")
    add = parser.add_argument
    add("--packet-len", type=int, metavar="BYTES", help="per frame, to 65535 (default: 1500)")
    add("--gap", type=int, default=0, metavar="SAMPLES", help="of silence after each frame")
    add(
        "--level",
        type=float,
        default=_default_tx_level,
        help="RMS per antenna (default: %(default)s)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace existing output files")
    _recording_options.add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    frame_format = _link_options.chosen_format(args)
    if not 0 <= args.gap < 2**31:
        raise ValueError(f"--gap is {args.gap}; give a number of samples from 0 to 4194304")
    constellation = args.constellation or "qpsk"
    tx = vblast.mimo_ofdm_tx(
        frame_format.n_tx,
        frame_format=frame_format,
        constellation=constellation,
        code_rate=args.rate,
        ldpc=args.ldpc,
        length_key=plumbing.LENGTH_KEY,
        n_symbols=args.n_symbols,
        level=args.level,
        gap=args.gap,
    )
    longest = tx.max_packet_len()
    packet_len = args.packet_len
    if packet_len is None:
        packet_len = 1500 if frame_format.header else longest
    if not 1 <= packet_len <= longest:
        raise ValueError(f"--packet-len is {packet_len}; a frame takes 1 to {longest} bytes")

    piped = args.payload == _files.STANDARD
    with open(os.dup(0) if piped else args.payload, "rb") as payload, _link_options.log_on_stderr():
        first = payload.read(packet_len)
        if not first:
            raise ValueError(
                f"{'standard input' if piped else args.payload} is empty; there is nothing to send"
            )
        if os.fstat(payload.fileno()).st_size > packet_len * _MAX_FRAMES:
            raise ValueError(
                f"{args.payload} needs over {_MAX_FRAMES:,} frames; raise --packet-len"
            )
        standard = _files.is_standard_output(args.output)
        exists = not standard and os.path.exists(args.output)
        if exists and os.path.samestat(os.fstat(payload.fileno()), os.stat(args.output)):
            raise ValueError(f"{args.output} is the payload itself; choose another name")
        source = plumbing.PacketSource(
            itertools.chain([first], iter(lambda: payload.read(packet_len), b""))
        )
        rate = args.rate if frame_format.code else "none"
        about = (
            f"{frame_format.n_tx} streams, {constellation}, code rate {rate}" + " LDPC" * args.ldpc
        )
        sink = _recording_options.make_sink(
            args, frame_format.n_tx, f"Made by gr_vblast tx, not received: {about}"
        )
        graph = gr.top_block()
        graph.connect(source, tx)
        plumbing.connect_antennas(graph, tx, sink, frame_format.n_tx)
        source.on_error = sink.discard
        plumbing.run(graph, source, sink, abort=sink.discard)
    names = "standard output" if standard else ", ".join(path.name for path in sink.paths)
    kind = sink._contents.sample_type.name.removesuffix("_le").replace("ci", "sc")
    print(
        f"{tx.frames_sent()} frames ({about}) in {names}, as {kind}",
        file=sys.stderr if standard else sys.stdout,
    )
    return 0
