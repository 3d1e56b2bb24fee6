# SPDX-License-Identifier: GPL-3.0-or-later
"""LLRs, the list method, and noise that is not white."""

import numpy as np
import pytest

from gnuradio import digital, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import textbook

every_instruction_set = pytest.mark.usefixtures("_every_instruction_set")
SHAPES = [
    "bpsk",
    "qpsk",
    "qam16",
    "qam64",
    digital.constellation_16qam(),
    digital.constellation_8psk(),
]


def information(link, constellation, method):
    llr = vblast.detect(link.y, link.H, link.noise_var, constellation, method, soft=True).llr
    return textbook.information(llr, link.indices, vblast.constellation_points(constellation))


def error_rate(link, method, **options):
    found = vblast.detect(link.y, link.H, link.noise_var, "qam16", method, **options)
    return np.mean(found.indices != link.indices)


def assert_no_worse(better, worse):
    gain = better - worse
    assert gain.mean() > -3 * gain.std() / np.sqrt(gain.size)


@every_instruction_set
@pytest.mark.parametrize("method", ["mmse", "zf"])
@pytest.mark.parametrize("constellation", [*SHAPES, "qam1024"])
def test_linear_llrs_are_their_closed_form(method, constellation):
    points = vblast.constellation_points(constellation)
    for snr_db in 3, 25:
        link = vblast.simulate(3, 5, 203, points, snr_db)
        estimates, sinr = textbook.linear(link.y, link.H, link.noise_var, points, method == "zf")
        llr = vblast.detect(link.y, link.H, link.noise_var, points, method, soft=True).llr[0]
        np.testing.assert_allclose(
            llr, textbook.gaussian_llrs(estimates, sinr, points), rtol=2e-3, atol=1e-2
        )


@every_instruction_set
@pytest.mark.parametrize("name", ["bpsk", "qpsk", "qam16", "qam64"])
@pytest.mark.parametrize("snr_db", [0, 12, 28])
def test_demapping_by_axis_equals_the_sum_over_all_points(name, snr_db):
    """A turned constellation is no grid, so it takes the general demapper."""
    turn = np.exp(0.4j)
    rng = np.random.default_rng(snr_db)
    plain = vblast.constellation_points(name)
    labels, n_bits = np.arange(len(plain)), len(plain).bit_length() - 1
    reordered = textbook.bits_of(labels, plain) @ (1 << rng.permutation(n_bits))
    natural = np.sort_complex(plain)
    for points in plain, 3 * plain[reordered ^ rng.integers(len(plain))] + 1 - 2j, natural:
        link = vblast.simulate(3, 3, 203, points, snr_db)
        found = vblast.detect(link.y, link.H, link.noise_var, points, soft=True)
        turned = vblast.detect(link.y * turn, link.H, link.noise_var, points * turn, soft=True)
        np.testing.assert_allclose(found.llr, turned.llr, rtol=2e-3, atol=1e-2)


@every_instruction_set
@pytest.mark.parametrize("constellation", [*SHAPES, "qam256"])
def test_list_is_max_log_ml_for_two_streams(constellation):
    points = vblast.constellation_points(constellation)
    link = vblast.simulate(2, 2, 101, points, 14)
    indices, llr = textbook.exhaustive(link.y, link.H, link.noise_var, points)
    for soft in False, True:
        found = vblast.detect(link.y, link.H, link.noise_var, points, "list", soft)
        np.testing.assert_array_equal(found.indices[0], indices)
    np.testing.assert_allclose(found.llr[0], llr, rtol=1e-3, atol=5e-3)


@every_instruction_set
@pytest.mark.parametrize(("n", "constellation", "snr_db"), [(3, "qam16", 18), (4, "qpsk", 10)])
def test_list_is_near_ml(n, constellation, snr_db):
    link = vblast.simulate(n, n, 1001, constellation, snr_db)
    points = vblast.constellation_points(constellation)
    indices, llr = textbook.exhaustive(link.y, link.H, link.noise_var, points)
    found = vblast.detect(link.y, link.H, link.noise_var, points, "list")
    assert (found.indices[0] == indices).all(1).mean() > 0.99
    ideal = textbook.information(llr, link.indices[0], points).mean()
    assert information(link, points, "list").mean() > ideal - 0.01


def test_bounded_list_beats_osic_on_a_shape_that_is_no_grid():
    points = vblast.constellation_points("qam256") * np.exp(0.3j)
    link = vblast.simulate(3, 3, 1000, points, 32)
    assert (
        information(link, points, "list").mean() > information(link, points, "osic").mean() + 0.01
    )


@every_instruction_set
@pytest.mark.parametrize(("method", "least"), [("mmse", 0.72), ("osic", 0.775), ("list", 0.845)])
def test_information_per_bit(method, least):
    link = vblast.simulate(4, 4, 20001, "qam16", 16)
    assert information(link, "qam16", method).mean() >= least


@pytest.mark.parametrize("n", [2, 4, 8])
@pytest.mark.parametrize("step_db", [-12, -6, 0, 6])
@pytest.mark.parametrize(
    ("constellation", "snr_db"), [("qpsk", 8), ("qam16", 16), ("qam64", 22), ("qam256", 28)]
)
def test_methods_keep_their_rank(n, constellation, snr_db, step_db):
    link = vblast.simulate(n, n, 16000 // n, constellation, snr_db + step_db)
    mmse, osic, pooled = (information(link, constellation, m) for m in ("mmse", "osic", "list"))
    assert_no_worse(osic, mmse)
    # Two-stream LLRs are exact max-log, which is itself overconfident at low SNR.
    if n > 2 or step_db >= 0:
        assert_no_worse(pooled, osic)


@pytest.mark.parametrize("method", ["mmse", "zf", "osic", "zf-osic", "list"])
def test_llrs_are_calibrated(method):
    link = vblast.simulate(4, 4, 30000, "qam16", 16)
    points = vblast.constellation_points("qam16")
    llr = vblast.detect(link.y, link.H, link.noise_var, points, method, soft=True).llr
    as_given = textbook.information(llr, link.indices, points).mean()
    for scale in 0.6, 0.8, 1.25, 1.6:
        assert textbook.information(scale * llr, link.indices, points).mean() < as_given + 0.005


@every_instruction_set
@pytest.mark.parametrize("method", ["osic", "mmse", "zf", "list"])
@pytest.mark.parametrize(("evm_db", "jammer"), [(-18, None), (None, "flat"), (-18, "per carrier")])
def test_noise_models_equal_whitening(method, evm_db, jammer):
    link = vblast.simulate(3, 5, 301, "qam16", 22, tx_evm_db=evm_db)
    y, H = link.y[0].astype(complex), link.H[0].astype(complex)
    covariance = link.noise_var * np.eye(5) + np.zeros((301, 1, 1))
    noise_cov = None
    if jammer:
        direction = vblast.simulate(1, 5, 301, "qpsk", 0, seed=3).H[
            0, 0 if jammer == "flat" else ...
        ]
        noise_cov = direction @ direction.conj().swapaxes(-1, -2) + np.diag([0, 0, 0, 0.1, 2])
        covariance = covariance + noise_cov
    if evm_db:
        covariance = covariance + 10 ** (evm_db / 10) * H @ H.conj().swapaxes(-1, -2)
    found = vblast.detect(y, H, link.noise_var, "qam16", method, True, evm_db, noise_cov=noise_cov)
    expected = vblast.detect(*textbook.whitened(y, H, covariance), 1, "qam16", method, True)
    np.testing.assert_allclose(found.llr, expected.llr, rtol=0.02, atol=0.05)
    np.testing.assert_allclose(found.sinr, expected.sinr, rtol=0.01)


def test_a_known_jammer_is_nulled():
    link = vblast.simulate(2, 4, 2000, "qam16", 25)
    direction = 10 * np.exp(1j * np.arange(4))
    link.y[:] += direction * vblast.simulate(1, 1, 2000, "qam64", 0, seed=5).symbols
    assert error_rate(link, "osic") > 0.5
    assert error_rate(link, "osic", noise_cov=np.outer(direction, direction.conj())) < 0.002


def test_cancellation_wins_again_when_it_knows_the_distortion():
    link = vblast.simulate(4, 4, 10000, "qam16", 40, n_symbols=10, tx_evm_db=-20)
    assert error_rate(link, "osic") > error_rate(link, "mmse") > 0.002
    assert error_rate(link, "osic", tx_evm_db=-20) <= 0.001


@pytest.mark.parametrize(
    ("name", "constellation"), [("qpsk_a", "qpsk"), ("qam16_b", "qam16"), ("qam16_c", "qam16")]
)
def test_real_transmitters(name, constellation):
    capture = np.load(_qa.outside_data(f"renew/{name}.freq.npz"))
    sent = np.load(_qa.outside_data(f"renew/{name}.sent.npy"))
    problem = capture["y"], capture["H"], capture["noise_var"], constellation
    mmse, osic = vblast.detect(*problem, "mmse"), vblast.detect(*problem, "osic", tx_evm_db=-15)
    mmse_errors, osic_errors = (np.sum(np.abs(d.symbols - sent) > 0.01) for d in (mmse, osic))
    assert mmse_errors < 0.17 * sent.size
    assert osic_errors <= 1.05 * mmse_errors


if __name__ == "__main__":
    _qa.main(__file__)
