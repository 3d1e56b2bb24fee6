# SPDX-License-Identifier: GPL-3.0-or-later
"""Print versions, the instruction set and paths, and check the installation."""

from gnuradio.vblast._installation import add_arguments as add_arguments
from gnuradio.vblast._installation import run as run
