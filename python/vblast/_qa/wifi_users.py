# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws 802.11ax and multi-user frames at random, for the tests."""

import numpy as np

from gnuradio.vblast import WifiMode, WifiTransmitter, WifiUser, wifi_trigger
from gnuradio.vblast._qa import wifi

TRAININGS = [(1, 0.8), (2, 0.8), (4, 0.8), (2, 1.6), (4, 3.2)]
WHOLE = {20: 242, 40: 484, 80: 996, 160: 1992}


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def some_mpdus(rng, longest=400):
    return [wifi.data_frame(rng, rng.integers(42, longest)) for _ in range(rng.integers(1, 3))]


def any_mode(rng, kind="he", most_streams=4, dcm=True, **fixed):
    while True:
        drawn = {"streams": rng.integers(1, most_streams + 1), "ldpc": rng.random() < 0.5}
        if kind == "he":
            drawn["dcm"] = dcm and rng.random() < 0.4
        try:
            return WifiMode(kind, rng.integers(12), **drawn | fixed)
        except ValueError:
            pass


def any_shared(rng, trainings):
    ltf, guard_us = pick(rng, trainings)
    return {
        "ltf": ltf,
        "guard_us": guard_us,
        "stbc": int(rng.random() < 0.15),
        "midamble": pick(rng, [0, 0, 10, 20]),
        "bss_color": rng.integers(64),
        "extension_us": 4 * rng.integers(5),
    }


def any_units(rng, tones, index, width):
    """A random division of a resource unit, as (tones, index)."""
    if tones == 26 or rng.random() < (0.15 if tones == WHOLE[width] else 0.5):
        return [(tones, index)]
    half = {52: 26, 106: 52, 242: 106, 484: 242, 996: 484}[tones]
    channel = (index - 1) // (4 if tones == 52 else 1)
    first_26 = 9 * channel + 1 + (width == 80 and channel >= 2)
    first = first_26 + (0, 2, 5, 7)[(index - 1) % 4] if tones == 52 else 2 * index - 1
    middle = {242: [(26, first_26 + 4)], 996: [(26, 19)]}.get(tones, [])
    return any_units(rng, half, first, width) + middle + any_units(rng, half, first + 1, width)


def any_streams(rng):
    return pick(rng, [[1, 1], [2, 1], [1, 1, 1], [2, 2], [3, 1], [2, 1, 1], [1, 1, 1, 1]])


def any_he_users(rng, bandwidth, trainings):
    shared, users = any_shared(rng, trainings) | {"bandwidth": bandwidth}, []
    units = any_units(rng, WHOLE[bandwidth], 1, bandwidth)
    for tones, index in [unit for unit in units if rng.random() < 0.8] or units[:1]:
        is_shared = tones >= 106 and not shared["stbc"] and rng.random() < 0.6
        for streams in any_streams(rng) if is_shared else [None]:
            own = {"streams": streams, "dcm": False} if is_shared else {}
            mode = any_mode(rng, most_streams=2, ru_tones=tones, **shared, **own)
            mpdus = some_mpdus(rng, 40 + tones // 2)
            users.append(WifiUser(mode, mpdus, station=len(users) + 1, ru_index=index))
    return users


def exchange(users, gap_us=16):
    """The access point's antenna with its Trigger frame, and then each station's antennas."""
    trigger = wifi_trigger(users)
    first = WifiTransmitter(1).send(WifiMode("legacy"), [trigger])
    answers = [WifiTransmitter(user.mode.n_tx).send_response(trigger, user) for user in users]
    lead = first.shape[1] + 20 * gap_us
    first = np.pad(first, [(0, 0), (0, lead + answers[0].shape[1] - first.shape[1])])
    return [first, *(np.pad(answer, [(0, 0), (lead, 0)]) for answer in answers)]


def on_own_channels(rng, radios, n_rx, spread_hz=350):
    """Each radio within the standard's 0.4 microseconds, and within 3 dB."""
    heard, offset_hz = 0, rng.uniform(-1e5, 1e5)
    for radio in radios:
        own = np.roll(np.pad(radio, [(0, 0), (8, 8)]), rng.integers(-8, 9), axis=1)
        own *= 10 ** rng.uniform(-0.15, 0.15)
        heard += wifi.through_room(rng, own, n_rx, 20, offset_hz + spread_hz * rng.uniform(-1, 1))
    return heard


def in_a_row(frames, gap):
    return np.hstack([np.pad(frame, [(0, 0), (gap, 0)]) for frame in frames])
