# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi receiver, on our own transmitter's frames."""

import itertools

import numpy as np
import pmt
import pytest

from gnuradio import gr, vblast
from gnuradio.vblast import WifiMode, WifiTransmitter, _qa
from gnuradio.vblast._qa import wifi
from gnuradio.vblast._wifi.trial import count_lost

POWER = 0.125**2  # of an antenna's samples


def all_rates(bandwidth):
    rates = [("legacy", mcs, 1) for mcs in range(8)]
    rates += [("ht", mcs, mcs // 8 + 1) for mcs in range(32) if bandwidth < 80]
    rates += [("vht", *pair) for pair in itertools.product(range(10), range(1, 5))]
    forbidden = {20: [(9, 1), (9, 2), (9, 4)], 40: [], 80: [(6, 3)]}[bandwidth]
    return [rate for rate in rates if rate[0] != "vht" or rate[1:] not in forbidden]


def all_modes(rng, bandwidth):
    """Each rate with each code and each kind of STBC. The guard and A-MPDU are left to chance."""
    for kind, mcs, streams in all_rates(bandwidth):
        if kind == "legacy":
            yield WifiMode(kind, mcs, bandwidth=bandwidth)
            continue
        most = min(streams, 4 - streams)
        for ldpc, stbc in itertools.product((False, True), range(most + 1)):
            if kind == "ht" or stbc in (0, streams):
                short, ampdu = map(bool, rng.integers(2, size=2))
                options = {"short_guard": short, "ldpc": ldpc, "stbc": stbc, "ampdu": ampdu}
                yield WifiMode(kind, mcs, streams=streams, bandwidth=bandwidth, **options)


def joined(frames, gap):
    return np.concatenate([np.pad(frame, [(0, 0), (0, gap)]) for frame in frames], axis=1)


@pytest.mark.parametrize("bandwidth", [20, 40, 80])
def test_every_mode_passes_through_a_room(bandwidth):
    rng = np.random.default_rng(bandwidth)
    senders = {n: WifiTransmitter(n, bandwidth=bandwidth) for n in range(1, 5)}
    modes, frames, sent = list(all_modes(rng, bandwidth)), [], []
    for mode in modes:
        count = rng.integers(1, 4) if mode.ampdu or mode.format == "vht" else 1
        mpdus = [wifi.data_frame(rng, rng.integers(38, 500)) for _ in range(count)]
        signal = senders[rng.integers(mode.n_tx, 5)].send(mode, mpdus)
        frames.append(wifi.through_room(rng, signal, 5, bandwidth, rng.uniform(-2e5, 2e5)))
        sent += mpdus
    heard = wifi.with_noise(rng, joined(frames, 16 * bandwidth), POWER * 1e-4)
    got = wifi.receive(heard, bandwidth=bandwidth)
    assert len(got.frames) == len(modes)
    assert [mode for mode, s in zip(modes, got.statuses, strict=True) if s != "good"] == []
    assert got.mpdus == sent
    for mode, frame in zip(modes, got.frames, strict=True):
        for key in "format", "mcs", "streams", "short_guard", "ldpc", "stbc":
            assert frame[key] == getattr(mode, key)
        assert len(frame["evm_db"]) == len(frame["sinr_db"]) == mode.streams


@pytest.mark.parametrize(("bandwidth", "primary"), [(40, 0), (40, 1), (80, 0), (80, 1), (80, 3)])
def test_narrower_frames_are_found_on_any_channel(bandwidth, primary):
    rng = np.random.default_rng(primary)
    modes = [WifiMode("legacy", 0), WifiMode("legacy", 7), WifiMode("ht", 15, short_guard=True)]
    modes += [WifiMode("ht", 12, bandwidth=40), WifiMode("vht", 8, streams=2, bandwidth=40)]
    tx = WifiTransmitter(2, bandwidth=bandwidth, primary=primary)
    sent = [wifi.data_frame(rng, 300) for _ in modes]
    signal = joined([tx.send(m, [p]) for m, p in zip(modes, sent, strict=True)], 16 * bandwidth)
    heard = wifi.with_noise(rng, wifi.through_room(rng, signal, 3, bandwidth, 9e4), POWER * 1e-3)
    got = wifi.receive(heard, bandwidth=bandwidth)
    assert got.mpdus == sent
    assert got.frames[0]["centre_mhz"] == 20 * primary + 10 - bandwidth / 2


@pytest.mark.parametrize("shift_mhz", [-30, 10])
def test_a_narrow_frame_from_another_centre_frequency_is_found(shift_mhz):
    rng = np.random.default_rng(0)
    sent = wifi.data_frame(rng, 400)
    narrow = WifiTransmitter(2).send(WifiMode("ht", 13, short_guard=True), [sent])
    spectrum = np.fft.fftshift(np.fft.fft(np.pad(narrow, [(0, 0), (101, 99)])), axes=1)
    n = spectrum.shape[1]
    wide = np.fft.ifft(np.fft.ifftshift(np.pad(spectrum, [(0, 0), (3 * n // 2,) * 2]), axes=1))
    heard = wifi.through_room(rng, 4 * wide, 2, 80, shift_mhz * 1e6 + 4e4)
    got = wifi.receive(wifi.with_noise(rng, heard, POWER * 1e-3), bandwidth=80)
    assert got.mpdus == [sent]
    assert got.frames[0]["centre_mhz"] == shift_mhz


@pytest.mark.parametrize("gap_us", [16, 10, 2])
def test_acknowledgements_follow_closely_at_other_levels_and_offsets(gap_us):
    rng = np.random.default_rng(gap_us)
    frames, sent = [], []
    for _ in range(25):
        data = WifiMode(*[("legacy", 3), ("ht", 2), ("ht", 9), ("vht", 1)][rng.integers(4)])
        reply = WifiMode("legacy", int(rng.choice([0, 2, 4])))
        for mode, mpdu in (data, wifi.data_frame(rng, 200)), (reply, wifi.ack()):
            signal = WifiTransmitter(2).send(mode, [mpdu]) * 10 ** rng.uniform(0, 2)
            frames.append(wifi.through_room(rng, signal, 2, 20, rng.uniform(-2e5, 2e5)))
            sent.append(mpdu)
    got = wifi.receive(wifi.with_noise(rng, joined(frames, 20 * gap_us - 4), POWER * 1e-2) + 0.05)
    assert got.mpdus == sent
    assert got.statuses == ["good"] * 50


def good_share(mode, n_tx, n_rx, bandwidth, snr_db):
    rng, tx = np.random.default_rng(1), WifiTransmitter(n_tx, bandwidth=bandwidth)
    frames = [tx.send(mode, [wifi.data_frame(rng, 300)]) for _ in range(200)]
    signal = joined([wifi.through_room(rng, frame, n_rx, bandwidth) for frame in frames], 320)
    noise = POWER * n_tx * 10 ** (-snr_db / 10) * bandwidth / mode.bandwidth
    heard = wifi.with_noise(rng, signal, noise)
    return len(wifi.receive(heard, bandwidth=bandwidth).mpdus) / len(frames)


def test_a_frame_at_the_edge_of_a_wide_band_does_as_well_as_one_in_the_middle():
    mode = WifiMode("legacy", 7)
    assert good_share(mode, 1, 2, 80, 21) > good_share(mode, 1, 2, 20, 21) - 0.03 > 0.9


def test_cyclic_shifts_do_not_push_the_window_out_of_a_short_guard():
    assert good_share(WifiMode("ht", 7, short_guard=True), 2, 1, 20, 45) > 0.98


@pytest.mark.parametrize("ppm", [-40, 40])
def test_the_longest_frame_survives_a_clock_offset(ppm):
    rng = np.random.default_rng(2)
    tx, mode = WifiTransmitter(1), WifiMode("vht", 7, short_guard=True)
    sent = [wifi.data_frame(rng, 1500) for _ in range(64)]
    sent = sent[: tx.count_fitting(mode, sent)]
    signal = wifi.with_clock_offset(np.pad(tx.send(mode, sent), [(0, 0), (0, 20)]), ppm)
    got = wifi.receive(wifi.with_noise(rng, wifi.through_room(rng, signal, 2), POWER * 1e-3))
    assert got.frames[0]["duration_us"] > 5300
    assert got.mpdus == sent
    assert got.frames[0]["clock_ppm"] == pytest.approx(ppm, abs=2)


@pytest.mark.parametrize("ldpc", [False, True])
def test_an_ampdu_recovers_after_a_burst_and_keeps_what_came_before_a_cut(ldpc):
    rng = np.random.default_rng(3)
    sent = [wifi.data_frame(rng, 516) for _ in range(5)]  # 40 symbols each
    signal = WifiTransmitter(1).send(WifiMode("ht", 3, ldpc=ldpc), sent)
    cut = wifi.receive(wifi.with_noise(rng, signal[:, : 720 + 80 * 100], POWER * 1e-3, margin=0))
    assert (cut.statuses, cut.mpdus) == (["partial"], sent[:2])

    signal[:, 720 + 80 * 65 : 720 + 80 * 85] = 0.125 * wifi.gaussian(rng, 1600)
    heard = wifi.with_noise(rng, signal, POWER * 1e-3)
    got = wifi.receive(heard)
    assert (got.statuses, got.mpdus) == (["partial"], [sent[0], *sent[3:]])
    with_bad = wifi.receive(heard, bad_fcs=True)
    assert [about["fcs_ok"] for about, _ in with_bad.pdus] == [True, False, True, True]
    assert (with_bad.block.mpdus_good(), with_bad.block.mpdus_bad()) == (3, 1)


def test_refused_frames_are_named_and_counted_and_still_give_their_channel():
    rng = np.random.default_rng(4)
    mpdu = wifi.data_frame(rng, 300)
    tx = WifiTransmitter(3)
    signal = joined([tx.send(WifiMode("ht", 18), [mpdu]), tx.send(WifiMode("ht", 1), [mpdu])], 320)
    got = wifi.receive(wifi.with_noise(rng, wifi.through_room(rng, signal, 2), POWER * 1e-3))
    assert got.block.frame_counts() == {"refused": 1, "good": 1}
    assert got.block.refusal_counts() == {"streams": 1}
    assert {"mcs": 18, "streams": 3, "length": 300}.items() <= got.frames[0].items()
    assert got.channel[0][1].shape == (2, 3, 64)


def test_a_frame_wider_than_the_samples_is_refused():
    rng = np.random.default_rng(5)
    wide = WifiTransmitter(1, bandwidth=40).send(WifiMode("ht", 1, bandwidth=40), [wifi.ack()])
    spectrum = np.fft.fft(wifi.with_noise(rng, wide, POWER * 1e-3, margin=400))
    upper_half = np.fft.ifft(np.fft.ifftshift(spectrum[:, : spectrum.shape[1] // 2], axes=1))
    (frame,) = wifi.receive(upper_half).frames
    assert (frame["refusal"], frame["bandwidth"]) == ("bandwidth", 40)


@pytest.mark.parametrize("kind", ["ht", "vht"])
def test_the_measurements_are_those_of_the_channel(kind):
    rng = np.random.default_rng(6)
    mode = WifiMode("ht", 11) if kind == "ht" else WifiMode("vht", 3, streams=2)
    H = wifi.gaussian(rng, 3, 2)
    signal = H @ WifiTransmitter(2).send(mode, [wifi.data_frame(rng, 1000)])
    noise = np.var(signal) / 10**2.5
    signal = signal * np.exp(2j * np.pi * 50e3 / 20e6 * np.arange(signal.shape[1]))
    time = gr.python_to_tag((100, pmt.intern("rx_time"), pmt.to_pmt((1000, 0.25)), pmt.PMT_F))
    got = wifi.receive(wifi.with_noise(rng, signal, noise), tags=[time])
    ((about, taps),) = got.channel
    assert about["snr_db"] == pytest.approx(25, abs=1)
    assert about["freq_offset_hz"] == pytest.approx(50e3, abs=500)
    assert about["rate_mbps"] == 52
    assert about["start"] == pytest.approx(300, abs=4)
    assert about["time"] == pytest.approx(1000.25 + (about["start"] - 100) / 20e6, abs=1e-9)
    np.testing.assert_allclose(about["evm_db"], -about["sinr_db"], atol=2)
    assert len(about["carriers"]) == 56
    for measured in taps[..., about["carriers"] + 32].transpose(2, 0, 1):
        phase = np.exp(1j * np.angle(np.vdot(H, measured)))
        expected = H * phase * 0.125 * np.sqrt(64 / 56)
        assert np.linalg.norm(measured - expected) < 0.1 * np.linalg.norm(expected)


def snr_on_one_antenna(snr_db, tx_evm_db, in_room, has_silence):
    rng, parts = np.random.default_rng(10), []
    for size in rng.integers(40, 400, 12):
        signal = WifiTransmitter(1).send(WifiMode("legacy", 0), [wifi.data_frame(rng, size)])
        signal = wifi.with_noise(rng, signal, POWER * 10 ** (tx_evm_db / 10), margin=0)
        signal = wifi.through_room(rng, signal, 1) if in_room else signal
        parts.append(wifi.with_noise(rng, signal / signal.std(), 10 ** (-snr_db / 10)))
        parts[-1][:, :300] *= has_silence
    return [frame["snr_db"] for frame in wifi.receive(np.hstack(parts)).frames]


@pytest.mark.parametrize("in_room", [False, True])
@pytest.mark.parametrize(("snr_db", "tx_evm_db"), [(10, -30), (35, -25), (35, -50), (50, -30)])
def test_one_antenna_tells_its_noise_from_the_senders_distortion(snr_db, tx_evm_db, in_room):
    found = snr_on_one_antenna(snr_db, tx_evm_db, in_room, has_silence=True)
    assert found == pytest.approx([snr_db] * 12, abs=2)


@pytest.mark.parametrize(("tx_evm_db", "expected_db"), [(-60, 35), (-25, 24.6)])
def test_without_silence_or_fades_one_antenna_counts_distortion_as_noise(tx_evm_db, expected_db):
    found = snr_on_one_antenna(35, tx_evm_db, in_room=False, has_silence=False)
    assert found == pytest.approx([expected_db] * 12, abs=2)


@pytest.mark.parametrize("n_tx", [1, 2])
def test_a_channel_that_is_rough_over_frequency_is_not_smoothed(n_tx):
    """Spatial expansion clears the smoothing bit. Each carrier then gets a phase of its own."""
    rng = np.random.default_rng(7)
    sent = wifi.data_frame(rng, 500)
    signal = WifiTransmitter(n_tx + 1).send(WifiMode("ht", 8 * n_tx - 1), [sent])
    symbols = signal[:, 640:].reshape(n_tx + 1, -1, 80)
    turns = np.exp(2j * np.pi * rng.random((n_tx + 1, 1, 64)))
    rough = np.fft.ifft(np.fft.fft(symbols[..., 16:]) * turns)
    signal[:, 640:] = np.concatenate([rough[..., -16:], rough], axis=2).reshape(n_tx + 1, -1)
    got = wifi.receive(wifi.with_noise(rng, wifi.through_room(rng, signal, 3), POWER * 1e-3))
    assert not got.frames[0]["smoothing"]
    assert got.mpdus == [sent]


@pytest.mark.parametrize("method", ["osic", "zf-osic", "mmse", "zf", "list"])
@pytest.mark.parametrize("n_rx", [2, 64])
def test_every_method_on_few_and_many_antennas(method, n_rx):
    rng = np.random.default_rng(8)
    sent, tx = wifi.data_frame(rng, 200), WifiTransmitter(4)
    signal = joined([tx.send(WifiMode("ht", 12, stbc=stbc), [sent]) for stbc in range(3)], 320)
    heard = wifi.with_noise(rng, wifi.through_room(rng, signal, n_rx), POWER * 1e-3)
    assert wifi.receive(heard, method=method, threads=2).mpdus == [sent] * 3


def test_noise_and_broken_samples_give_no_frames():
    rng = np.random.default_rng(9)
    noise = wifi.gaussian(rng, 2, 1_000_000)
    noise[:, 1000:1100], noise[0, 5000:5100], noise[:, 9000:20000] = np.nan, np.inf, 0
    assert wifi.receive(noise, bad_fcs=True).frames == []


@pytest.mark.parametrize(("mcs", "snr_db"), [(11, 17), (15, 28)])
def test_two_streams_lose_under_a_tenth_of_their_frames(mcs, snr_db):
    lost = count_lost(
        mode=WifiMode("ht", mcs),
        n_tx=2,
        n_rx=2,
        snr_db=snr_db,
        n_packets=600,
        packet_len=500,
        seed=mcs,
        delay_profile=0.382 ** np.arange(10),
    )
    assert lost < 60


@pytest.mark.parametrize(
    "mode", [WifiMode("ht", 12), WifiMode("vht", 4, streams=2, ldpc=True)], ids=["bcc", "ldpc"]
)
def test_further_passes_save_frames(mode):
    link = {"n_tx": 2, "n_rx": 2, "snr_db": 18, "n_packets": 200, "packet_len": 500, "seed": 1}
    once, again = (
        count_lost(mode=mode, delay_profile=0.382 ** np.arange(10), **link, **options)
        for options in ({"passes": 1}, {})
    )
    assert again < 0.6 * once


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_rx": 0}, "n_rx is 0; it must be from 1 to 64"),
        ({"n_rx": 65}, "n_rx is 65"),
        ({"n_rx": 1, "bandwidth": 320}, "40, 80 or 160"),
        ({"n_rx": 1, "method": "best"}, "best"),
        ({"n_rx": 1, "passes": 0}, "passes is 0"),
        ({"n_rx": 1, "threads": 0}, "threads is 0"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        vblast.wifi_rx(**options)


if __name__ == "__main__":
    _qa.main(__file__)
