# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11ax and multi-user 802.11ac that other people's generators made."""

import numpy as np
import pytest

from gnuradio.vblast import WifiMode, WifiTransmitter, WifiUser, _qa
from gnuradio.vblast._qa import wifi

SOURCES = ["libcrafter", "libcrafter-extended", "signallab-repaired", "ni", "zonelin", "grwifi"]
KINDS = {"HE SU": "su", "HE ER SU": "er", "HE MU": "mu", "HE TB": "tb", "VHT MU": "mu"}
FRAME_KEYS = {
    "bandwidth": "bandwidth_mhz",
    "legacy_length": "lsig_length",
    "n_symbols": "data_symbols",
    "bss_color": "bss_color",
    "guard_us": "guard_us",
    "ltf": "ltf_size",
    "midamble": "midamble_period",
}
USER_KEYS = {key: key for key in ("mcs", "streams", "first_stream", "ru_tones", "ru_index", "dcm")}
USER_KEYS |= {"station": "sta_id", "length": "psdu_length", "position": "user_position"}


def entries(source):
    found = wifi.outside_waveforms("wifi_ax")
    return {name: entry for name, entry in found.items() if name.startswith(source + "_")}


def senders(entry):
    """Each radio's antennas, with a Trigger frame put in front where the file leaves it out."""
    signal, last = entry["signal"], entry["frames"][-1]
    if "trigger_frame" in last:
        trigger = WifiTransmitter(1).send(
            WifiMode("legacy"), [bytes.fromhex(last["trigger_frame"])]
        )
        trigger = np.pad(trigger, [(0, 0), (200, 120)]) * np.abs(signal).max()
        return [np.pad(trigger, [(0, 0), (0, signal.shape[1])]), np.hstack([0 * trigger, signal])]
    if last["format"] == "HE TB":
        return [signal[:1], *(signal[user["chains"]] for user in last["users"])]
    return [signal]


def fault(entry, signal):
    listed = entry["frames"][-1]
    got = wifi.receive(signal, bandwidth=entry["sample_rate"] // 10**6, bad_fcs=True)
    if "dsss" in entry["file"]:
        return got.statuses or None
    if listed["format"] == "EHT MU":
        return None if [f.get("refusal") for f in got.frames] == ["802.11be"] else got.frames
    if got.statuses != ["good"] * (1 + (listed["format"] == "HE TB")):
        return got.statuses
    expected = [
        (
            {ours: listed[theirs] for ours, theirs in FRAME_KEYS.items() if theirs in listed}
            | {ours: user[theirs] for ours, theirs in USER_KEYS.items() if theirs in user}
            | {"ppdu": KINDS[listed["format"]], "ldpc": user["coding"] == "LDPC"},
            mpdu,
        )
        for user in listed["users"]
        for mpdu in user["mpdus"]
    ]
    pdus = [pdu for pdu in got.pdus if pdu[0]["frame"] == len(got.frames) - 1]
    if [mpdu.hex() for _, mpdu in pdus] != [mpdu for _, mpdu in expected]:
        return "other MPDUs"
    pairs = zip(pdus, expected, strict=True)
    wrong = [key for (got, _), (due, _) in pairs for key in due if got.get(key) != due[key]]
    return wrong or None


def faults(source, heard):
    found = {name: fault(entry, heard(entry)) for name, entry in entries(source).items()}
    return {name: own for name, own in found.items() if own is not None}


def test_all_the_waveforms_are_tried():
    assert sum(len(entries(source)) for source in SOURCES) == 84


@pytest.mark.parametrize("source", SOURCES)
def test_they_decode_as_they_are(source):
    assert faults(source, lambda entry: np.vstack(senders(entry))) == {}


def through_the_air(rng, entry, snr_db=40):
    """Stations keep within the standard's 350 Hz and 0.4 microseconds, and within 6 dB."""
    radios, bandwidth = senders(entry), entry["sample_rate"] // 10**6
    n_rx = min(sum(len(radio) for radio in radios), 4) + 1
    offset_hz, ppm = rng.uniform(-200e3, 200e3), rng.uniform(-20, 20)
    heard = 0
    for radio in radios:
        own = np.roll(radio, rng.integers(-8, 9), axis=1) * 10 ** rng.uniform(-0.15, 0.15)
        heard += wifi.through_room(rng, own, n_rx, bandwidth, offset_hz + rng.uniform(-350, 350))
    heard = wifi.with_clock_offset(heard, ppm)
    power = np.mean(np.abs(heard[:, np.abs(heard[0]) > 0.01 * np.abs(heard).max()]) ** 2)
    return wifi.with_noise(rng, heard, power * 10 ** (-snr_db / 10))


@pytest.mark.parametrize("source", SOURCES)
def test_they_decode_through_a_room_with_each_station_on_its_own(source):
    rng = np.random.default_rng(26)
    assert faults(source, lambda entry: through_the_air(rng, entry)) == {}


def test_a_trigger_based_frame_without_its_trigger_is_named():
    (entry,) = (e for name, e in entries("signallab-repaired").items() if "tb20" in name)
    (frame,) = wifi.receive(entry["signal"]).frames
    assert (frame["refusal"], frame["ppdu"], frame["bss_color"]) == ("no trigger", "tb", 1)


def delimiter(length, is_last):
    word, crc = is_last | length >> 12 << 2 | (length & 0xFFF) << 4, 0xFF
    for i in range(16):
        crc = crc >> 1 ^ (0xE0 if (crc ^ word >> i) & 1 else 0)
    return word.to_bytes(2, "little") + bytes([crc ^ 0xFF, 0x4E])


def user_of(entry, listed, user):
    """With the PSDU as its generator pads it. The transmitter adds the last few bytes itself."""
    mpdus = [bytes.fromhex(mpdu) for mpdu in user["mpdus"]]
    filler = b"\xc7" if "libcrafter" in entry["source"] else b"\0"
    psdu = b"".join(delimiter(len(m), len(mpdus) == 1) + m + filler * (-len(m) % 4) for m in mpdus)
    common = {"streams": user["streams"], "bandwidth": listed["bandwidth_mhz"]}
    if listed["format"] == "VHT MU":
        return WifiUser(WifiMode("vht", user["mcs"], **common), mpdus)
    if user["coding"] == "LDPC" or not listed["ldpc_extra_segment"]:
        psdu += delimiter(0, True) * ((user["psdu_length"] - len(psdu)) // 4)
        psdu += b"\xa5" * (user["psdu_length"] - len(psdu))
    mode = WifiMode(
        "he",
        user["mcs"],
        ldpc=user["coding"] == "LDPC",
        stbc=int(listed["stbc"]),
        guard_us=listed["guard_us"],
        ltf=listed["ltf_size"],
        dcm=user["dcm"],
        midamble=listed["midamble_period"],
        extended_range=listed["format"] == "HE ER SU",
        ru_tones=user["ru_tones"],
        bss_color=listed["bss_color"],
        extension_us=listed["pe_us"],
        **common,
    )
    psdu = psdu[: user["psdu_length"]]
    return WifiUser(mode, psdu=psdu, station=user.get("sta_id", 0), ru_index=user["ru_index"])


def ours_and_theirs(entry):
    listed = entry["frames"][-1]
    theirs = entry["signal"][:, listed["start"] : listed["end"]]
    users = [user_of(entry, listed, user) for user in listed["users"]]
    seeds = [int(user["scrambler_first7"][::-1], 2) for user in listed["users"]]
    tx = WifiTransmitter(min(len(theirs), 4), bandwidth=listed["bandwidth_mhz"])
    if listed["format"] == "HE TB":
        trigger = bytes.fromhex(entry["frames"][0]["mpdus"][0])
        for user, seed, its in zip(users, seeds, listed["users"], strict=True):
            tx = WifiTransmitter(len(its["chains"]))
            yield tx.send_response(trigger, user, seed=seed), theirs[its["chains"]]
    elif listed["format"].endswith("MU"):
        signal = {"signal_mcs": listed.get("sigb_mcs", 0), "signal_dcm": listed.get("sigb_dcm", 0)}
        yield tx.send_users(users, seed=seeds[0], **signal), theirs
    else:
        yield tx.send_user(users[0], seed=seeds[0]), theirs


def he_windows(entry, n_chains):
    """The end and the length of each symbol to compare, in tenths of a microsecond.

    The standard leaves open the padding bits, which reach the last parity bits, and the filler
    bit of MCS 0 with DCM. All files but one have other settings in HE-SIG-A, and libcrafter sends
    the fields before HE-STF on one antenna.
    """
    listed = entry["frames"][-1]
    kind, guard = listed["format"], round(10 * listed["guard_us"])
    signal_a = 4 if kind == "HE ER SU" else 2
    ends = 40 * np.arange(1, 7 + signal_a + listed.get("sigb_symbols", 0))
    kept = [
        i for i in range(len(ends)) if "ni_su80_mcs07" in entry["file"] or not 6 <= i < 6 + signal_a
    ]
    windows = [(ends[i], 32) for i in kept if n_chains == 1]
    windows.append((ends[-1] + (80 if kind == "HE TB" else 40), 32))
    n_open = max(
        (1100 if user["coding"] == "LDPC" else 48)
        * listed["data_symbols"]
        // (8 * user["psdu_length"])
        for user in listed["users"]
    )
    if any((u["mcs"], u["dcm"], u["coding"]) == (0, True, "BCC") for u in listed["users"]):
        n_open = listed["data_symbols"]
    for symbol in range(max(listed["data_symbols"] - n_open - 2 - listed["stbc"], 0) or 1):
        if symbol % (listed["midamble_period"] or 1000) == 0:
            for _ in range(listed["ltf_symbols"]):
                size = 32 * listed["ltf_size"]
                windows.append((windows[-1][0] + guard + size, size))
        if symbol + n_open + 1 < listed["data_symbols"]:
            windows.append((windows[-1][0] + guard + 128, 128))
    return windows


def worst_carrier_error_db(ours, theirs, windows, bandwidth):
    """Of the carriers in use, and of all empty ones together, against a carrier's mean power."""
    assert ours.shape == theirs.shape

    def spectra(signal):
        spans = ((end * bandwidth // 10, size * bandwidth // 10) for end, size in windows)
        early = min(size for _, size in windows) * bandwidth // 80  # clear of any windowing
        parts = [signal[:, end - size - early : end - early] for end, size in spans]
        return np.hstack([np.fft.fft(part, norm="ortho") for part in parts])

    a, b = spectra(ours), spectra(theirs)
    a *= np.linalg.norm(b) / np.linalg.norm(a)
    errors = np.abs(a - b) ** 2 / np.mean(np.abs(b) ** 2)
    in_use = np.abs(a) > 1e-4 * np.abs(a).max()
    return 10 * np.log10(max(errors[in_use].max(), errors[~in_use].mean()) + 1e-20)


@pytest.mark.parametrize(  # the instrument's files were windowed, and then resampled
    ("source", "least_symbols", "most_db"),
    [("libcrafter", 250, -100), ("libcrafter-extended", 100, -100), ("ni", 15, -34)],
)
def test_the_transmitter_matches_them_carrier_by_carrier(source, least_symbols, most_db):
    errors, n_symbols = {}, 0
    for name, entry in entries(source).items():
        if "dsss" in name or "4ltf" in name or "4x52+26_mid10" in name:
            continue  # these have more training than their streams need, which we do not send
        for ours, theirs in ours_and_theirs(entry):
            windows = he_windows(entry, len(ours))
            n_symbols += sum(size == 128 for _, size in windows)
            error = worst_carrier_error_db(ours, theirs, windows, entry["sample_rate"] // 10**6)
            errors[name] = max(error, errors.get(name, -200))
    assert {name: error for name, error in errors.items() if not error < most_db} == {}
    assert n_symbols >= least_symbols


if __name__ == "__main__":
    _qa.main(__file__)
