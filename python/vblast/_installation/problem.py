# SPDX-License-Identifier: GPL-3.0-or-later
"""What a failed check reports."""

from typing import NamedTuple

REINSTALL = "Build gr-vblast again, in an empty build folder, and install it."


class Problem(NamedTuple):
    cause: str
    remedy: str
