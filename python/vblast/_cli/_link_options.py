# SPDX-License-Identifier: GPL-3.0-or-later
"""What `tx` and `rx` share."""

from __future__ import annotations

import argparse
from contextlib import AbstractContextManager

from gnuradio import vblast
from gnuradio.vblast import _files
from gnuradio.vblast._link.presets import PRESETS


def add_frame_arguments(parser: argparse.ArgumentParser, title: str) -> None:
    parser.add_argument(
        "--n-tx", type=int, metavar="M", help="streams (default: the format's, or 2)"
    )
    parser.add_argument(
        "--format",
        default="default",
        metavar="NAME|FILE",
        help=f"the frame format: {', '.join(PRESETS)} or a YAML file (default: %(default)s)",
    )
    add = parser.add_argument_group(title).add_argument
    add(
        "--constellation",
        metavar="C",
        help="bpsk, qpsk, qam16, qam64, qam256 or qam1024; or one for each antenna, as "
        "qam64,none,qpsk",
    )
    add(
        "--rate",
        default="1/2",
        metavar="R",
        help="1/2, 2/3, 3/4, 5/6 or none (default: %(default)s)",
    )
    add("--ldpc", action="store_true", help="LDPC in place of the convolutional code")
    add("--n-symbols", type=int, default=0, metavar="N", help="data symbols, if there is no header")


def chosen_format(args: argparse.Namespace) -> vblast.FrameFormat:
    frame_format = vblast.frame_format(args.format, args.n_tx)
    if frame_format.header and args.n_symbols:
        raise ValueError(f"the format {args.format} has a header; leave out --n-symbols")
    if not frame_format.header and not (args.constellation and args.n_symbols):
        raise ValueError(
            f"the format {args.format} has no header; give --constellation and --n-symbols"
        )
    if args.ldpc and args.rate == "none":
        raise ValueError("--ldpc does not go with --rate none")
    if not 0 <= args.n_symbols < 2**31:
        raise ValueError(f"--n-symbols is {args.n_symbols}; give the data symbols in one frame")
    return frame_format


def log_on_stderr() -> AbstractContextManager[None]:
    """GNU Radio logs to standard output, where a script expects only our results."""
    return _files.printing_to_stderr()
