# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11ax and multi-user frames, from our transmitter into our receiver."""

from itertools import chain

import numpy as np
import pytest

from gnuradio.vblast import WifiMode, WifiTransmitter, WifiUser, _qa, wifi_trigger
from gnuradio.vblast._qa import overlaps, wifi
from gnuradio.vblast._qa import wifi_users as draw
from gnuradio.vblast._wifi.radiotap import with_fcs

POWER = 0.125**2
MODE_KEYS = ("format", "mcs", "streams", "bandwidth", "ldpc", "stbc")
HE_KEYS = ("guard_us", "ltf", "dcm", "midamble", "ru_tones", "bss_color")


def hear(rng, sent, n_rx, bandwidth=20, snr_db=45, **options):
    heard = wifi.through_room(rng, sent, n_rx, bandwidth, rng.uniform(-2e5, 2e5))
    noisy = wifi.with_noise(rng, heard, POWER * 10 ** (-snr_db / 10))
    return wifi.receive(noisy, bandwidth=bandwidth, **options)


def assert_delivered(pdus, users):
    """In whatever order the frame lists its users."""
    due = {mpdu: user for user in users for mpdu in user.mpdus}
    assert sorted(mpdu for _, mpdu in pdus) == sorted(due)
    for about, mpdu in pdus:
        user = due[mpdu]
        keys = MODE_KEYS + HE_KEYS * (user.mode.format == "he")
        assert {key: about[key] for key in keys} == {key: getattr(user.mode, key) for key in keys}
        if user.station:
            assert (about["station"], about["ru_index"]) == (user.station, user.ru_index)


@pytest.mark.parametrize(("bandwidth", "count"), [(20, 150), (40, 25), (80, 15), (160, 10)])
def test_any_single_user_mode_arrives(bandwidth, count):
    rng, tx, users = np.random.default_rng(bandwidth), WifiTransmitter(4, bandwidth=bandwidth), []
    while len(users) < count:
        shared = draw.any_shared(rng, draw.TRAININGS) | {"bandwidth": bandwidth}
        if bandwidth == 20 and rng.random() < 0.15:
            shared |= {"extended_range": True, "ru_tones": draw.pick(rng, [106, 242])}
        mode = draw.any_mode(rng, **shared)
        if (mode.ltf, mode.guard_us) != (4, 0.8) or not (mode.dcm or mode.stbc):
            users.append(WifiUser(mode, draw.some_mpdus(rng, 10 * bandwidth * (1 + mode.mcs // 4))))
    sent = draw.in_a_row([tx.send(user.mode, user.mpdus) for user in users], 16 * bandwidth)
    got = hear(rng, sent, 5, bandwidth)
    assert got.statuses == ["good"] * count
    assert_delivered(got.pdus, users)


@pytest.mark.parametrize(("bandwidth", "count"), [(20, 30), (40, 8), (80, 5)])
def test_any_downlink_allocation_arrives(bandwidth, count):
    rng, tx = np.random.default_rng(bandwidth), WifiTransmitter(4, bandwidth=bandwidth)
    frames = [draw.any_he_users(rng, bandwidth, draw.TRAININGS[1:]) for _ in range(count)]
    signals = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (3, 0), (3, 1), (4, 0), (4, 1), (5, 0)]
    sent = [
        tx.send_users(users, signal_mcs=mcs, signal_dcm=dcm)
        for users, (mcs, dcm) in zip(frames, signals * 3, strict=False)
    ]
    got = hear(rng, draw.in_a_row(sent, 16 * bandwidth), 5, bandwidth)
    assert got.statuses == ["good"] * count
    assert [len(frame["users"]) for frame in got.frames] == [len(users) for users in frames]
    assert_delivered(got.pdus, chain(*frames))


@pytest.mark.parametrize("bandwidth", [20, 40, 80, 160])
def test_any_group_of_vht_users_arrives(bandwidth):
    rng, tx = np.random.default_rng(bandwidth), WifiTransmitter(4, bandwidth=bandwidth)
    frames = []
    for _ in range(320 // bandwidth):
        shared = {"bandwidth": bandwidth, "short_guard": rng.random() < 0.5}
        modes = [draw.any_mode(rng, "vht", streams=n, **shared) for n in draw.any_streams(rng)]
        frames.append([WifiUser(mode, draw.some_mpdus(rng)) for mode in modes])
    got = hear(rng, draw.in_a_row(map(tx.send_users, frames), 16 * bandwidth), 5, bandwidth)
    assert got.statuses == ["good"] * len(frames)
    assert_delivered(got.pdus, chain(*frames))


def test_any_uplink_allocation_arrives_whatever_the_threads():
    rng = np.random.default_rng(3)
    frames = [draw.any_he_users(rng, 20, draw.TRAININGS[3:]) for _ in range(25)]
    heard = [draw.on_own_channels(rng, draw.exchange(users), 6, 100) for users in frames]
    signal = wifi.with_noise(rng, draw.in_a_row(heard, 320), POWER * 10**-4.5)
    got, again = wifi.receive(signal, threads=1), wifi.receive(signal, threads=4)
    assert got.statuses == ["good"] * 50
    assert_delivered([pdu for pdu in got.pdus if pdu[0]["format"] == "he"], chain(*frames))
    assert repr(got.frames) == repr(again.frames)


def stations(rng, rates, length=300, **shared):
    modes = [WifiMode("he", mcs, guard_us=1.6, **shared) for mcs in rates]
    return [WifiUser(m, [wifi.data_frame(rng, length)], station=i) for i, m in enumerate(modes, 1)]


@pytest.mark.parametrize("ldpc", [False, True])
def test_a_user_who_passes_is_cancelled_for_the_other(ldpc):
    """Two stations from nearly one direction. Alone, the weaker would have 17 dB."""
    rng, heard = np.random.default_rng(4), []
    for _ in range(8):
        radios = np.vstack(draw.exchange(stations(rng, [1, 3], ldpc=ldpc)))
        heard.append(np.array([[1, 2.5, 1], [1, 2.5, 0.9]]) @ radios)
    signal = wifi.with_noise(rng, draw.in_a_row(heard, 320), POWER * 10**-1.4)
    for passes, statuses in (1, ["good", "fcs"]), (10, ["good", "good"]):
        answers = wifi.receive(signal, passes=passes, method="mmse").frames[1::2]
        assert [[user["status"] for user in frame["users"]] for frame in answers] == [statuses] * 8


def test_a_station_that_does_not_answer_is_silent_and_spoils_nothing():
    rng = np.random.default_rng(5)
    radios = draw.exchange(stations(rng, [4, 4, 4]))
    del radios[2]
    got = wifi.receive(wifi.with_noise(rng, draw.on_own_channels(rng, radios, 4), POWER * 1e-3))
    assert got.statuses == ["good", "good"]
    assert [user["status"] for user in got.frames[1]["users"]] == ["good", "silent", "good"]


def test_a_trigger_may_come_inside_a_multi_user_frame():
    rng = np.random.default_rng(6)
    users = stations(rng, [2, 5])
    half = WifiMode("he", 1, ru_tones=106)
    carried = [wifi.ack()], [wifi.ack(), wifi_trigger(users)]
    first = WifiTransmitter(1).send_users(
        [WifiUser(half, mpdus, station=i, ru_index=i) for i, mpdus in enumerate(carried, 1)]
    )
    answers = [WifiTransmitter(1).send_response(wifi_trigger(users), user) for user in users]
    got = hear(rng, draw.in_a_row([np.vstack([first, 0 * first]), np.vstack(answers)], 320), 2)
    assert got.statuses == ["good", "good"]
    assert_delivered(got.pdus[3:], users)


@pytest.mark.parametrize(
    ("byte", "change", "gap_us", "refusal"),
    [
        (18, 0x40, 16, "masked training"),
        (18, 0x10, 16, "mode"),  # 1x training
        (17, 0x01, 16, "no trigger"),  # another length
        (16, 0x03, 16, "no trigger"),  # MU-RTS
        (16, 0x00, 200, "no trigger"),
    ],
)
def test_an_answer_that_cannot_be_read_is_named(byte, change, gap_us, refusal):
    rng, tx = np.random.default_rng(7), WifiTransmitter(1)
    (user,) = stations(rng, [3])
    changed = bytearray(wifi_trigger([user])[:-4])
    changed[byte] ^= change
    frames = [
        tx.send(WifiMode("legacy"), [with_fcs(bytes(changed))]),
        tx.send_response(wifi_trigger([user]), user),
    ]
    got = hear(rng, draw.in_a_row(frames, 20 * gap_us), 1)
    assert [frame.get("refusal") for frame in got.frames] == [None, refusal]


def test_too_few_antennas_still_give_the_channel_and_the_units_that_they_can():
    rng, tx = np.random.default_rng(8), WifiTransmitter(2)
    users = [
        WifiUser(WifiMode("he", 3, streams=n, ru_tones=106), [wifi.ack()], station=n, ru_index=n)
        for n in (1, 2)
    ]
    frames = [tx.send(WifiMode("he", 3, streams=2), [wifi.ack()]), tx.send_users(users)]
    got = hear(rng, draw.in_a_row(frames, 320), 1)
    assert got.statuses == ["refused", "partial"]
    assert (got.frames[0]["refusal"], got.channel[0][1].shape) == ("streams", (1, 2, 256))
    assert [user.get("refusal") for user in got.frames[1]["users"]] == [None, "streams"]


def test_the_channel_has_each_unit_in_its_place_and_each_station_in_its_column():
    rng = np.random.default_rng(9)
    mode = WifiMode("he", 2, ru_tones=106, guard_us=3.2)
    places = [(1, 1), (2, 2), (3, 2)]
    users = [WifiUser(mode, [wifi.ack()], station=n, ru_index=index) for n, index in places]
    gains = np.array([[1, 1, 2, 0.5], [1, 3, 1, 2]])
    signal = wifi.with_noise(rng, gains @ np.vstack(draw.exchange(users)), POWER * 1e-4)
    about, taps = wifi.receive(signal).channel[1]
    assert list(about["carriers"]) == [*range(-122, -16), *range(17, 123)]
    sizes = np.abs(taps) / np.abs(taps[0, 0, 128 - 70])
    assert sizes[..., 128 - 70] == pytest.approx(np.array([[1, 0], [3, 0]]), abs=0.03)
    assert sizes[..., 128 + 70] == pytest.approx(np.array([[2, 0.5], [1, 2]]), abs=0.03)


def test_each_user_has_its_own_level_and_the_frame_their_sum():
    rng = np.random.default_rng(14)
    mode = WifiMode("he", 2, ru_tones=106, guard_us=1.6)
    places = [(1, 1), (2, 2), (3, 2)]
    users = [WifiUser(mode, [wifi.ack()], station=n, ru_index=index) for n, index in places]
    gains = np.array([[1, 1, 2, 0.5], [1, 3, 1, 2]])
    signal = wifi.with_noise(rng, gains @ np.vstack(draw.exchange(users)), POWER * 1e-4)
    frame, powers = wifi.receive(signal).frames[1], POWER * gains[:, 1:].T ** 2
    levels = np.array([user["level_dbfs"] for user in frame["users"]])
    assert levels == pytest.approx(10 * np.log10(powers), abs=0.3)
    assert frame["level_dbfs"] == pytest.approx(10 * np.log10(powers.sum(axis=0)), abs=0.3)


@pytest.mark.parametrize(
    "options", [{}, {"extended_range": True}, {"streams": 2, "ldpc": True, "ltf": 1}]
)
def test_a_single_user_frame_is_subtracted_to_reach_a_weaker_one(options):
    senders = overlaps.wifi_sender("he", 1, **options), overlaps.wifi_sender("legacy", 0, length=50)
    samples, sent = overlaps.collisions(senders, options.get("streams", 1), 3, -15, 40)
    assert wifi.receive(samples).mpdus == sent


def test_an_uplink_frame_is_recovered_from_beneath_a_stronger_one():
    rng = np.random.default_rng(15)
    mode = WifiMode("he", 1, ru_tones=106, guard_us=1.6)
    users = [WifiUser(mode, [wifi.data_frame(rng, 300)], station=n, ru_index=n) for n in (1, 2)]
    uplink = draw.on_own_channels(rng, draw.exchange(users), 2) / np.sqrt(POWER)
    other, mpdus = overlaps.wifi_sender("legacy", 1, length=100)(rng)
    samples = overlaps.on_the_air(rng, [(0, uplink), (3500, overlaps.heard(rng, other, 2, 20))], 25)
    due = [wifi_trigger(users), *(user.mpdus[0] for user in users), *mpdus]
    assert wifi.receive(samples).mpdus == due
    assert wifi.receive(samples, passes=1).mpdus == [due[0], due[-1]]


def test_the_uplink_example_loses_everything_in_noise_and_nothing_without():
    example = _qa.ROOT / "examples" / "wifi_uplink.py"
    printed = _qa.run_program("python3", example, "--exchanges", 2, "--snr", -3, 40).stdout
    assert np.loadtxt(printed.splitlines()[1:]).tolist() == [[-3, *[1] * 6], [40, *[0] * 6]]


@pytest.mark.parametrize(("bandwidth", "streams", "ppm"), [(160, 1, 40), (80, 4, -40)])
def test_1024_qam_survives_the_largest_clock_offset(bandwidth, streams, ppm):
    rng = np.random.default_rng(16)
    mode = WifiMode("he", 11, streams=streams, bandwidth=bandwidth, ldpc=True)
    mpdus = [wifi.data_frame(rng, 5000) for _ in range(3 * streams)]
    sent = np.pad(
        WifiTransmitter(streams, bandwidth=bandwidth).send(mode, mpdus), [(0, 0), (99, 99)]
    )
    heard = wifi.with_clock_offset(sent, ppm)
    heard = wifi.with_noise(rng, heard, POWER * 1e-4)
    assert wifi.receive(heard, bandwidth=bandwidth).mpdus == mpdus
    got = wifi.receive(heard, bandwidth=bandwidth, passes=1)
    assert got.frames[0]["evm_db"].max() < -32  # the SFO alone leaves -27 dB at 160 MHz
    assert got.frames[0]["clock_ppm"] == pytest.approx(ppm, abs=1)


def test_midambles_follow_a_channel_that_changes():
    rng = np.random.default_rng(10)
    mode, mpdu = WifiMode("he", 4, streams=2, midamble=10), wifi.data_frame(rng, 7000)
    sent = WifiTransmitter(2).send(mode, [mpdu])
    training, block = 2 * 144, 10 * 272
    starts = [0, *range(720 + training + block, sent.shape[1], training + block)]
    pieces = np.split(sent, starts[1:], axis=1)
    heard = np.hstack([wifi.gaussian(rng, 3, 2) @ piece for piece in pieces])
    assert len(pieces) == 4
    assert wifi.receive(wifi.with_noise(rng, heard, POWER * 1e-3), passes=1).mpdus == [mpdu]


def test_a_narrow_frame_is_found_on_its_channel_and_a_wide_one_is_named():
    rng, mpdu = np.random.default_rng(11), wifi.ack()
    tx = WifiTransmitter(1, bandwidth=80, primary=2)
    frames = [tx.send(WifiMode("he", 7, bandwidth=width, ldpc=True), [mpdu]) for width in (20, 40)]
    got = hear(rng, draw.in_a_row(frames, 1280), 2, 80)
    assert [(f["status"], f["centre_mhz"]) for f in got.frames] == [("good", 10), ("good", 20)]
    spectrum = np.fft.fft(np.pad(frames[1], [(0, 0), (0, 4000 - frames[1].shape[1] % 4000)]))
    n = spectrum.shape[1] // 4
    lowest = np.fft.ifft(np.fft.ifftshift(spectrum[:, :n], axes=1))
    assert [frame.get("refusal") for frame in hear(rng, lowest, 1).frames] == ["bandwidth"]


@pytest.mark.parametrize("snr_db", [8, 60])
def test_legacy_data_that_repeats_its_signal_field_is_still_legacy(snr_db):
    rng, tx = np.random.default_rng(12), WifiTransmitter(1)
    cases = [(0x88, 3466, 75), (0x88, 3752, 11), (0x50, 3897, 43), (0xB8, 1849, 43)]
    mpdus = [with_fcs(bytes([first]) + rng.bytes(length - 5)) for first, length, _ in cases]
    frames = [
        tx.send(WifiMode("legacy"), [m], seed=c[2]) for m, c in zip(mpdus, cases, strict=True)
    ]
    signal = wifi.with_noise(rng, draw.in_a_row(frames, 320), POWER * 10 ** (-snr_db / 10))
    assert wifi.receive(signal).mpdus == mpdus


@pytest.mark.parametrize("kind", ["legacy", "vht", "he"])
def test_the_window_meets_the_spectral_mask_and_costs_no_frame(kind):
    rng = np.random.default_rng(13)
    mpdus = [wifi.data_frame(rng, 1500) for _ in range(20)]
    megahertz = np.abs(np.fft.fftfreq(800, 1 / 80) - 10)  # in bins of 100 kHz
    edges = [9.75, 10.5, 20, 30] if kind == "he" else [9, 11, 20, 30]
    mask = np.interp(megahertz, edges, [np.inf, -20, -28, -40])

    def excess_db(window_ns):
        tx = WifiTransmitter(1, bandwidth=80, primary=2, window_ns=window_ns)
        sent = draw.in_a_row([tx.send(WifiMode(kind, 7), [mpdu]) for mpdu in mpdus], 1280)
        assert hear(rng, sent, 2, 80, 35).mpdus == mpdus
        pieces = np.lib.stride_tricks.sliding_window_view(sent[0], 800)[::200]
        power = np.mean(np.abs(np.fft.fft(pieces * np.hanning(800))) ** 2, axis=0)
        return np.max((10 * np.log10(power / power.max()) - mask)[megahertz >= edges[1]])

    assert excess_db(100) < -4 < 1 < excess_db(0)


def user(*places, **mode):
    mode = WifiMode("he", **{"guard_us": 1.6} | mode)
    return [WifiUser(mode, [b"x"], station=i, ru_index=k) for i, k in enumerate(places, 1)]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda tx: WifiMode("he", 12), "0 to 11"),
        (lambda tx: WifiMode("he", 10), "needs ldpc"),
        (lambda tx: WifiMode("he", bandwidth=40), "needs ldpc"),
        (lambda tx: WifiMode("he", guard_us=0.4), "0.8, 1.6 or 3.2"),
        (lambda tx: WifiMode("he", guard_us=float("nan")), "0.8, 1.6 or 3.2"),
        (lambda tx: WifiMode("he", guard_us=3.2, ltf=2), "ltf is 2"),
        (lambda tx: WifiMode("he", 2, dcm=True), "MCS 0, 1, 3 and 4"),
        (lambda tx: WifiMode("he", 3, extended_range=True), "MCS 0 to 2"),
        (lambda tx: WifiMode("vht", dcm=True), "for the format he"),
        (lambda tx: WifiTransmitter(1, window_ns=500), "window_ns"),
        (lambda tx: tx.send(WifiMode("he", ru_tones=52), [b"x"]), "whole bandwidth"),
        (lambda tx: tx.send(WifiMode("he"), [bytes(9000)]), "does not fit"),
        (lambda tx: tx.send_users([]), "no users"),
        (lambda tx: tx.send_users(user(10, ru_tones=26)), "ru_index"),
        (lambda tx: tx.send_users(user(1, 1, ru_tones=52)), "106 tones or more"),
        (lambda tx: tx.send_users(user(1, 1, 1)), "needs 3 antennas"),
        (lambda tx: tx.send_users(user(1, ru_tones=52) + user(2, ru_tones=26)), "overlap"),
        (lambda tx: tx.send_users(user(1) + user(1, bss_color=1)), "must agree"),
        (lambda tx: wifi_trigger(user(1, guard_us=0.8)), "1.6 or 3.2"),
        (lambda tx: tx.send_response(wifi.ack(), *user(1)), "not a Trigger"),
        (lambda tx: tx.send_response(wifi_trigger(user(1)), user(1, 1)[1]), "not list station 2"),
        (
            lambda tx: tx.send_response(wifi_trigger(user(1, bandwidth=40, ldpc=True)), *user(1)),
            "only at 20 MHz",
        ),
    ],
)
def test_what_cannot_be_sent_is_refused_with_its_cause(make, words):
    with pytest.raises(ValueError, match=words):
        make(WifiTransmitter(2))


if __name__ == "__main__":
    _qa.main(__file__)
