# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that bring a recording to the signal's own rate and frequency."""

from __future__ import annotations

import argparse
import warnings
from fractions import Fraction

from gnuradio.vblast._recordings.conditioning import MAX_RATIO, Conditioning, ratio_near

_MAX_NOTCHES = 16
# Over all antennas. Each takes five blocks, and each block a thread and a shared memory segment.
_MAX_NOTCH_FILTERS = 128


def _rate_or_ratio(text: str) -> Fraction:
    try:
        numerator, _, denominator = text.partition("/")
        value = Fraction(repr(float(numerator))) / Fraction(repr(float(denominator or 1)))
    except (ValueError, ZeroDivisionError):
        value = Fraction(0)
    if value <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate such as 20e6, or a ratio as 4/5")
    return value


def _frequencies(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 1e6,-2.5e6") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "mending the recording",
        "In this order. A frequency F is from the centre: in Hz, or as a fraction of the sample "
        "rate if that is not known. Write a negative one as --retune=-2e6.",
    ).add_argument
    add("--notch", type=_frequencies, default=[], metavar="F,...", help="take out steady tones")
    add("--conjugate", action="store_true", help="mirror the spectrum, for swapped I and Q")
    add("--retune", type=float, default=0, metavar="F", help="move the signal at F to the centre")
    add(
        "--resample",
        type=_rate_or_ratio,
        metavar="HZ|RATIO",
        help="to the signal's own rate, such as 20e6, or by new over old, such as 4/5",
    )


def _cycles(flag: str, frequency: float, rate: float | None) -> float:
    if abs(frequency) <= (rate or 1) / 2:
        return frequency / (rate or 1)
    if rate:
        raise ValueError(f"{flag} is {frequency:g}; keep it within ±{rate / 2:g} Hz, half the rate")
    raise ValueError(f"{flag} is {frequency:g}; for Hz give --sample-rate, or keep it within ±0.5")


def _resampling_ratio(wanted: Fraction, rate: float | None) -> Fraction:
    if wanted > MAX_RATIO:
        if not rate:
            raise ValueError("--resample to a rate in Hz needs the recording's; give --sample-rate")
        wanted /= Fraction(rate)
    if not Fraction(1, MAX_RATIO) <= wanted <= MAX_RATIO:
        raise ValueError(f"--resample may change the rate by {MAX_RATIO} times at most")
    ratio = ratio_near(wanted)
    error = float(ratio / wanted - 1) * 1e6
    if abs(error) > 1:
        warnings.warn(f"--resample uses {ratio}, which is {error:+.0f} ppm off", stacklevel=1)
    return ratio


def chosen(args: argparse.Namespace, rate: float | None, n_antennas: int) -> Conditioning:
    most = min(_MAX_NOTCHES, _MAX_NOTCH_FILTERS // n_antennas)
    if len(args.notch) > most:
        raise ValueError(
            f"--notch has {len(args.notch)} frequencies; give {most} at most for {n_antennas} "
            "antenna(s)"
        )
    return Conditioning(
        tuple(_cycles("--notch", frequency, rate) for frequency in args.notch),
        args.conjugate,
        _cycles("--retune", args.retune, rate),
        _resampling_ratio(args.resample or Fraction(1), rate),
    )
