# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_vblast program."""

import os

from gnuradio import vblast
from gnuradio.vblast import _qa


def test_info_names_the_version_and_the_chosen_instruction_set():
    done = _qa.run_program("gr_vblast", "info", env={**os.environ, "VBLAST_ISA": "portable"})
    assert f"gr-vblast {vblast.__version__}" in done.stdout
    assert "Instruction set: portable" in done.stdout


def test_bad_input_gets_one_line():
    done = _qa.run_program("gr_vblast", "info", status=2, env={**os.environ, "VBLAST_ISA": "mmx"})
    assert done.stderr.startswith("gr_vblast info: VBLAST_ISA is 'mmx'")
    assert done.stderr.count("\n") == 1


if __name__ == "__main__":
    _qa.main(__file__)
