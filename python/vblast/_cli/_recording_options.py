# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that commands share for reading and writing recordings."""

from __future__ import annotations

import argparse
import contextlib
import re
from collections.abc import Iterator

from gnuradio import vblast
from gnuradio.vblast._recordings.checks import BadRecording
from gnuradio.vblast._recordings.sample_types import CHOICES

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
    "verify",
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
    try:
        yield
    except BadRecording as error:
        message = re.sub(r"`([\w=]+)`", lambda found: flags.get(found[1], found[0]), str(error))
        raise ValueError(message) from None


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        metavar="FILE",
        help="a SigMF, .npy, .mat or raw recording, or one file per antenna",
    )
    add = parser.add_argument_group("reading the recording").add_argument
    add("--dtype", metavar="TYPE", help=f"raw samples: {CHOICES} (default: the extension)")
    add("--n-antennas", type=int, metavar="N", help="antennas in raw files (default: one each)")
    add(
        "--variable",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="NAME,...",
        help="the arrays of a .mat file (default: the only complex one)",
    )
    add("--antenna-axis", type=int, choices=(0, 1), help="in .npy and .mat (default: the shorter)")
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
    add("--no-verify", dest="verify", action="store_false", help="skip SigMF's checksums")


def open_input(args: argparse.Namespace) -> vblast.Recording:
    options = {name: getattr(args, name) for name in _INPUT_OPTIONS}
    with _naming_flags(_INPUT_OPTIONS):
        return vblast.open_recording(args.input, **options)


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
