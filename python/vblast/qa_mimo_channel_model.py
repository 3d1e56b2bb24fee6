# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel model against NumPy, and its statistics against their definitions."""

import numpy as np
import pmt
import pytest
from scipy import special

from gnuradio import blocks, fft, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link


def draws(n_tx, n_rx, n_draws, n_delays=1, **options):
    """Sounds the channel with impulses. Returns `[draw, rx, tx, delay]`."""
    sounding = np.tile(np.kron(np.eye(n_tx), np.eye(n_delays)[0]), n_draws)
    period = n_tx * n_delays
    tags = [gr.python_to_tag((i * period, pmt.intern("new"), pmt.PMT_T)) for i in range(n_draws)]
    heard = link.through_channel(sounding, n_rx, tags, redraw_key="new", **options)
    return heard[:, : n_draws * period].reshape(n_rx, n_draws, n_tx, n_delays).transpose(1, 0, 2, 3)


def test_given_taps_and_the_offset_match_numpy():
    sent, taps = link.rayleigh_taps([1], 2, 20_000)[..., 0], link.rayleigh_taps([1] * 5, 3, 2)
    expected = np.array([sum(map(np.convolve, sent, row)) for row in taps])
    expected *= np.exp(2j * np.pi * 0.0123 * np.arange(expected.shape[1]))
    heard = link.through_channel(sent, 3, taps=taps, freq_offset=0.0123)
    np.testing.assert_allclose(heard, expected, atol=1e-5)


def wired(sent, **options):
    return link.through_channel(sent, len(sent), taps=np.eye(len(sent))[..., None], **options)


def test_the_amplifier_and_each_antennas_offset_match_numpy():
    sent = 0.125 * link.rayleigh_taps([1], 2, 9000)[..., 0]
    found = wired(sent, backoff_db=3, tx_freq_offsets=[0.01, 0], rx_freq_offsets=[0.002, -0.03])
    wanted = sent / (1 + (np.abs(sent) / (0.125 * 10**0.15)) ** 4) ** 0.25
    wanted *= np.exp(2j * np.pi * np.outer([0.012, -0.03], np.arange(9000)))
    np.testing.assert_allclose(found, wanted, atol=1e-5)


def test_phase_noise_is_one_walk_of_the_given_linewidth():
    found = wired(np.ones((2, 40_000)), phase_noise=1e-4)
    np.testing.assert_array_equal(found[0], found[1])
    steps = np.angle(found[0, 5:] / found[0, :-5])
    assert steps.var() == pytest.approx(5 * 2 * np.pi * 1e-4, rel=0.05)


def test_each_receiver_has_an_image_of_the_given_size():
    sent = link.rayleigh_taps([1], 2, 100)[..., 0]
    images = (wired(sent, iq_image_db=-20) - sent) / sent.conj()
    np.testing.assert_allclose(np.abs(images), 0.1, atol=1e-4)
    np.testing.assert_allclose(images, images[:, :1] * np.ones(100), atol=1e-4)


@pytest.mark.parametrize("bandwidth", [0, 0.1, 1])
def test_the_interferer_has_its_power_its_band_and_one_direction(bandwidth):
    options = {"interferer_db": -3, "interferer_bandwidth": bandwidth, "interferer_freq": 0.25}
    found = wired(np.zeros((3, 40_000)), **options)
    assert np.mean(np.abs(found) ** 2, 1) == pytest.approx([3 * 0.125**2 / 2] * 3, rel=0.06)
    assert np.linalg.matrix_rank(found, tol=1e-2) == 1
    spectrum = np.abs(np.fft.fft(found[0])) ** 2
    distance = np.abs((np.fft.fftfreq(40_000) + 0.25) % 1 - 0.5)
    assert spectrum[distance <= 0.6 * bandwidth + 1e-6].sum() > 0.999 * spectrum.sum()
    if bandwidth:
        inner = spectrum[distance <= bandwidth / 4].sum() / spectrum.sum()
        assert inner == pytest.approx(0.5, abs=0.05)


def test_the_radios_faults_do_not_depend_on_the_scheduler():
    sent = 0.125 * link.rayleigh_taps([1], 2, 5000)[..., 0]
    options = {"backoff_db": 5, "phase_noise": 1e-5, "rx_freq_offsets": [0, 0.1], "snr_db": 20}
    options |= {"interferer_db": 0, "interferer_bandwidth": 0.3, "iq_image_db": -30}
    np.testing.assert_array_equal(
        wired(sent, **options), wired(sent, max_noutput_items=7, **options)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"backoff_db": np.nan},
        {"phase_noise": -1},
        {"iq_image_db": 3},
        {"tx_freq_offsets": [0]},
        {"rx_freq_offsets": [0, 1000]},
        {"interferer_db": np.inf},
        {"interferer_bandwidth": 1e-9},
        {"interferer_freq": 1e6},
        {"phase_noise": 1e-5, "fft_len": 64},
    ],
)
def test_bad_faults_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        vblast.mimo_channel_model(2, 2, **options)


def test_given_draws_play_in_turn():
    taps = link.rayleigh_taps([1, 1], 3, 2, 2)
    np.testing.assert_allclose(draws(2, 2, 5, 2, taps=taps), taps[[0, 1, 2, 0, 1]], atol=1e-6)


def test_rayleigh_taps_follow_the_profile():
    taps = draws(2, 2, 4000, 3, delay_profile=[6, 0, 2])
    assert np.mean(np.abs(taps) ** 2, axis=(0, 1, 2)) == pytest.approx([0.75, 0, 0.25], rel=0.04)
    assert np.mean(np.abs(taps[..., 0]) ** 2 < 0.075) == pytest.approx(1 - np.exp(-0.1), rel=0.1)


def test_the_k_factor_shows_in_the_moments():
    power = np.abs(draws(2, 2, 4000, k_factor=4)) ** 2
    assert power.mean() == pytest.approx(1, rel=0.03)
    assert power.var() == pytest.approx((1 + 2 * 4) / (1 + 4) ** 2, rel=0.08)


def test_correlation_is_the_kronecker_model():
    taps = draws(2, 3, 8000, tx_correlation=0.4, rx_correlation=0.8).reshape(-1, 6)
    distance = np.abs(np.subtract.outer(range(3), range(3)))
    expected = np.kron(0.8**distance, 0.4 ** distance[:2, :2])
    np.testing.assert_allclose(taps.T @ taps.conj() / len(taps), expected, atol=0.05)


def test_doppler_has_clarkes_autocorrelation():
    ones = np.ones((1, 4000))
    fades = np.vstack([link.through_channel(ones, 64, doppler=0.002, seed=s) for s in range(3)])
    lags = np.arange(0, 500, 50)
    found = [np.mean(fades[:, lag : lag + 3000] * fades[:, :3000].conj()) for lag in lags]
    np.testing.assert_allclose(found, special.j0(2 * np.pi * 0.002 * lags), atol=0.08)


@pytest.mark.parametrize("clock_ppm", [-900, 40])
def test_the_clock_offset_is_exact_to_the_bands_edge(clock_ppm):
    tone = np.exp(2j * np.pi * 28 / 64 * np.arange(60_000))[None]
    heard = link.through_channel(tone, 1, taps=[[[1]]], clock_ppm=clock_ppm)[0]
    assert len(heard) == pytest.approx(60_000 / (1 + clock_ppm * 1e-6), abs=1.01)
    expected = np.exp(2j * np.pi * 28 / 64 * (1 + clock_ppm * 1e-6) * np.arange(len(heard)))
    assert np.abs(heard - expected)[20:-20].max() < 10 ** (-50 / 20)


def test_noise_and_distortion_have_the_stated_power():
    sent = 0.5 * np.exp(1j * np.arange(200_000).reshape(2, -1))
    plain = {"taps": np.eye(2)[..., None], "tx_level": 0.5}
    noise = link.through_channel(sent, 2, snr_db=10, **plain) - sent
    np.testing.assert_allclose(np.cov(noise), 2 * 0.25 / 10 * np.eye(2), atol=1e-3)
    distortion = link.through_channel(sent, 2, tx_evm_db=-20, **plain) - sent
    np.testing.assert_allclose(np.cov(distortion), 0.25 / 100 * np.eye(2), atol=5e-5)


def test_the_seed_alone_fixes_the_output():
    sent = link.rayleigh_taps([1], 2, 5000)[..., 0]
    options = {"snr_db": 5, "delay_profile": [1, 1], "doppler": 1e-5, "clock_ppm": 500}
    options |= {"tx_evm_db": -20, "freq_offset": 0.1, "k_factor": 1}
    whole = link.through_channel(sent, 3, **options)
    np.testing.assert_array_equal(link.through_channel(sent, 3, (), 13, **options), whole)
    assert np.abs(link.through_channel(sent, 3, seed=1, **options) - whole).mean() > 0.5


# The last file has 1 to 2% of its energy spread over all delays, which no 16 taps can fit.
@pytest.mark.parametrize(
    ("name", "misfit"),
    [
        ("atheros_3x2_csiread", 0.1),
        ("intel5300_3x2_csiread", 0.1),
        ("intel5300_3x3_halperin", 0.14),
    ],
)
def test_measured_channels_replay(name, misfit):
    path = _qa.outside_data(f"channels/{name}.npy")
    measured = np.load(path)[:10, :, :, :2]
    taps = vblast.measured_taps(path, 2, 3)
    count = measured.shape[1]
    carriers = np.r_[-28:0, 1:29] if count == 56 else np.r_[-28:0:2, -1:28:2, 28]
    replayed = draws(2, 3, 10, 16, taps=taps) @ np.exp(
        -2j * np.pi * np.outer(range(16), carriers) / 64
    )
    found, wanted = np.abs(replayed.transpose(0, 3, 1, 2)), np.abs(measured)
    error = found / np.linalg.norm(found) - wanted / np.linalg.norm(wanted)
    assert np.linalg.norm(error) < misfit

    packets = link.random_packets(*[200] * 10)
    channel = {"taps": taps, "snr_db": 30, "redraw_key": "tx_sob"}
    assert link.loop_back(packets, 2, 3, channel, gap=16).packets == packets
    with pytest.raises(ValueError, match="3 receive antennas, not 2 and 4"):
        vblast.measured_taps(path, 2, 4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"delay_profile": []}, "number of delays is 0"),
        ({"delay_profile": [0, 0]}, "sum of delay_profile"),
        ({"delay_profile": [1, -1]}, "power in delay_profile is -1"),
        ({"taps": np.ones((2, 3, 1))}, "with 2 rx and 2 tx"),
        ({"taps": np.full((2, 2, 1), np.nan)}, "magnitude"),
        ({"taps": np.ones((2, 2, 1)), "doppler": 1e-5}, "given taps do not fade"),
        ({"doppler": 100}, "doppler is 100"),
        ({"freq_offset": 1e3}, "cycles per sample"),
        ({"rx_correlation": 1.5}, "from 0 to 1"),
        ({"snr_db": np.nan}, "snr_db"),
        ({"clock_ppm": 1e6}, "clock_ppm"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        vblast.mimo_channel_model(2, 2, **options)


@pytest.mark.parametrize("by_message", [False, True])
@pytest.mark.parametrize("motion", [{}, {"doppler": 2e-5, "freq_offset": 1e-4}])
def test_the_true_channel_serves_the_equalizer_after_stock_blocks(by_message, motion):
    points = np.random.default_rng(0).choice(vblast.constellation_points("qam16"), (2, 200, 64))
    symbols = np.fft.ifft(np.fft.ifftshift(points, -1), norm="ortho")
    sent = np.concatenate([symbols[..., -16:], symbols], -1)
    options = {"delay_profile": [1, 1, 1], "redraw_key": "new", "snr_db": 40, "tx_level": 1}
    model = vblast.mimo_channel_model(2, 4, fft_len=64, cp_len=16, **options, **motion)
    keys = {"chan_taps_key": "", "noise_var_key": ""} if by_message else {}
    equalizer = vblast.mimo_ofdm_equalizer(2, 4, 64, "qam16", **keys)
    graph = gr.top_block()
    tags = [gr.python_to_tag((i * 800, pmt.intern("new"), pmt.PMT_T)) for i in range(20)]
    link.feed(graph, sent, model, tags)
    for rx in range(4):
        cut, gather = blocks.keep_m_in_n(8, 64, 80, 16), blocks.stream_to_vector(8, 64)
        transform = fft.fft_vcc(64, True, [1 / 8] * 64, True)
        graph.connect((model, rx), cut, gather, transform, (equalizer, rx))
    if by_message:
        graph.msg_connect(model, "channel", equalizer, "channel")
    found, tags = link.collect(graph, equalizer, 2, 64)
    np.testing.assert_array_equal(found.reshape(points.shape), points)
    if by_message:
        noise = [pmt.to_double(t.value) for t in tags if str(t.key) == "mimo_noise_var"]
        assert noise == pytest.approx([2e-4] * (200 if motion else 20), rel=1e-4)


def test_telling_the_true_channel_changes_no_sample():
    sent = link.rayleigh_taps([1], 2, 5000)[..., 0]
    options = {"snr_db": 10, "doppler": 1e-4, "delay_profile": [1, 1], "tx_evm_db": -20}
    plain = link.through_channel(sent, 2, **options)
    told = link.through_channel(sent, 2, fft_len=64, cp_len=16, **options)
    np.testing.assert_allclose(told, plain, atol=1e-6)
    with pytest.raises(ValueError, match="leave out fft_len or clock_ppm"):
        vblast.mimo_channel_model(2, 2, fft_len=64, clock_ppm=1)


if __name__ == "__main__":
    _qa.main(__file__)
