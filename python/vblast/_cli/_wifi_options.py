# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a Wi-Fi mode that `wifi-tx` and `ber` share."""

from __future__ import annotations

import argparse
from typing import Any

from gnuradio.vblast._wifi.channels import BANDWIDTHS

HE_NAMES = ("guard_us", "ltf", "dcm", "midamble", "extended_range", "ru_tones", "bss_color")
NAMES = ("streams", "bandwidth", "short_guard", "ldpc", "stbc", *HE_NAMES)
FORMATS = ("legacy", "ht", "vht", "he")
MCS_HELP = "legacy: 0 to 7, for 6 to 54 Mb/s; ht: 0 to 31; vht: 0 to 9; he: 0 to 11"


def add_mode_arguments(group: Any) -> None:
    add = group.add_argument
    add("--streams", type=int, choices=(1, 2, 3, 4), help="of vht and he (1)")
    add("--bandwidth", type=int, choices=BANDWIDTHS, help="MHz (20)")
    add("--short-guard", action="store_true", default=None, help="of 400 ns")
    add("--ldpc", action="store_true", default=None, help="in place of the convolutional code")
    add("--stbc", type=int, choices=(0, 1, 2), help="the streams to space-time code (0)")
    add("--guard-us", type=float, choices=(0.8, 1.6, 3.2), help="of he (0.8)")
    add("--ltf", type=int, choices=(1, 2, 4), help="the size of he's training (2, or 4 with 3.2)")
    add("--dcm", action="store_true", default=None, help="he's dual carrier modulation")
    add("--midamble", type=int, choices=(10, 20), help="he's symbols between midambles (none)")
    add("--extended-range", action="store_true", default=None, help="HE ER SU")
    add("--ru-tones", type=int, choices=(106, 242), help="with --extended-range (242)")
    add("--bss-color", type=int, choices=range(64), metavar="N", help="of he, 0 to 63 (0)")


def given(args: argparse.Namespace) -> dict[str, Any]:
    """Arguments for a WifiMode."""
    return {name: getattr(args, name) for name in NAMES if getattr(args, name) is not None}


def check_mcs(mcs: int) -> int:
    if not 0 <= mcs <= 31:
        raise ValueError(f"--mcs is {mcs}; the ranges are {MCS_HELP}")
    return mcs
