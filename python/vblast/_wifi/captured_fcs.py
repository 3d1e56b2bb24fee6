# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives captured frames the ending that they had on the air: no padding, and an FCS.

A frame that ends with its own CRC settles the matter, whatever its flags say. Any other is either
damaged or without an FCS, and the frames from the same interface with the same flag tell which.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from gnuradio.vblast._wifi import mac
from gnuradio.vblast._wifi.captured import Packet, Tally
from gnuradio.vblast._wifi.radiotap import with_fcs

POLICIES = ("auto", "add", "replace", "keep")
_PLACEHOLDERS = (b"\x00" * mac.FCS_SIZE, b"\xff" * mac.FCS_SIZE)
_TOO_MANY_FOR_CHANCE = 3  # frames that fail unflagged, where none passes

_FAILED = "it failed its FCS when it was captured, and is sent with a bad one"
_PASSES = "it is flagged as damaged, but its FCS is right, so it is sent as a good frame"
_REMARKS = {
    "keep": "it fails its FCS, and is sent so; --fcs add or --fcs replace gives it a good one",
    "replace": "its FCS is a placeholder, and is replaced by a good one; --fcs keep leaves it",
    "add": "it does not end with its FCS, so a good one is added; if it is damaged, use "
    "--fcs keep, and if it ends with a dummy, --fcs replace",
}


def _without_padding(frame: bytes, n_trailing: int) -> bytes:
    """Drivers pad a header to four bytes, though some only if a body follows."""
    if len(frame) < mac.SHORTEST_HEADER:
        return frame
    size = mac.header_size(frame)
    body = size + -size % 4
    return frame[:size] + frame[body:] if len(frame) >= body + n_trailing else frame


def _proven(frame: bytes) -> bytes | None:
    """The frame, with its padding out if need be, if that ends with a good FCS."""
    if mac.has_good_fcs(frame):
        return frame
    unpadded = _without_padding(frame, mac.FCS_SIZE)
    return unpadded if len(unpadded) < len(frame) and mac.has_good_fcs(unpadded) else None


def _trailers(frames: Sequence[bytes]) -> set[int]:
    """The bytes after the headers of ACK and CTS frames, which have no body."""
    return {len(frame) - mac.SHORTEST_HEADER for frame in frames if frame[0] in (mac.CTS, mac.ACK)}


def _policy_for(frames: Sequence[bytes], n_good: int, has_fcs: bool) -> str:
    """For the `frames` that neither pass nor are flagged as damaged, beside `n_good` that pass."""
    if n_good > len(frames):
        return "keep"
    trailers = _trailers(frames)
    has_room = has_fcs or mac.FCS_SIZE in trailers
    if has_room and frames and all(frame.endswith(_PLACEHOLDERS) for frame in frames):
        return "replace"
    lacks = 0 in trailers or (not trailers and len(frames) >= _TOO_MANY_FOR_CHANCE)
    return "keep" if has_fcs and (n_good or not lacks) else "add"


def _settle_alike(packets: Sequence[Packet], asked: str, remarks: Tally) -> None:
    has_fcs, rest = packets[0].has_fcs, []
    for packet in packets:
        if proven := _proven(packet.mpdu):
            packet.mpdu = proven
            if packet.failed:
                remarks.add(packet.number, _PASSES)
        else:
            rest.append(packet)
    n_good = len(packets) - len(rest)
    unflagged = [packet.mpdu for packet in rest if not packet.failed]
    policy = _policy_for(unflagged, n_good, has_fcs) if asked == "auto" else asked
    signs_of_fcs = has_fcs or n_good > 0 or mac.FCS_SIZE in _trailers(unflagged)
    is_news = policy == "keep" or (asked == "auto" and signs_of_fcs)

    for packet in rest:
        frame = packet.mpdu
        if packet.padded:
            frame = _without_padding(frame, 0 if policy == "add" else mac.FCS_SIZE)
        if packet.failed:
            inverse = bytes(byte ^ 0xFF for byte in with_fcs(frame)[-mac.FCS_SIZE :])
            packet.mpdu = frame + inverse if policy == "add" else frame
            remarks.add(packet.number, _FAILED)
            continue
        if policy == "replace" and len(frame) > mac.FCS_SIZE:
            frame = frame[: -mac.FCS_SIZE]
        packet.mpdu = frame if policy == "keep" else with_fcs(frame)
        if is_news:
            remarks.add(packet.number, _REMARKS[policy])


def settle(packets: Sequence[Packet], policy: str, remarks: Tally) -> None:
    """Changes each `mpdu`. The `policy` is for those that neither pass nor are flagged as bad."""
    groups = defaultdict(list)
    for packet in packets:
        groups[packet.interface, packet.has_fcs].append(packet)
    for alike in groups.values():
        _settle_alike(alike, policy, remarks)
