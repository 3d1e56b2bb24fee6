# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's algorithms, its factorisation and the OFDM shortcuts, against the textbook."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import digital, vblast
from gnuradio.vblast import _qa, paper
from gnuradio.vblast._qa import textbook

FACTORISATIONS = [paper.inverse_cholesky, paper.conventional_inverse_cholesky]
CITED = ["hassibi", "benesty", "luo", "zha"]
QAM16 = vblast.constellation_points("qam16").astype(complex)


@pytest.mark.parametrize("algorithm", paper.ALGORITHMS + paper.ZERO_FORCING)
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "constellation", "snr_db"),
    [
        (1, 1, "bpsk", 5),
        (1, 3, "qam64", 10),
        (2, 2, "qpsk", 0),
        (3, 5, digital.constellation_qpsk(), 5),  # its mean power is 4
        (4, 4, "qam16", 15),
        (8, 8, "qam256", 60),
        (16, 16, "qam16", 20),
    ],
)
def test_matches_the_textbook(algorithm, n_tx, n_rx, constellation, snr_db):
    link = vblast.simulate(n_tx, n_rx, 12, constellation, snr_db, seed=n_tx)
    points = vblast.constellation_points(constellation).astype(complex)
    zero_forcing = algorithm in paper.ZERO_FORCING
    indices, order, estimates, _ = textbook.osic(
        link.y, link.H, link.noise_var, points, zero_forcing
    )
    for i, (y, H) in enumerate(zip(link.y[0], link.H[0], strict=True)):
        found = paper.detect(y, H, link.noise_var, constellation, algorithm)
        assert_array_equal(found.order, order[i])
        assert_array_equal(found.indices, indices[i])
        assert_array_equal(found.symbols, points[indices[i]])
        assert_allclose(found.estimates, estimates[i], atol=1e-8)


@pytest.mark.parametrize("algorithm", ["proposed", "recursive-modified"])
def test_the_assumed_order_changes_only_the_cost(algorithm):
    link = vblast.simulate(4, 4, 1, "qam16", 18, seed=3)
    _, (order,), (estimates,), _ = textbook.osic(link.y, link.H, link.noise_var, QAM16)
    for guess in itertools.permutations(range(4)):
        found = paper.detect(
            link.y[0, 0], link.H[0, 0], link.noise_var, "qam16", algorithm, assumed_order=guess
        )
        assert_array_equal(found.order, order)
        assert_allclose(found.estimates, estimates, atol=1e-10)
        swapped = sum(guess.index(a) > guess.index(b) for a, b in itertools.combinations(order, 2))
        assert found.rotations == (swapped if algorithm == "proposed" else 0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", paper.ALGORITHMS)
@pytest.mark.parametrize(
    ("gains", "order"),
    [([1, 3, 2, 4j], [3, 1, 2, 0]), ([1, 1, 1, 1], [0, 1, 2, 3]), ([1, 0, 2, 1], [2, 0, 3, 1])],
)
def test_diagonal_channels_ties_and_unheard_streams(algorithm, gains, order):
    sent = QAM16[[5, 9, 2, 14]]
    found = paper.detect(gains * sent, np.diag(gains), 0.01, "qam16", algorithm)
    assert_array_equal(found.order, order)
    assert_allclose(found.estimates, np.where(gains, sent, 0), atol=1e-10)


def conditioned(condition, seed):
    """Six streams on eight antennas, with singular values from 1 down to 1 / condition."""
    H = vblast.simulate(6, 8, 1, "bpsk", 0, seed=seed).H[0, 0].astype(complex)
    left, _, right = np.linalg.svd(H, full_matrices=False)
    return left * np.geomspace(1, 1 / condition, 6) @ right


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("algorithm", "condition", "noise_var"),
    [(name, 1e4, 1e-8) for name in CITED]
    + [("recursive", 1e16, 1e-6)]
    + [(name, 1e16, 1e-6) for name in CITED if name not in paper.ZERO_FORCING],
)
def test_ill_conditioned_channels(algorithm, condition, noise_var):
    for seed in range(4):
        H = conditioned(condition, seed)
        y = H @ np.random.default_rng(seed).choice(QAM16, 6)
        (indices,), (order,), (estimates,), _ = textbook.osic(
            y, H, noise_var, QAM16, algorithm in paper.ZERO_FORCING
        )
        found = paper.detect(y, H, noise_var, "qam16", algorithm)
        assert_array_equal(found.order, order)
        assert_array_equal(found.indices, indices)
        assert_allclose(found.estimates, estimates, atol=1e-4)


@pytest.mark.parametrize(
    ("algorithm", "condition", "noise_var", "message"),
    [
        ("hassibi", 1, 1e-32, "larger noise_var"),
        ("benesty", 1, 1e-16, "larger noise_var"),
        ("luo", 1e8, 1e-16, "larger noise_var"),
        ("original", 1e5, 1e-10, "larger noise_var"),
        ("recursive", 1e5, 1e-10, "larger noise_var"),
        ("recursive-modified", 1e5, 1e-10, "larger noise_var"),
        ("zha", 1e10, 0.1, "too near singular"),
    ],
)
def test_a_result_that_rounding_spoilt_is_refused(algorithm, condition, noise_var, message):
    H = conditioned(condition, 0)
    with pytest.raises(ValueError, match=f"{algorithm} loses its accuracy.*{message}"):
        paper.detect(H @ QAM16[:6], H, noise_var, "qam16", algorithm)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("run", [paper.detect, paper.count_operations])
@pytest.mark.parametrize("H", [[[1, 0], [2j, 0]], [[0.1, 0.3j], [0.7, 2.1j]]])
def test_zero_forcing_needs_independent_columns(run, H):
    with pytest.raises(ValueError, match=r"column 1 of H .* independent"):
        run([1, 1], H, 0.1, "qpsk", "zha")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("gains", "order", "rotations"),
    [([1, 1, 1, 1], [0, 1, 2, 3], 6), ([1, 2, 3, 4j], [3, 2, 1, 0], 0), ([1e-20, 1e9], [1, 0], 0)],
)
def test_zero_forcing_on_diagonal_channels_whatever_the_noise(gains, order, rotations):
    sent = QAM16[[5, 9, 2, 14]][: len(gains)]
    found = paper.detect(gains * sent, np.diag(gains), 100, "qam16", "zha")
    assert_array_equal(found.order, order)
    assert_allclose(found.estimates, sent, atol=1e-12)
    assert found.rotations == rotations


@pytest.mark.parametrize("algorithm", CITED)
def test_the_cited_algorithms_leave_their_arguments_alone_and_take_no_order(algorithm):
    H = conditioned(10, 0)
    y = H @ QAM16[:6]
    kept = y.copy(), H.copy()
    assert_array_equal(paper.detect(y, H, 1e-4, "qam16", algorithm).indices, range(6))
    assert_array_equal(y, kept[0])
    assert_array_equal(H, kept[1])
    with pytest.raises(ValueError, match=f"{algorithm} takes no assumed_order"):
        paper.detect(y, H, 1e-4, "qam16", algorithm, assumed_order=range(6))


@pytest.mark.parametrize("factorise", FACTORISATIONS)
@pytest.mark.parametrize("size", [1, 2, 7, 32])
def test_inverse_cholesky(factorise, size):
    H = vblast.simulate(size, size, 1, "bpsk", 0).H[0, 0].astype(complex)
    R = H.conj().T @ H + 0.1 * np.eye(size)
    assert_allclose(factorise(R), np.linalg.inv(np.linalg.cholesky(R)).conj().T, atol=1e-11)


@pytest.mark.parametrize("factorise", FACTORISATIONS)
@pytest.mark.parametrize(
    ("R", "message"),
    [
        ([[1, 2], [2, 1]], "positive definite"),
        ([[0]], "positive definite"),
        ([[2, 1], [0, 2]], "Hermitian"),
        ([[1, 0]], "square"),
        ([[np.nan]], "finite"),
    ],
)
def test_bad_matrices(factorise, R, message):
    with pytest.raises(ValueError, match=message):
        factorise(R)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithm": "fast"}, "must be one of original"),
        ({"noise_var": 0}, "above 0"),
        ({"noise_var": [1, 1]}, "one finite number"),
        ({"y": [1, np.inf]}, "finite"),
        ({"y": [1, 1, 1]}, "shape"),
        ({"y": [[1, 1]], "H": [np.eye(2)]}, "one received vector"),
        ({"H": np.ones((2, 3))}, "n_tx <= n_rx"),
        ({"assumed_order": [0, 0]}, "each antenna"),
        ({"assumed_order": [0, 1], "algorithm": "original"}, "takes no assumed_order"),
    ],
)
def test_bad_arguments(change, message):
    arguments = {"y": [1, 1], "H": np.eye(2), "noise_var": 0.1, "constellation": "qpsk"}
    with pytest.raises(ValueError, match=message):
        paper.detect(**arguments | change)


MIDDLES = {1: range(10), 4: [2] * 4 + [6] * 4 + [9] * 2, 99: [5] * 10}


@pytest.mark.parametrize("group", MIDDLES)
def test_a_shared_detector_is_the_middle_carrier_s(group):
    link = vblast.simulate(3, 4, 10, "qam16", 12, n_symbols=5)
    expected, *_ = textbook.osic(link.y, link.H[:, MIDDLES[group]], link.noise_var, QAM16)
    found = paper.detect_grouped(link.y, link.H, link.noise_var, "qam16", group, "detector")
    assert_array_equal(found, expected.reshape(5, 10, 3))


@pytest.mark.parametrize("group", MIDDLES)
def test_a_shared_order_keeps_each_carrier_s_own_filters(group):
    link = vblast.simulate(3, 3, 10, "qam16", 12, n_symbols=5)
    _, orders, *_ = textbook.osic(link.y, link.H[:, MIDDLES[group]], link.noise_var, QAM16)
    found = paper.detect_grouped(link.y, link.H, link.noise_var, "qam16", group)
    cases = link.y.reshape(-1, 3), link.H.reshape(-1, 3, 3), orders, found.reshape(-1, 3)
    for y, H, order, decided in zip(*cases, strict=True):
        for layer, tx in enumerate(order):
            estimates, _ = textbook.linear(y, H[:, order[layer:]], link.noise_var, QAM16)
            assert decided[tx] == textbook.nearest(estimates[0, 0], QAM16)
            y = y - H[:, tx] * QAM16[decided[tx]]


@pytest.mark.parametrize(("group", "share"), [(0, "order"), (1.5, "order"), (2, "all")])
def test_bad_groups(group, share):
    with pytest.raises(ValueError, match="it must be"):
        paper.detect_grouped(np.ones((4, 2)), np.ones((4, 2, 2)), 1, "qpsk", group, share)


if __name__ == "__main__":
    _qa.main(__file__)
