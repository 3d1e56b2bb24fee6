# SPDX-License-Identifier: GPL-3.0-or-later
"""Print versions, the instruction set and where the module is."""

from __future__ import annotations

import argparse
import platform
import sys
from pathlib import Path

import numpy as np

from gnuradio import gr, vblast


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "VBLAST_ISA in the environment chooses another instruction set."


def run(args: argparse.Namespace) -> int:
    print(f"gr-vblast {vblast.__version__} in {Path(vblast.__file__).parent}")
    print(f"GNU Radio {gr.version()} in {gr.prefix()}")
    print(f"Python {platform.python_version()} ({sys.executable}), NumPy {np.__version__}")
    available = ", ".join(vblast.instruction_sets())
    print(f"Instruction set: {vblast.instruction_set()} (available: {available})")
    return 0
