# SPDX-License-Identifier: GPL-3.0-or-later
"""Hard detection against the textbook, and its error rates."""

import sys
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import digital, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import textbook

every_instruction_set = pytest.mark.usefixtures("_every_instruction_set")
METHODS = ["osic", "zf-osic", "mmse", "zf", "list"]


def assert_is_textbook_osic(y, H, noise_var, constellation, method="osic"):
    points = vblast.constellation_points(constellation)
    found = vblast.detect(y, H, noise_var, constellation, method)
    indices, order, estimates, sinr = textbook.osic(y, H, noise_var, points, method == "zf-osic")
    same = (found.indices.reshape(indices.shape) == indices).all(1)
    same &= (found.order.reshape(order.shape) == order).all(1)
    assert same.mean() >= 0.999
    assert np.median(np.abs(found.estimates.reshape(estimates.shape) - estimates)) < 1e-4
    assert np.median(np.abs(found.sinr.reshape(sinr.shape) / sinr - 1)) < 1e-3
    np.testing.assert_array_equal(found.symbols, points[found.indices])


@every_instruction_set
@pytest.mark.parametrize("snr_db", [5, 30])
@pytest.mark.parametrize(
    ("n_tx", "n_rx"), [(1, 1), (1, 4), (2, 2), (3, 3), (4, 4), (4, 7), (5, 6), (8, 8), (16, 16)]
)
def test_osic_is_the_textbook(n_tx, n_rx, snr_db):
    link = vblast.simulate(n_tx, n_rx, 3001, "qam16", snr_db, seed=1)
    assert_is_textbook_osic(link.y, link.H, link.noise_var, "qam16")


@every_instruction_set
@pytest.mark.parametrize("n_carriers", [1, 3, 7, 9, 17, 129])
def test_tails_and_the_most_antennas(n_carriers):
    link = vblast.simulate(3, 64, n_carriers, "qam64", 8, n_symbols=3)
    assert_is_textbook_osic(link.y, link.H, link.noise_var, "qam64")


@every_instruction_set
def test_zf_osic_is_the_textbook():
    link = vblast.simulate(4, 4, 10001, "qam16", 22)
    assert_is_textbook_osic(link.y, link.H, link.noise_var, "qam16", "zf-osic")


@every_instruction_set
@pytest.mark.parametrize("n", [2, 4, 6])
def test_diagonal_channels(n):
    gains = vblast.simulate(n, 1, 1003, "qpsk", 0).H[0]
    for H in gains * np.eye(n), np.tile(np.eye(n), (1003, 1, 1)):
        link = vblast.simulate(n, n, 1003, "qam16", 20, H=H)
        assert_is_textbook_osic(link.y, link.H, link.noise_var, "qam16")


@every_instruction_set
@pytest.mark.parametrize("snr_db", [15, 30])
@pytest.mark.parametrize(
    "name", ["atheros_3x2_csiread", "intel5300_3x2_csiread", "intel5300_3x3_halperin"]
)
def test_measured_channels(name, snr_db):
    H = np.load(_qa.outside_data(f"channels/{name}.npy"))
    n_symbols, n_carriers, n_rx, n_tx = H.shape
    snr_db -= 10 * np.log10(np.mean(np.abs(H) ** 2))
    link = vblast.simulate(n_tx, n_rx, n_carriers, "qam16", snr_db, n_symbols=n_symbols, H=H)
    assert_is_textbook_osic(link.y, link.H, link.noise_var, "qam16")


@every_instruction_set
@pytest.mark.parametrize("method", ["mmse", "zf"])
def test_linear_methods_are_their_closed_form(method):
    link = vblast.simulate(4, 6, 501, "qam16", 12)
    points = vblast.constellation_points("qam16")
    estimates, sinr = textbook.linear(link.y, link.H, link.noise_var, points, method == "zf")
    found = vblast.detect(link.y, link.H, link.noise_var, "qam16", method)
    np.testing.assert_allclose(found.estimates[0], estimates, atol=1e-3)
    np.testing.assert_allclose(found.sinr[0], sinr, rtol=1e-3)
    assert (found.order == np.arange(4)).all()


QAM16 = vblast.constellation_points("qam16")
SHAPES = {
    **{name: name for name in ["bpsk", "qpsk", "qam64", "qam256", "qam1024"]},
    "stock qpsk": digital.constellation_qpsk(),
    "stock 16qam": digital.constellation_16qam(),
    "stock 8psk": digital.constellation_8psk(),
    "stock qam64": digital.qam.qam_constellation(64),
    "shuffled and scaled": 7 * np.random.default_rng(0).permutation(QAM16),
    "stretched": QAM16.real + 0.5j * QAM16.imag,
    "three points": [1, 1j, -1 - 1j],
}


@every_instruction_set
@pytest.mark.parametrize("shape", SHAPES)
def test_constellations(shape):
    link = vblast.simulate(3, 3, 2001, SHAPES[shape], 22)
    assert_is_textbook_osic(link.y, link.H, link.noise_var, SHAPES[shape])


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024"])
def test_named_constellations_are_gray_at_unit_power(name):
    points = vblast.constellation_points(name)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distance = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    first, second = np.nonzero(distance < 1.01 * distance.min())
    assert (textbook.bits_of(first ^ second, points).sum(-1) == 1).all()


@pytest.mark.parametrize(
    ("n", "constellation", "snr_db", "mmse", "osic"),
    [
        (2, "qpsk", 15, 0.037, 0.014),
        (4, "qam16", 24, 0.070, 0.013),
        (8, "qam16", 24, 0.095, 0.0059),
    ],
)
def test_symbol_error_rates(n, constellation, snr_db, mmse, osic):
    link = vblast.simulate(n, n, 10000, constellation, snr_db, n_symbols=10)
    for method, rate in ("mmse", mmse), ("osic", osic):
        found = vblast.detect(link.y, link.H, link.noise_var, constellation, method)
        errors = (found.indices != link.indices).mean(-1)
        rounding = 0.5 * 10 ** (np.floor(np.log10(rate)) - 1)  # the rates have two digits
        assert abs(errors.mean() - rate) < rounding + 3 * errors.std() / np.sqrt(errors.size)


def test_shapes_held_channels_and_noise_per_carrier():
    link = vblast.simulate(2, 3, 40, "qam16", 10, n_symbols=5, hold=5)
    noise = np.geomspace(0.01, 3, 40)
    held = vblast.detect(link.y, link.H[0], noise, "qam16", soft=True)
    assert held.estimates.shape == (5, 40, 2)
    assert held.order.shape == held.sinr.shape == (40, 2)
    assert held.llr.shape == (5, 40, 2, 4)
    for c in 0, 17, 39:
        one = vblast.detect(link.y[3, [c]], link.H[3, [c]], noise[c], "qam16", soft=True)
        np.testing.assert_allclose(one.llr, held.llr[3, [c]], rtol=1e-3, atol=1e-3)
    strided = vblast.detect(
        np.asfortranarray(link.y), link.H.astype(complex), noise, "qam16", soft=True
    )
    np.testing.assert_array_equal(strided.llr, held.llr)
    empty = vblast.detect(link.y[:0], link.H[0], noise, "qam16")
    assert empty.indices.shape == (0, 40, 2)
    np.testing.assert_array_equal(empty.sinr, held.sinr)


@pytest.mark.parametrize("n_carriers", [50, 32768])
def test_threads_change_nothing(n_carriers):
    link = vblast.simulate(3, 3, n_carriers, "qam16", 15, n_symbols=5, hold=5)
    for H in link.H, link.H[0]:
        one, many = (vblast.detect(link.y, H, link.noise_var, "qam16", threads=n) for n in (1, 3))
        np.testing.assert_array_equal(one.estimates, many.estimates)
        np.testing.assert_array_equal(one.sinr, many.sinr)


@every_instruction_set
@pytest.mark.parametrize("method", ["osic", "zf-osic"])
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "name"),
    [
        (1, 2, "bpsk"),
        (2, 2, "qam64"),
        (3, 5, "qpsk"),
        (4, 4, "qam16"),
        (6, 6, "qam16"),
        (8, 8, "qam16"),
    ],
)
def test_a_held_channel_s_folded_filters_decide_alike(method, n_tx, n_rx, name):
    link = vblast.simulate(n_tx, n_rx, 301, name, 15, n_symbols=8, hold=8)
    y, H = link.y.copy(), link.H[:1].copy()
    H[0, 3] = H[0, 4, :, 0] = y[2, 5] = 0
    H[0, 6, 0, 0] = y[3, 7, 0] = np.nan
    y[4, 8, 0] = np.inf
    arguments = y, H, link.noise_var, name
    folded = vblast.detect(*arguments, method, outputs="symbols").symbols
    plain = vblast.detect(*arguments, method).symbols
    assert np.mean(folded == plain) >= 0.9995
    np.testing.assert_array_equal(folded == 0, plain == 0)
    assert np.count_nonzero(plain == 0) == 19 * n_tx + 8


def test_later_calls_leave_kept_results_alone():
    links = [vblast.simulate(4, 4, 6000, "qam16", np.inf, seed=seed) for seed in range(6)]
    kept = [vblast.detect(link.y, link.H, 0, "qam16").indices[:, 1:] for link in links]
    for indices, link in zip(kept, links, strict=True):
        assert indices.flags.writeable
        assert np.mean(indices == link.indices[:, 1:]) > 0.999


@st.composite
def cases(draw, snr_db):
    n_tx = draw(st.integers(1, 16))
    n_rx = n_tx + draw(st.integers(1, 8))
    name = draw(st.sampled_from(["bpsk", "qpsk", "qam16", "qam64"]))
    n_carriers, seed = draw(st.integers(1, 40)), draw(st.integers(0, 2**32))
    link = vblast.simulate(n_tx, n_rx, n_carriers, name, snr_db, seed=seed)
    return link, name, draw(st.sampled_from(METHODS))


seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@seeded
@given(cases(np.inf))
def test_noiseless_recovery(case):
    link, name, method = case
    found = vblast.detect(link.y, link.H, 0, name, method)
    np.testing.assert_array_equal(found.indices, link.indices)


@seeded
@given(cases(20), st.integers(0, 2**32))
def test_permuting_antennas_permutes_the_result(case, seed):
    link, name, method = case
    rx, tx = map(np.random.default_rng(seed).permutation, link.H.shape[-2:])
    plain = vblast.detect(link.y, link.H, link.noise_var, name, method)
    moved = vblast.detect(
        link.y[..., rx], link.H[..., rx, :][..., tx], link.noise_var, name, method
    )
    np.testing.assert_array_equal(moved.indices, plain.indices[..., tx])


@seeded
@given(cases(20), st.sampled_from([1e-6, 3e-4, 0.7, 1e3, 1e6]))
def test_scale_changes_no_decision(case, scale):
    link, name, method = case
    plain = vblast.detect(link.y, link.H, link.noise_var, name, method)
    scaled = vblast.detect(scale * link.y, scale * link.H, scale**2 * link.noise_var, name, method)
    np.testing.assert_array_equal(scaled.indices, plain.indices)


def test_other_python_threads_run_during_detection():
    link = vblast.simulate(8, 8, 1200, "qam16", 20)
    may_run, has_run = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: may_run.wait() and has_run.set())
    other.start()
    usual_interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so that the GIL changes hands only when it is given up
    try:
        may_run.set()
        for _ in range(2000):
            vblast.detect(link.y, link.H, link.noise_var, "qam16")
            if ran := has_run.is_set():
                break
    finally:
        sys.setswitchinterval(usual_interval)
        other.join()
    assert ran


@every_instruction_set
@pytest.mark.parametrize("n", [3, 4, 5, 8, 16])
def test_streams_that_a_stronger_one_passes_stay_tied(n):
    gains = np.ones((50, n)) * np.linspace(0.5, 2, 50)[:, None]
    strongest = np.arange(50) % n
    gains[np.arange(50), strongest] *= 3
    found = vblast.detect(gains, gains[..., None] * np.eye(n), 0.1, "qpsk")
    expected = [[first, *(tx for tx in range(n) if tx != first)] for first in strongest]
    assert found.order.tolist() == expected


@every_instruction_set
@pytest.mark.parametrize("n", [2, 3, 4, 5, 8])
@pytest.mark.parametrize("soft", [False, True])
def test_a_carrier_s_bits_depend_on_neither_its_neighbours_nor_its_channel_s_reuse(n, soft):
    link = vblast.simulate(n, n, 40, "qam16", 15, n_symbols=2, hold=2)
    rest = link.noise_var, "qam16", "osic", soft
    together = vblast.detect(link.y, link.H, *rest)
    held = vblast.detect(link.y, link.H[0], *rest)
    np.testing.assert_array_equal(held.estimates, together.estimates)
    for carrier in range(40):  # alone, it skips the rotations that only others need
        alone = vblast.detect(link.y[:, [carrier]], link.H[0, [carrier]], *rest)
        np.testing.assert_array_equal(alone.estimates[:, 0], together.estimates[:, carrier])


if __name__ == "__main__":
    _qa.main(__file__)
