# SPDX-License-Identifier: GPL-3.0-or-later
"""Ethernet frames to and from 802.11 data frames, by RFC 1042 and IEEE 802.1H. There is no MAC."""

from __future__ import annotations

import re
import struct
from typing import Any

import pmt

from gnuradio import gr
from gnuradio.vblast._wifi import mac

_ETHERNET_HEADER = struct.Struct(">6s6sH")  # destination, source, and type or length
_FIRST_TYPE, _LONGEST_LLC = 0x0600, 1500
_LONGEST_MSDU = 2304
_SNAP, _BRIDGE_TUNNEL = bytes.fromhex("aaaa03000000"), bytes.fromhex("aaaa030000f8")
_TUNNELLED_TYPES = (0x80F3, 0x8137)  # AppleTalk's ARP and IPX, which also use SNAP on Ethernet
_NO_ACK, _AMSDU = 0x20, 0x80  # in the QoS control field
# Where the destination and the source lie, by the bits To DS and From DS.
_ADDRESSES = {0: (4, 10), mac.TO_DS: (16, 10), mac.FROM_DS: (4, 16), 3: (16, 24)}
_IN, _OUT, _FCS_OK = map(pmt.intern, ("in", "out", "fcs_ok"))


def _data_frame(ethernet: bytes, bssid: bytes, sequence: int) -> bytes:
    if len(ethernet) < _ETHERNET_HEADER.size:
        raise ValueError("it is shorter than an Ethernet header")
    destination, source, kind = _ETHERNET_HEADER.unpack_from(ethernet)
    body = ethernet[_ETHERNET_HEADER.size :]
    if kind >= _FIRST_TYPE:
        body = (_BRIDGE_TUNNEL if kind in _TUNNELLED_TYPES else _SNAP) + ethernet[12:]
    elif 0 < kind <= min(len(body), _LONGEST_LLC):
        body = body[:kind]
    else:
        raise ValueError("it is not an Ethernet frame; use TAP, not TUN")
    if len(body) > _LONGEST_MSDU:
        raise ValueError(f"it is too long; set the interface's MTU to {_LONGEST_MSDU - 8} or less")
    control = struct.pack("<HH", sequence % 4096 << 4, _NO_ACK)
    return bytes([mac.DATA | mac.QOS, 0, 0, 0]) + destination + source + bssid + control + body


def _ethernet_frame(frame: bytes) -> bytes | None:
    """None for a frame that carries no data."""
    if len(frame) < mac.SHORTEST_HEADER or frame[0] & (mac.TYPE | mac.NO_BODY) != mac.DATA:
        return None
    flags, body = frame[1], frame[mac.header_size(frame) :]
    destination, source = _ADDRESSES[flags & (mac.TO_DS | mac.FROM_DS)]
    if not body:
        raise ValueError("it has no body")
    if flags & mac.PROTECTED:
        raise ValueError("it is encrypted")
    if flags & mac.MORE_FRAGMENTS or frame[22] & 15:
        raise ValueError("it is a fragment")
    if frame[0] & mac.QOS and frame[max(24, source + 6)] & _AMSDU:
        raise ValueError("it is an A-MSDU")
    addresses = frame[destination : destination + 6] + frame[source : source + 6]
    kind = int.from_bytes(body[6:8], "big")
    if kind >= _FIRST_TYPE and (
        body.startswith(_BRIDGE_TUNNEL) or (body.startswith(_SNAP) and kind not in _TUNNELLED_TYPES)
    ):
        return addresses + body[6:]
    if len(body) > _LONGEST_LLC:
        raise ValueError("it has no EtherType, and is too long for a length field")
    return addresses + len(body).to_bytes(2, "big") + body


class _Converter(gr.basic_block):
    def __init__(self, name: str) -> None:
        super().__init__(name, None, None)
        self._n_dropped = 0
        self._causes: set[str] = set()
        self.message_port_register_in(_IN)
        self.message_port_register_out(_OUT)
        self.set_msg_handler(_IN, self._handle)

    def _convert(self, data: bytes, about: Any) -> bytes | None:
        raise NotImplementedError

    def _handle(self, pdu: Any) -> None:
        try:
            if not pmt.is_pair(pdu) or not pmt.is_u8vector(pmt.cdr(pdu)):
                raise ValueError("the message is not a PDU of bytes")
            about = pmt.car(pdu) if pmt.is_dict(pmt.car(pdu)) else pmt.make_dict()
            data = self._convert(bytes(pmt.u8vector_elements(pmt.cdr(pdu))), about)
        except ValueError as error:
            self._n_dropped += 1
            if str(error) not in self._causes:
                self._causes.add(str(error))
                gr.logger(self.name()).warn(f"a packet is dropped: {error}")
            return
        if data is not None:
            # wifi_tx takes a PDU with this key to end with an FCS.
            about = pmt.dict_delete(about, _FCS_OK)
            self.message_port_pub(_OUT, pmt.cons(about, pmt.init_u8vector(len(data), list(data))))

    def packets_dropped(self) -> int:
        return self._n_dropped


class wifi_from_ethernet(_Converter):
    """Turns the Ethernet frames on its port `in` into QoS Data frames, without an FCS, on `out`.

    They are addressed as in an ad hoc network whose identifier is `bssid`, and ask for no ACK.
    """

    def __init__(self, bssid: str = "02:00:00:00:00:00") -> None:
        if not re.fullmatch(r"[0-9a-fA-F]{2}([:-][0-9a-fA-F]{2}){5}", str(bssid)):
            raise ValueError(f"bssid is {bssid!r}; write it as in 02:00:00:00:00:00")
        super().__init__("wifi_from_ethernet")
        self._bssid = bytes.fromhex(re.sub("[:-]", "", bssid))
        self._sequence = 0

    def _convert(self, data: bytes, about: Any) -> bytes:
        frame = _data_frame(data, self._bssid, self._sequence)
        self._sequence += 1
        return frame


class wifi_to_ethernet(_Converter):
    """Turns the data frames on its port `in`, with or without an FCS, into Ethernet on `out`.

    Frames that carry no data are ignored. Those that are damaged, encrypted, fragments or A-MSDUs
    are dropped and counted.
    """

    def __init__(self) -> None:
        super().__init__("wifi_to_ethernet")

    def _convert(self, data: bytes, about: Any) -> bytes | None:
        if mac.has_good_fcs(data):
            return _ethernet_frame(data[: -mac.FCS_SIZE])
        if pmt.dict_has_key(about, _FCS_OK):
            raise ValueError("it fails its FCS")
        return _ethernet_frame(data)
