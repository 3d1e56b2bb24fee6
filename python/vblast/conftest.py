# SPDX-License-Identifier: GPL-3.0-or-later
import pytest

from gnuradio import vblast


@pytest.fixture(params=vblast.instruction_sets())
def _every_instruction_set(request, monkeypatch):
    monkeypatch.setenv("VBLAST_ISA", request.param)
