# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that `ber` and `flops` share."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Sequence
from pathlib import Path

from gnuradio.vblast._carrier_channels import Channel, Measured, Multipath, Rayleigh

_DELAY_PROFILE = tuple(0.5**tap for tap in range(8))


def add_channel_options(parser: argparse.ArgumentParser, kinds: str) -> None:
    group = parser.add_argument_group("channel")
    group.add_argument(
        "--channel", help=f"{kinds}, or a .npy file of complex [packet, subcarrier, rx, tx]"
    )
    group.add_argument(
        "--delay-profile",
        type=float,
        nargs="+",
        metavar="POWER",
        help="multipath: each sample-spaced tap's power (8 taps, each half the one before)",
    )
    group.add_argument("--carriers", type=int, metavar="N", help="multipath: FFT length (64)")


def check_range(option: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{option} is {value}; it must be from {low:,} to {high:,}")


def refuse(args: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    """Raises ValueError if one of these options, which would have no effect, was given."""
    for name in names:
        if getattr(args, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


def chosen_channel(args: argparse.Namespace, default: str) -> Channel:
    kind = args.channel
    if kind is None:
        kind = "multipath" if args.delay_profile else default
    if kind != "multipath":
        refuse(args, ["delay_profile", "carriers"], "needs --channel multipath")
        if kind == "rayleigh":
            return Rayleigh()
        if not Path(kind).is_file():
            raise ValueError(f"--channel {kind!r} is not rayleigh, multipath or a file")
        return Measured(Path(kind).absolute())
    profile = tuple(args.delay_profile or _DELAY_PROFILE)
    if not (min(profile) >= 0 and 0 < sum(profile) < math.inf):
        raise ValueError("--delay-profile takes linear powers: finite, none negative, not all 0")
    n_carriers = 64 if args.carriers is None else args.carriers
    check_range(f"--carriers, for {len(profile)} taps,", n_carriers, len(profile), 32768)
    return Multipath(profile, n_carriers)


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,4})(?:[xX×]([0-9]{1,4}))?", text)
    if not match:
        raise ValueError(f"--size is {text!r}; write streams x antennas, as 2x4, or 4 for 4x4")
    n_tx, n_rx = int(match[1]), int(match[2] or match[1])
    if not 1 <= n_tx <= n_rx <= 128:
        raise ValueError(f"--size is {text}; it needs 1 <= streams <= antennas <= 128")
    return n_tx, n_rx


def chosen_sizes(
    given: Sequence[str] | None, default: Sequence[str], channel: Channel
) -> list[tuple[int, int]]:
    """Each `(n_tx, n_rx)` once. A measured channel has a size of its own."""
    if not isinstance(channel, Measured):
        return list(dict.fromkeys(map(_size, given or default)))
    n_rx, n_tx = channel.packets.shape[2:]
    if n_tx > n_rx:
        raise ValueError(f"{channel.path} has {n_tx} streams for {n_rx} antennas; rx comes first")
    if any(_size(text) != (n_tx, n_rx) for text in given or []):
        raise ValueError(f"{channel.path} holds {n_tx}x{n_rx} channels; leave out --size")
    return [(n_tx, n_rx)]
