# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples for radios, against stand-ins. No device is opened or searched for."""

import runpy

import pytest

import gnuradio
from gnuradio import soapy, uhd
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link, radios


@pytest.fixture
def air(monkeypatch):
    air = radios.Air()
    monkeypatch.setattr(gnuradio, "uhd", radios.uhd(uhd, air))
    monkeypatch.setattr(gnuradio, "soapy", radios.soapy(soapy, air))
    return air


def build(name, tmp_path):
    (tmp_path / name).mkdir()
    program = _qa.compile_grc(_qa.ROOT / "examples" / f"{name}.grc", tmp_path / name)
    return runpy.run_path(str(program))[name]()


@pytest.mark.parametrize(
    "names", [["uhd_tx", "uhd_rx"], ["uhd_loopback"], ["soapy_loopback"]], ids=str
)
def test_frames_cross_the_air(air, tmp_path, names):
    *senders, listener = (build(name, tmp_path) for name in names)
    for sender in senders:
        _qa.run_flowgraph(sender)
    heard = link.listen(listener, listener.rx, "pdus")
    assert heard.packets == [bytes(range(250)) * 4] * radios.N_BURSTS
    if "uhd" in names[0]:
        times = [sum(pdu["rx_time"]) for pdu in heard.pdus]
        assert times == pytest.approx([3 + 0.05 * i for i in range(radios.N_BURSTS)], abs=1e-7)
        gains = {key: value for key, value in air.calls.items() if "gain" in key[0]}
        assert set(gains) == {("set_normalized_gain", 0), ("set_normalized_gain", 1)}
        assert all(0.3 <= gain <= 0.8 for gain in gains.values())


if __name__ == "__main__":
    _qa.main(__file__)
