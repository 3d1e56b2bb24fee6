# SPDX-License-Identifier: GPL-3.0-or-later
"""Each antenna's received level reaches radiotap, as Wireshark reads it, and the results."""

import json
import shutil

import numpy as np
import pmt
import pytest
from scipy.signal import resample_poly

from gnuradio import gr, pdu, vblast
from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._qa import link, wifi

GAINS_DB = np.array([-12, 0, -25])
LEVELS = GAINS_DB + 20 * np.log10(0.125)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def signals_in(path):
    """For each packet: the signals, the antennas' numbers, and whether it is whole."""
    if not shutil.which("tshark"):
        _qa.unavailable("tshark is absent")
    fields = "radiotap.dbm_antsignal", "radiotap.antenna", "wlan.fcs.status", "_ws.malformed"
    options = [word for field in fields for word in ("-e", field)]
    options += ["-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    text = _qa.run_program("tshark", "-r", path, *options).stdout
    return [line.split("\t") for line in text.splitlines()]


def test_the_sink_adds_its_offset_within_radiotaps_range():
    graph, sink = gr.top_block(), vblast.wifi_pcap_sink("out.pcap", level_offset=-30.2)
    graph.msg_connect(pdu.pdu_remove(pmt.intern("none")), "pdus", sink, "in")
    for levels in [-20, -9.6], [-np.inf, 400, np.nan]:
        about = pmt.to_pmt({"level_dbfs": np.float32(levels), "time": 1.0})
        message = pmt.cons(about, pmt.init_u8vector(14, list(wifi.ack())))
        sink.to_basic_block()._post(pmt.intern("in"), message)
    _qa.run_until(graph, lambda: sink.packets_written() == 2)
    assert signals_in("out.pcap") == [
        ["-40,-50,-40", "0,1", "1", ""],
        ["127,-128,127,-128", "0,1,2", "1", ""],
    ]
    with pytest.raises(ValueError, match="level_offset is nan"):
        vblast.wifi_pcap_sink("other.pcap", level_offset=np.nan)


@pytest.mark.parametrize(("command", "up"), [("rx", 1), ("wifi-rx", 1), ("wifi-rx", 3)])
def test_the_commands_report_the_levels(capfd, command, up):
    rng = np.random.default_rng(0)
    if command == "rx":
        sent, options = link.transmit([rng.bytes(500)], 1), "--n-tx 1"
    else:
        mode = vblast.WifiMode("ht", 3)
        sent = vblast.WifiTransmitter(1).send(mode, [wifi.data_frame(rng, 500)])
        options = "--pcap out.pcap --level-offset=-40"
    heard = 10 ** (GAINS_DB[:, None] / 20) * resample_poly(sent, up, 1, axis=1)
    np.save("x.npy", wifi.with_noise(rng, heard, 1e-8).astype(np.complex64))
    line = f"{command} x.npy --sample-rate {20 * up}e6 --json --save out.npz {options}"
    assert _cli.main(line.split()) == 0
    (frame,) = json.loads(capfd.readouterr().out)["frames"]
    assert frame["level_dbfs"] == pytest.approx(LEVELS, abs=0.4)
    np.testing.assert_allclose(np.load("out.npz")["level_dbfs"], [frame["level_dbfs"]], atol=1e-3)
    if command == "wifi-rx":
        assert signals_in("out.pcap") == [["-58,-70,-58,-83", "0,1,2", "1", ""]]


if __name__ == "__main__":
    _qa.main(__file__)
