# SPDX-License-Identifier: GPL-3.0-or-later
"""Ethernet in and out of Wi-Fi data frames."""

import shutil
import struct

import pmt
import pytest

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._wifi.pcap_writer import PcapWriter
from gnuradio.vblast._wifi.radiotap import with_fcs

A, B, C, D = (bytes([2, 0, 0, 0, 0, n]) for n in (1, 2, 3, 4))
SNAP = bytes.fromhex("aaaa03000000")
ARP = bytes.fromhex("0806 0001 0800 0604 0001") + B + bytes([10, 0, 0, 2, *[0] * 6, 10, 0, 0, 1])
LAST = A + B + b"\x88\xb5last"


def convert(block, messages):
    """What comes out, as (metadata, bytes), up to the output that ends with "last"."""
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, "out", store, "store")
    for about, data in messages:
        vector = pmt.init_u8vector(len(data), list(data))
        block.to_basic_block()._post(pmt.intern("in"), pmt.cons(pmt.to_pmt(about), vector))

    def stored():
        pdus = [store.get_message(n) for n in range(store.num_messages())]
        return [(pmt.to_python(pmt.car(p)), bytes(pmt.to_python(pmt.cdr(p)))) for p in pdus]

    _qa.run_until(graph, lambda: any(data.endswith(b"last") for _, data in stored()))
    return stored()[:-1]


def test_ethernet_there_and_back(tmp_path):
    llc = b"\x42\x42\x03" + bytes(35)
    frames = [A + B + ARP, A + B + b"\x80\xf3" + bytes(28), A + B + struct.pack(">H", 38) + llc]
    unusable = [b"short", A + B + b"\x00\x50" + bytes(9), A + B + b"\x08\x00" + bytes(2297)]
    padded = [*frames[:2], frames[2] + bytes(8)]
    wrap = vblast.wifi_from_ethernet("02-00-00-00-00-03")
    sent = convert(
        wrap, [({"fcs_ok": True, "tx_time": 2.0}, f) for f in [*unusable, *padded, LAST]]
    )
    assert wrap.packets_dropped() == 3
    assert [about for about, _ in sent] == [{"tx_time": 2.0}] * 3

    if not shutil.which("tshark"):
        _qa.unavailable("tshark is absent")
    writer = PcapWriter(tmp_path / "x.pcap", None, 0, overwrite=False, live=False)
    writer.write({"payload": memoryview(with_fcs(data))} for _, data in sent)
    writer.outlet.close()
    fields = ["wlan.da", "wlan.sa", "wlan.bssid", "wlan.seq", "wlan.qos.ack", "llc.oui"]
    options = [word for field in [*fields, "frame.protocols"] for word in ("-e", field)]
    shown = _qa.run_program("tshark", "-r", tmp_path / "x.pcap", "-T", "fields", *options).stdout
    addresses = [address.hex(":") for address in (A, B, C)]
    assert [
        line.replace("radiotap:wlan_radio:", "").split("\t") for line in shown.splitlines()
    ] == [
        [*addresses, "0", "0x0001", "0", "wlan:llc:arp"],
        [*addresses, "1", "0x0001", "248", "wlan:llc:aarp"],
        [*addresses, "2", "0x0001", "", "wlan:llc:stp"],
    ]

    last = None, b"\x08\0\0\0" + A + B + C + b"\0\0" + SNAP + LAST[12:]
    with_and_without = [*sent, *(({"fcs_ok": True}, with_fcs(data)) for _, data in sent), last]
    assert [data for _, data in convert(vblast.wifi_to_ethernet(), with_and_without)] == frames * 2


def test_every_kind_of_data_frame():
    def frame(control, rest=b"\0\0", body=SNAP + ARP):
        return {"fcs_ok": True}, with_fcs(
            bytes.fromhex(control) + b"\0\0" + A + B + C + rest + body
        )

    carried = {
        A + B: frame("0800"),
        C + B: frame("8801", bytes(4)),
        A + C: frame("8882", bytes(8)),
        C + D: frame("8803", b"\0\0" + D + b"\0\0"),
    }
    ignored = [frame("8000"), frame("4801", body=b""), (None, with_fcs(b"\xd4\0\0\0" + A))]
    dropped = [
        frame("0840"),
        frame("0804"),
        frame("0800", b"\x01\0"),
        frame("8800", b"\0\0\x80\0"),
        frame("8803", b"\0\0" + D + b"\x80\0"),
        ({"fcs_ok": False}, frame("0800")[1][:-1] + b"?"),
        (None, b"\x88\x03" + bytes(20)),
    ]
    unwrap = vblast.wifi_to_ethernet()
    last = frame("0800", body=SNAP + LAST[12:])
    found = convert(unwrap, [*ignored, *dropped, *carried.values(), last])
    assert [data for _, data in found] == [addresses + ARP for addresses in carried]
    assert unwrap.packets_dropped() == len(dropped)


def test_bad_arguments():
    with pytest.raises(ValueError, match="bssid is 'home'"):
        vblast.wifi_from_ethernet("home")
    with pytest.raises(ValueError, match=r"10\.0\.0\.300"):
        vblast.NetworkNamespace("tun0", "10.0.0.300/24")


if __name__ == "__main__":
    _qa.main(__file__)
