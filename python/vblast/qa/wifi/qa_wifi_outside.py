# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms that other people's generators made: we receive them, and send the same."""

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import wifi

SOURCES = ["tgn", "grwifi", "grwifi-repaired", "libcrafter", "ni", "openwifi"]
REFUSALS = {"ni_greenfield_mcs00": "greenfield"}


def entries(source):
    found = {n: e for n, e in wifi.outside_waveforms().items() if n.startswith(source + "_")}
    assert found
    return found


def fault(name, entry, signal):
    got = wifi.receive(signal, bandwidth=entry["sample_rate"] // 10**6, bad_fcs=True)
    if len(got.frames) != 1:
        return got.statuses
    (frame,) = got.frames
    if name in REFUSALS:
        return None if frame.get("refusal") == REFUSALS[name] and not got.pdus else frame
    if name == "ni_he80":  # the index lists nothing of it, so its own FCS has to vouch for it
        return None if (frame["status"], frame["format"]) == ("good", "he") else frame
    (listed,) = entry["frames"]
    mode = wifi.mode_of(listed)
    keys = "format", "mcs", "streams", "bandwidth", "short_guard", "ldpc", "stbc"
    right = (
        [mpdu.hex() for mpdu in got.mpdus] == listed["mpdus"]
        and [about["fcs_ok"] for about, _ in got.pdus] == listed["fcs_ok"]
        and all(frame[key] == getattr(mode, key) for key in keys)
        and frame["n_symbols"] == listed["data_symbols"]
        and frame["legacy_length"] == listed["lsig_length"]
    )
    return None if right else frame


def test_all_the_waveforms_are_tried():
    assert sum(len(entries(source)) for source in SOURCES) == len(wifi.outside_waveforms()) == 152


@pytest.mark.parametrize("source", SOURCES)
def test_they_decode_as_they_are(source):
    faults = {name: fault(name, entry, entry["signal"]) for name, entry in entries(source).items()}
    assert {name: found for name, found in faults.items() if found is not None} == {}


@pytest.mark.parametrize("source", SOURCES)
def test_they_decode_through_a_room_with_offsets_and_noise(source):
    rng, faults = np.random.default_rng(15), {}
    for name, entry in entries(source).items():
        sent, bandwidth = entry["signal"], entry["sample_rate"] // 10**6
        sent = wifi.with_clock_offset(sent, rng.uniform(-40, 40))
        heard = wifi.through_room(rng, sent, len(sent) + 1, bandwidth, rng.uniform(-230e3, 230e3))
        power = np.mean(np.abs(heard[:, np.abs(heard[0]) > 0.01 * np.abs(heard).max()]) ** 2)
        faults[name] = fault(name, entry, wifi.with_noise(rng, heard, power * 10**-3.5))
    assert {name: found for name, found in faults.items() if found is not None} == {}


def test_one_antenna_takes_the_space_time_code_of_one_stream():
    rng, tried = np.random.default_rng(1), 0
    for name, entry in wifi.outside_waveforms().items():
        if "stbc2" in name:
            heard = wifi.through_room(rng, entry["signal"], 1, entry["sample_rate"] // 10**6)
            assert fault(name, entry, wifi.with_noise(rng, heard, np.var(heard) * 1e-4)) is None
            tried += 1
    assert tried >= 10


def worst_carrier_error_db(entry):
    """Over all symbols, chains and carriers, against the mean power of a carrier in use."""
    (listed,) = entry["frames"]
    mode, bandwidth = wifi.mode_of(listed), listed["bandwidth_mhz"]
    ours = vblast.WifiTransmitter(entry["chains"], bandwidth=bandwidth).send(
        mode,
        [bytes.fromhex(mpdu) for mpdu in listed["mpdus"]],
        seed=int(listed["scrambler_first7"][::-1], 2),
    )
    theirs = entry["signal"][:, listed["start"] : listed["end"]]
    assert ours.shape == theirs.shape
    n, step = bandwidth * 16 // 5, 4 * bandwidth
    data_step = step * 9 // 10 if mode.short_guard else step
    data = ours.shape[1] - listed["data_symbols"] * data_step
    ends = [*range(step, data + 1, step), *range(data + data_step, ours.shape[1] + 1, data_step)]
    windows = np.add.outer(ends, np.arange(-n - 1, -1))  # clear of a generator's windowing
    a, b = np.fft.fft(ours[:, windows]), np.fft.fft(theirs[:, windows])
    a *= np.linalg.norm(b) / np.linalg.norm(a)
    return 10 * np.log10(np.max(np.abs(a - b) ** 2) / np.mean(np.abs(b) ** 2) + 1e-20)


def test_the_transmitter_matches_the_task_groups_generator():
    errors = {name: worst_carrier_error_db(entry) for name, entry in entries("tgn").items()}
    assert {name: error for name, error in errors.items() if not error < -40} == {}


if __name__ == "__main__":
    _qa.main(__file__)
