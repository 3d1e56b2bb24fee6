# SPDX-License-Identifier: GPL-3.0-or-later
"""Radiotap's fields HE and HE-MU, in both directions. See radiotap.org."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

HE, HE_MU = 23, 24

_KINDS = ("su", "er", "mu", "tb")
_GUARDS = (0.8, 1.6, 3.2)
_LTF_SIZES = (0, 1, 2, 4)
_WIDTHS = (20, 40, 80, 160)
_UNITS = (26, 52, 106, 242, 484, 996, 1992)  # their codes follow those of the widths
# The "known" bits of the first two words.
_COLOR, _BEAM_CHANGE, _MCS, _DCM, _CODING, _STBC = 0x4, 0x8, 0x20, 0x40, 0x80, 0x200
_DIRECTION, _EXTRA, _REUSE, _STATION, _SIZE, _DOPPLER = 0x10, 0x100, 0x400, 0x800, 0x4000, 0x8000
_GUARD, _N_LTF, _PADDING, _BEAMFORMED, _AMBIGUITY, _TXOP = 0x2, 0x4, 0x8, 0x10, 0x20, 0x40
_PERIOD, _UNIT_INDEX = 0x80, 0x4000

AS_SINGLE_USER = "it came in a frame with several users, and is sent in one of its own"


def _he(about: Mapping[str, Any]) -> tuple[int, ...]:
    kind = about["ppdu"]
    is_single = kind in ("su", "er")
    first = _COLOR | _DIRECTION | _MCS | _DCM | _CODING | _EXTRA | _STBC | _REUSE | _SIZE | _DOPPLER
    first |= _KINDS.index(kind) | _BEAM_CHANGE * is_single | _STATION * (kind == "mu")
    second = _GUARD | _N_LTF | _PADDING | _AMBIGUITY | _TXOP | _PERIOD * (about["midamble"] > 0)
    second |= _BEAMFORMED if is_single else _UNIT_INDEX | (about["ru_index"] - 1) << 8
    rate = about["bss_color"] | about.get("beam_change", 0) << 6 | about["uplink"] << 7
    rate |= about["mcs"] << 8 | about["dcm"] << 12 | about["ldpc"] << 13
    rate |= about["ldpc_extra"] << 14 | about["stbc"] << 15
    station = about["spatial_reuse"] | (about["station"] << 4 if kind == "mu" else 0)
    size = len(_WIDTHS) + _UNITS.index(about["ru_tones"])
    if is_single and about["ru_tones"] != 106:
        size = _WIDTHS.index(max(about["bandwidth"], 20))
    shape = size | _GUARDS.index(about["guard_us"]) << 4 | _LTF_SIZES.index(about["ltf"]) << 6
    shape |= about["ltf_symbols"] // 2 << 8 | about["padding_factor"] % 4 << 12
    shape |= (not about["smoothing"]) << 14 | about["pe_disambiguity"] << 15
    rest = about["streams"] + about["stbc"] | (about["midamble"] > 0) << 4
    rest |= about["txop"] << 8 | (about["midamble"] == 20) << 15
    return first, second, rate, station, shape, rest


def _he_mu(about: Mapping[str, Any]) -> tuple[int, ...]:
    """What HE-SIG-B has for all users. The 20 MHz channels take the content channels in turn."""
    codes = [int(code) for code in about["ru_allocation"]]
    count = about["signal_symbols"] if codes else about["n_users"]
    first = about["signal_mcs"] | about["signal_dcm"] << 5 | 0xC050
    first |= 0x100 * (len(codes) > 0) | 0x200 * (len(codes) > 1)
    second = _WIDTHS.index(max(about["bandwidth"], 20)) | 0x4 | (not codes) << 3
    second |= (min(count, 16) - 1) << 4
    codes += [0] * (8 - len(codes))
    return first, second, *codes[0::2], *codes[1::2]


def fields(about: Mapping[str, Any]) -> dict[int, tuple[int, ...]]:
    """For the metadata of an MPDU."""
    return {HE: _he(about)} | ({HE_MU: _he_mu(about)} if about["ppdu"] == "mu" else {})


def mode_of(words: Sequence[int]) -> tuple[dict[str, Any], str]:
    """The arguments of a WifiMode, and a remark if the frame will not be sent as it came."""
    first, second, rate, _, shape, rest = words
    kind, size = _KINDS[first & 3], shape & 15 if first & _SIZE else 0
    stbc = rate >> 15 if first & _STBC else 0
    guard = _GUARDS[min(shape >> 4 & 3, 2)] if second & _GUARD else 0.8
    mode: dict[str, Any] = {
        "format": "he",
        "mcs": rate >> 8 & 15 if first & _MCS else 0,
        "streams": max((rest & 15) - stbc, 1),
        "bandwidth": _WIDTHS[size if size < len(_WIDTHS) else min(max(size - 7, 0), 3)],
        "stbc": stbc,
        "guard_us": guard,
        "dcm": bool(first & _DCM and rate >> 12 & 1),
        "bss_color": rate & 63 if first & _COLOR else 0,
        "midamble": 10 << (rest >> 15) if first & _DOPPLER and rest & 0x10 else 0,
    }
    mode["ldpc"] = bool(first & _CODING and rate >> 13 & 1) or mode["mcs"] > 9 or size in (1, 2, 3)
    if kind in ("mu", "tb"):
        return mode, AS_SINGLE_USER
    mode["ltf"] = _LTF_SIZES[shape >> 6 & 3] if second & _GUARD else 0
    if kind == "er":
        mode |= {"extended_range": True, "ru_tones": 106 if size == 6 else 242}
    return mode, ""
