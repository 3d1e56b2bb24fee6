# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection with a decoder's LLRs as priors."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from gnuradio import digital, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import textbook

every_instruction_set = pytest.mark.usefixtures("_every_instruction_set")
METHODS = ["osic", "zf-osic", "mmse", "zf", "list"]
QAM16 = vblast.constellation_points("qam16")


def priors_for(link, points, spread):
    """LLRs that mean what they say: Gaussian, with a mean of half their variance."""
    signs = 2 * textbook.bits_of(link.indices, points) - 1
    return signs * spread**2 / 2 + spread * np.random.default_rng(1).standard_normal(signs.shape)


def llrs(link, method, prior, points=QAM16):
    return vblast.detect(link.y, link.H, link.noise_var, points, method, True, prior=prior).llr


def soft_cancellation(y, H, noise_var, points, prior):
    """One vector's extrinsic LLRs, by an MMSE filter for each stream in the antennas' space."""
    bits = textbook.bits_of(np.arange(len(points)), points)
    weights = softmax(prior @ bits.T, axis=-1)
    means = weights @ points
    variances = weights @ np.abs(points) ** 2 - np.abs(means) ** 2
    found = []
    for tx, h in enumerate(H.T):
        others = np.arange(len(prior)) != tx
        rest = (H * variances * others) @ H.conj().T + noise_var * np.eye(len(y))
        w = np.linalg.solve(rest, h).conj()
        precision = (w @ h).real
        estimate = w @ (y - H @ (means * others)) / precision
        logs = bits @ prior[tx] - precision * np.abs(estimate - points) ** 2
        found.append([logsumexp(logs[b == 1]) - logsumexp(logs[b == 0]) for b in bits.T])
    return found - prior


@every_instruction_set
@pytest.mark.parametrize("shape", ["bpsk", "qpsk", "qam64", digital.constellation_8psk()])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 2), (3, 3), (9, 10)])
def test_mmse_is_soft_interference_cancellation(n_tx, n_rx, shape):
    points = vblast.constellation_points(shape).astype(complex)
    link = vblast.simulate(n_tx, n_rx, 21, points, 10)
    prior = priors_for(link, points, 1.2)
    wanted = [
        soft_cancellation(y, H, link.noise_var, points, own)
        for y, H, own in zip(link.y[0], link.H.reshape(-1, n_rx, n_tx), prior[0], strict=True)
    ]
    np.testing.assert_allclose(llrs(link, "mmse", prior, points)[0], wanted, rtol=0.02, atol=0.05)


@every_instruction_set
@pytest.mark.parametrize("method", METHODS)
def test_a_prior_of_zero_changes_nothing(method):
    link = vblast.simulate(4, 4, 203, "qam16", 18, n_symbols=2)
    wanted = llrs(link, method, None)
    for nothing in 0, np.nan:
        found = llrs(link, method, np.full((4, 4), nothing))
        np.testing.assert_allclose(found, wanted, rtol=0.02, atol=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_llrs_are_extrinsic(method):
    link = vblast.simulate(3, 3, 203, "qam16", 14)
    prior = priors_for(link, QAM16, 2)
    before = llrs(link, method, prior)
    prior[..., 1, 2] = 1 - prior[..., 1, 2]
    after = llrs(link, method, prior)
    np.testing.assert_allclose(after[..., 1, 2], before[..., 1, 2], rtol=0.02, atol=0.05)
    assert np.abs(after - before)[..., 1, 3].mean() > 0.2


@pytest.mark.parametrize("method", ["osic", "mmse", "list"])
def test_better_priors_give_more_information(method):
    link = vblast.simulate(4, 4, 4000, "qam16", 12)
    found = [llrs(link, method, priors_for(link, QAM16, spread)) for spread in (0, 2, 4, 20)]
    information = [textbook.information(llr, link.indices, QAM16).mean() for llr in found]
    assert (np.diff(information) > 0.01).all(), information


@pytest.mark.parametrize("method", METHODS)
def test_certain_priors_and_erased_carriers_stay_finite(method):
    link = vblast.simulate(3, 3, 50, "qam16", 60)
    link.y[:, 7] = np.nan
    for sign in 1, -1:
        found = llrs(link, method, sign * np.inf * priors_for(link, QAM16, 20))
        assert np.isfinite(found).all()
        assert not found[:, 7].any()


def test_priors_follow_any_batch_and_turn_soft_on():
    link = vblast.simulate(2, 3, 6, "qam16", 12, n_symbols=4, hold=4)
    prior = priors_for(link, QAM16, 2)
    y, H, own = link.y.swapaxes(0, 1), link.H[0][:, None], prior.swapaxes(0, 1)
    found = vblast.detect(y, H, link.noise_var, "qam16", prior=own).llr
    np.testing.assert_allclose(found.swapaxes(0, 1), llrs(link, "osic", prior), atol=1e-3)


@pytest.mark.parametrize("shape", [(4,), (2, 2), (3, 4), (5, 2, 4)])
def test_a_prior_of_the_wrong_shape_is_refused(shape):
    with pytest.raises(ValueError, match=r"prior .*\[\.\.\., tx, bit\]"):
        llrs(vblast.simulate(2, 2, 6, "qam16", 12), "osic", np.zeros(shape))


if __name__ == "__main__":
    _qa.main(__file__)
