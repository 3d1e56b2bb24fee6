# SPDX-License-Identifier: GPL-3.0-or-later
"""Real captures, by the RENEW project, through the same blocks as any other recording."""

import itertools

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._link.frames import FrameStore
from gnuradio.vblast._qa import link

CAPTURES = [
    ("qpsk_a", "qpsk", 46, 0),
    ("qam16_b", "qam16", 42, 0.002),
    ("qam16_c", "qam16", 42, 0.002),
]


def error_rate(symbols, name):
    return np.mean(np.abs(symbols - np.load(_qa.outside_data(f"renew/{name}.sent.npy"))) > 1e-3)


@pytest.mark.parametrize(("name", "constellation", "n_symbols", "most"), CAPTURES)
def test_the_command_decodes_all_eight_antennas(tmp_path, name, constellation, n_symbols, most):
    capture = _qa.outside_data(f"renew/{name}.mat")
    options = "--format", "renew", "--constellation", constellation, "--n-symbols", n_symbols
    _qa.run_program("gr_vblast", "rx", capture, *options, "--save", tmp_path / "out.npz")
    saved = np.load(tmp_path / "out.npz")
    assert saved["symbols"].shape == saved["estimates"].shape == (1, n_symbols, 48, 2)
    assert saved["llr"].shape == (1, n_symbols, 48, 2, 2 if constellation == "qpsk" else 4)
    assert saved["channel"].shape == (1, 48, 8, 2)
    print(name, "all antennas:", error_rate(saved["symbols"][0], name))
    assert error_rate(saved["symbols"][0], name) <= most


@pytest.mark.parametrize(("name", "constellation", "n_symbols"), [case[:3] for case in CAPTURES])
def test_on_antenna_pairs_the_default_is_no_worse_than_mmse(name, constellation, n_symbols):
    with vblast.open_recording(_qa.outside_data(f"renew/{name}.mat")) as recording:
        samples = recording.read(0, recording.n_samples)
    options = {"frame_format": "renew", "constellation": constellation, "n_symbols": n_symbols}

    def mean_rate(method):
        store = FrameStore(vblast.frame_format("renew"), method)
        for pair in itertools.combinations(samples, 2):
            (frame,) = link.receive(pair, 2, ("symbols",), method=method, **options).symbols
            store.add(frame)
        return np.mean([error_rate(frame["symbols"], name) for frame in store.frames])

    rates = mean_rate("osic"), mean_rate("mmse")
    print(name, "osic and mmse:", rates)
    assert rates[0] <= rates[1]


if __name__ == "__main__":
    _qa.main(__file__)
