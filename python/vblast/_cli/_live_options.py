# SPDX-License-Identifier: GPL-3.0-or-later
"""`--live` and `--threads` of `rx` and `wifi-rx`, and the counts of what `--live` leaves out."""

from __future__ import annotations

import argparse
import warnings
from typing import Any

from gnuradio.vblast._cli._experiment_options import check_range
from gnuradio.vblast._cli._recording_options import Input
from gnuradio.vblast._link.outlets import Outlet
from gnuradio.vblast._recordings.stream import Stream


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--threads", type=int, metavar="N", help="that decode frames (default: all usable cores)")
    add(
        "--live",
        action="store_true",
        help="never hold the input pipe up; skip what there is no time for, and count it",
    )


def check(args: argparse.Namespace) -> None:
    if args.threads is not None:
        check_range("--threads", args.threads, 1, 64)


def begin(args: argparse.Namespace, samples: Input) -> bool:
    """Whether the run is live. If so, the pipes are read from now on whatever else waits."""
    if not args.live:
        return False
    if not isinstance(samples, Stream):
        warnings.warn("--live is for a pipe of raw samples; decoding everything", stacklevel=1)
        return False
    samples.never_wait()
    return True


def losses(samples: Input, receiver: Any, outlet: Outlet | None) -> dict[str, int]:
    """The samples skipped include those that were lost before they reached the receiver."""
    n_lost = round(samples.n_skipped * samples.ratio) if isinstance(samples, Stream) else 0
    return {
        "frames_skipped": receiver.frames_skipped(),
        "samples_skipped": receiver.samples_skipped() + n_lost,
        "frames_unrefined": receiver.frames_unrefined(),
        "packets_dropped": outlet.n_dropped if outlet else 0,
    }
