# SPDX-License-Identifier: GPL-3.0-or-later
"""Step N1-a with a borrowed order."""

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._bench.orders import multipath

pytestmark = pytest.mark.parametrize("assumed_order", ["adjacent", "previous"])


def faded(n, n_carriers):
    H = multipath(n)[:4, :n_carriers]
    return vblast.simulate(n, n, n_carriers, "qam16", 22, n_symbols=4, H=H)


@pytest.mark.usefixtures("_every_instruction_set")
@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 8])
@pytest.mark.parametrize(
    "mode", [{}, {"soft": True, "tx_evm_db": -25}, {"method": "list"}, {"method": "mmse"}]
)
def test_results_are_those_of_the_fixed_order(assumed_order, n, mode):
    for link in faded(n, 301), vblast.simulate(n, n, 301, "qam16", 22, n_symbols=4):
        problem = link.y, link.H, link.noise_var, "qam16"
        fixed = vblast.detect(*problem, **mode)
        found = vblast.detect(*problem, **mode, assumed_order=assumed_order)
        same = ((found.order == fixed.order) & (found.indices == fixed.indices)).all(-1)
        assert same.mean() >= 0.999
        np.testing.assert_allclose(found.estimates[same], fixed.estimates[same], atol=5e-3)
        np.testing.assert_allclose(found.sinr[same], fixed.sinr[same], rtol=1e-3)


def test_a_tie_shows_that_the_order_is_borrowed(assumed_order):
    H = np.tile(np.eye(3), (2, 64, 1, 1))
    H[0, :32] *= [1, 3, 2]
    found = vblast.detect(np.ones((2, 64, 3)), H, 0.1, "qpsk", assumed_order=assumed_order)
    borrower = {"adjacent": (0, 40), "previous": (1, 5)}[assumed_order]
    assert found.order[borrower].tolist() == [1, 2, 0]
    assert found.order[1, 40].tolist() == [0, 1, 2]


@pytest.mark.parametrize("n_carriers", [5, 131, 1200])
def test_threads_change_nothing(assumed_order, n_carriers):
    link = faded(4, n_carriers)
    for H in link.H, link.H[0]:
        problem = link.y, H, link.noise_var, "qam16"
        one, many = (
            vblast.detect(*problem, threads=n, assumed_order=assumed_order) for n in (1, 3)
        )
        np.testing.assert_array_equal(one.estimates, many.estimates)


def test_a_damaged_lender_changes_no_decision(assumed_order):
    link = faded(4, 100)
    H = link.H.copy()
    H[1, 15], H[1, 31, 0, 0] = 0, np.nan
    clean, found = (
        vblast.detect(link.y, taps, link.noise_var, "qam16", assumed_order=assumed_order)
        for taps in (link.H, H)
    )
    clean.symbols[1, [15, 31]] = 0
    np.testing.assert_array_equal(found.symbols, clean.symbols)
    assert (np.sort(found.order) == np.arange(4)).all()


if __name__ == "__main__":
    _qa.main(__file__)
