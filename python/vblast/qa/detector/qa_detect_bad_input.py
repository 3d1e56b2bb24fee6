# SPDX-License-Identifier: GPL-3.0-or-later
"""Bad arguments, damaged carriers and degenerate channels."""

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa

METHODS = ["osic", "zf-osic", "mmse", "zf", "list"]
MODES = [{}, {"soft": True}, {"soft": True, "tx_evm_db": -20}, {"noise_cov": 0.01 * np.eye(4)}]


def results(found):
    return [value for value in vars(found).values() if value is not None]


@pytest.mark.usefixtures("_every_instruction_set")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("constellation", ["qam16", "qam256", np.exp(0.25j * np.pi * np.arange(8))])
def test_damaged_carriers_are_erased_alone(method, constellation):
    link = vblast.simulate(3, 4, 37, constellation, 25)
    y, H = link.y[0].copy(), link.H[0].copy()
    H[0], H[5, 1, 2], H[9, 0, 0], H[20] = 0, np.nan, np.inf, 1e30
    y[12], y[13, 3], y[36, 0] = 0, np.nan, complex(0, -np.inf)
    damaged = np.isin(np.arange(37), [0, 5, 9, 20, 12, 13, 36])
    for mode in MODES:
        clean = vblast.detect(link.y[0], link.H[0], link.noise_var, constellation, method, **mode)
        found = vblast.detect(y, H, link.noise_var, constellation, method, **mode)
        assert all(np.isfinite(value).all() for value in results(found))
        assert not found.estimates[damaged].any()
        assert not found.symbols[damaged].any()
        assert found.llr is None or not found.llr[damaged].any()
        assert (np.sort(found.order) == np.arange(3)).all()
        np.testing.assert_array_equal(found.indices[~damaged], clean.indices[~damaged])
        np.testing.assert_array_equal(found.estimates[~damaged], clean.estimates[~damaged])


@pytest.mark.usefixtures("_every_instruction_set")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise_var", [0, 1e-30, 0.1, 1e30])
def test_rank_deficient_channels_stay_finite(method, noise_var):
    link = vblast.simulate(4, 4, 200, "qam16", 30)
    H = link.H[0].copy()
    H[:50, :, 1] = H[:50, :, 0]
    H[50:100] = H[50:100, :, :1] * H[50:100, :1, :]
    H[100:150, :, 2] = 0
    H[150:] = 1
    for mode in MODES:
        found = vblast.detect(link.y[0], H, noise_var, "qam16", method, **mode)
        assert all(np.isfinite(value).all() for value in results(found))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("soft", [False, True])
def test_an_unheard_stream_is_erased_and_the_others_decode(method, soft):
    H = vblast.simulate(3, 4, 100, "qpsk", 0).H * [1, 0, 1]
    link = vblast.simulate(3, 4, 100, "qam16", 50, H=H)
    for noise_var in 0, link.noise_var:
        found = vblast.detect(link.y, H, noise_var, "qam16", method, soft)
        np.testing.assert_array_equal(found.indices[..., ::2], link.indices[..., ::2])
        assert not found.estimates[..., 1].any()
        assert not found.sinr[..., 1].any()
        if soft:
            assert not found.llr[..., 1, :].any()
            assert (np.abs(found.llr[..., ::2, :]) > 1).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(2)}, r"y has shape \(2,\)"),
        ({"y": [["a"]]}, "y has dtype"),
        ({"H": np.ones((5, 2, 2))}, r"H has shape \(5, 2, 2\)"),
        ({"H": np.ones((4, 2, 3))}, "n_rx is 2; it must be from 3 to 64"),
        ({"y": np.ones((4, 17)), "H": np.ones((4, 17, 17))}, "n_tx is 17; it must be from 1 to 16"),
        ({"y": np.ones((4, 65)), "H": np.ones((4, 65, 2))}, "n_rx is 65"),
        ({"y": 1}, r"y has shape \(\)"),
        ({"H": np.ones(2)}, r"H has shape \(2,\)"),
        ({"y": np.ones((3, 3, 3, 65)), "H": np.ones((65, 2))}, "n_rx is 65"),
        ({"noise_cov": np.ones((3, 2, 2))}, r"noise_cov has 12 values in the shape"),
        ({"noise_var": -1}, "noise_var is -1"),
        ({"noise_var": np.nan}, "noise_var is nan"),
        ({"noise_var": 1j}, "real numbers"),
        ({"noise_var": [1, 2]}, "noise_var has 2 values"),
        ({"noise_var": np.eye(2)}, "noise_cov"),
        ({"constellation": "qam17"}, "'qam17'.*qam16"),
        ({"constellation": [1]}, "points is 1"),
        ({"constellation": [0, 0]}, "mean power is 0"),
        ({"constellation": [1, np.nan]}, "finite"),
        ({"constellation": None}, "constellation is None"),
        ({"constellation": [1, 2, 3], "soft": True}, "power of two"),
        ({"method": "ml"}, "'ml'.*osic"),
        ({"tx_evm_db": 20}, "tx_evm_db is 20; it must be from -100 to 0"),
        ({"noise_cov": np.eye(3)}, "noise_cov has 9 values"),
        ({"noise_cov": [[1, 2], [2, 1]]}, "not a covariance"),
        ({"noise_cov": [[1, 0.5j], [0.5j, 1]]}, "not a covariance"),
        ({"noise_cov": [[np.inf, 0], [0, 1]]}, "not a covariance"),
        ({"assumed_order": "best"}, "'best'.*adjacent"),
        ({"threads": 0}, "threads is 0"),
    ],
)
def test_bad_arguments(change, message):
    good = {"y": np.ones((4, 2)), "H": np.ones((4, 2, 2)), "noise_var": 1, "constellation": "qpsk"}
    with pytest.raises(ValueError, match=message):
        vblast.detect(**{**good, **change})


def test_unknown_instruction_set(monkeypatch):
    monkeypatch.setenv("VBLAST_ISA", "mmx")
    with pytest.raises(ValueError, match=r"'mmx'.*portable"):
        vblast.detect(np.ones((1, 1)), np.ones((1, 1, 1)), 1, "qpsk")


if __name__ == "__main__":
    _qa.main(__file__)
