# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that commands share for reading and writing recordings."""

from __future__ import annotations

import argparse
import contextlib
import re
import warnings
from collections.abc import Iterator

from gnuradio import vblast
from gnuradio.vblast._cli import _conditioning_options
from gnuradio.vblast._recordings import stream
from gnuradio.vblast._recordings.checks import MAX_SAMPLE_RATE, BadRecording
from gnuradio.vblast._recordings.opening import Plan
from gnuradio.vblast._recordings.sample_types import CHOICES

Input = vblast.Recording | stream.Stream

_INPUT_OPTIONS = (
    "dtype",
    "n_antennas",
    "variable",
    "antenna_axis",
    "antennas",
    "start",
    "count",
    "delays",
    "sample_rate",
    "frequency",
    "verify",
    "planar",
    "header_bytes",
)
_OUTPUT_OPTIONS = ("dtype", "sample_rate", "frequency", "per_antenna", "overwrite")


def _integers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,2,3") from None


@contextlib.contextmanager
def _naming_flags(options: tuple[str, ...]) -> Iterator[None]:
    """Errors name keyword arguments; a command's user needs to see its flags."""
    flags = {option: "--" + option.replace("_", "-") for option in options}
    flags["verify=False"] = "--no-verify"

    def reworded(text: object) -> str:
        return re.sub(r"`([\w=]+)`", lambda found: flags.get(found[1], found[0]), str(text))

    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except BadRecording as error:
        raise ValueError(reworded(error)) from None
    for warning in caught:
        warnings.warn(reworded(warning.message), warning.category, stacklevel=1)


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        metavar="FILE",
        help="a SigMF, .npy, .mat, HDF5, WAV, File Meta Sink, CSV or raw recording, or one file "
        "per antenna; - is standard input",
    )
    add = parser.add_argument_group("reading the recording").add_argument
    add("--dtype", metavar="TYPE", help=f"raw samples: {CHOICES} (default: the extension)")
    add("--n-antennas", type=int, metavar="N", help="antennas in raw files (default: one each)")
    add("--planar", action="store_true", help="a raw file holds one antenna after another")
    add("--header-bytes", type=int, default=0, metavar="N", help="to skip before raw samples")
    add(
        "--variable",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="NAME,...",
        help="the arrays of a .mat or HDF5 file; I+Q joins two (default: the only complex one)",
    )
    add("--antenna-axis", type=int, choices=(0, 1), help="in an array (default: the shorter)")
    add("--antennas", type=_integers, metavar="I,J,...", help="those to use, counted from 0")
    add("--start", type=int, default=0, metavar="N", help="the first sample to use")
    add("--count", type=int, metavar="N", help="the most samples to use")
    add(
        "--delays",
        type=_integers,
        metavar="D,D,...",
        help="samples by which to delay each antenna in use; --delays=-3,0 advances the first",
    )
    add("--sample-rate", type=float, metavar="HZ", help="in place of what the recording says")
    add("--frequency", type=float, metavar="HZ", help="the centre, in place of the recording's")
    add("--no-verify", dest="verify", action="store_false", help="skip SigMF's checksums")
    _conditioning_options.add_arguments(parser)


def open_input(args: argparse.Namespace) -> Input:
    """The samples as they were recorded."""
    if args.frequency is not None and not 0 <= args.frequency <= MAX_SAMPLE_RATE:
        raise ValueError(f"--frequency is {args.frequency:g}; give it in Hz, such as 2412e6")
    with _naming_flags(_INPUT_OPTIONS):
        plan = Plan(args.input, **{name: getattr(args, name) for name in _INPUT_OPTIONS})
        return stream.open_input(plan)


def finish(samples: stream.Stream) -> vblast.Recording:
    """What a stream has kept, after the checks that need its length."""
    with _naming_flags(_INPUT_OPTIONS):
        return samples.finish()


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """The command itself declares `output` and `--overwrite`."""
    add = parser.add_argument_group(
        "writing the recording",
        "The extension picks the format: .sigmf-meta, .sigmf-collection, .sigmf, .npy, or raw.",
    ).add_argument
    add("--dtype", metavar="TYPE", help=f"{CHOICES} (default: the extension, or cf32)")
    add("--per-antenna", action="store_true", help="write NAME.00.EXT, NAME.01.EXT and so on")
    add("--sample-rate", type=float, metavar="HZ", help="noted in SigMF metadata")
    add("--frequency", type=float, metavar="HZ", help="the centre, noted in SigMF metadata")


def make_sink(
    args: argparse.Namespace, n_antennas: int, description: str | None
) -> vblast.recording_sink:
    options = {name: getattr(args, name) for name in _OUTPUT_OPTIONS}
    with _naming_flags(_OUTPUT_OPTIONS):
        return vblast.recording_sink(args.output, n_antennas, description=description, **options)
