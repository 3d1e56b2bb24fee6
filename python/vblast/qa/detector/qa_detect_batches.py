# SPDX-License-Identifier: GPL-3.0-or-later
"""`detect` on arrays of any leading shape, against the same vectors in one flat list."""

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa


def gaussian(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


@pytest.mark.parametrize(
    ("batch", "of_channel", "of_noise", "of_cov"),
    [
        ((), (), (), None),
        ((301,), (), (), ()),
        ((100,), (1,), (100,), None),
        ((3, 14, 48), (3, 14, 48), (3, 1, 1), None),
        ((3, 14, 48), (3, 1, 48), (), (48,)),
        ((5, 7, 2, 3), (7, 1, 3), (3,), (7, 1, 1)),
        ((14, 48), (14, 1), (), None),
        ((14, 48), (1, 48), (48,), None),
        ((14, 48), (48,), (14, 48), None),
    ],
)
def test_leading_axes_broadcast(batch, of_channel, of_noise, of_cov):
    rng = np.random.default_rng(0)
    y, H = gaussian(rng, *batch, 4), gaussian(rng, *of_channel, 4, 2)
    noise = rng.uniform(0.1, 1, of_noise)
    cov = None if of_cov is None else rng.uniform(0.1, 1, (*of_cov, 1, 1)) * (np.eye(4) + 1)
    found = vblast.detect(y, H, noise, "qam16", soft=True, noise_cov=cov)

    def flat(values, *tail):
        return np.broadcast_to(values, batch + tail).reshape(-1, *tail)

    each_cov = None if cov is None else flat(cov, 4, 4)
    listed = vblast.detect(
        flat(y, 4), flat(H, 4, 2), flat(noise), "qam16", soft=True, noise_cov=each_cov
    )
    assert found.indices.shape == (*batch, 2)
    assert found.llr.shape == (*batch, 2, 4)
    assert found.order.shape == (*np.broadcast_shapes(of_channel, of_noise, of_cov or ()), 2)
    for name in "indices", "order":
        np.testing.assert_array_equal(flat(getattr(found, name), 2), getattr(listed, name))
    for name in "symbols", "estimates", "sinr":
        np.testing.assert_allclose(flat(getattr(found, name), 2), getattr(listed, name), atol=1e-3)
    np.testing.assert_allclose(flat(found.llr, 2, 4), listed.llr, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("count", [0, 32769, 100_000])
@pytest.mark.parametrize("shared", [False, True])
def test_any_number_of_vectors(count, shared):
    rng = np.random.default_rng(1)
    sent = rng.integers(16, size=(count, 2))
    H = gaussian(rng, *(() if shared else (count,)), 4, 2)
    y = (H @ vblast.constellation_points("qam16")[sent][..., None])[..., 0]
    np.testing.assert_array_equal(vblast.detect(y, H, 1e-6, "qam16").indices, sent)


@pytest.mark.parametrize(
    "outputs", ["indices", ["symbols"], ("estimates", "llr"), {"order"}, ["sinr", "indices"]]
)
@pytest.mark.parametrize("batch", [(3, 40), (40,), (2, 3, 5), ()])
def test_only_the_outputs_that_are_named(outputs, batch):
    rng = np.random.default_rng(2)
    problem = gaussian(rng, *batch, 3), gaussian(rng, *batch, 3, 2), 0.1, "qam16"
    everything = vars(vblast.detect(*problem, soft=True))
    named = [outputs] if isinstance(outputs, str) else outputs
    for name, values in vars(vblast.detect(*problem, soft=True, outputs=outputs)).items():
        if name in named:
            np.testing.assert_array_equal(values, everything[name])
        else:
            assert values is None


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        (["points"], "one or more of indices, symbols"),
        ([], "one or more of"),
        (3, "outputs is 3"),
        ("llr", "soft is off"),
    ],
)
def test_outputs_that_there_are_not(outputs, message):
    with pytest.raises(ValueError, match=message):
        vblast.detect([1, 1], np.eye(2), 0.1, "qpsk", outputs=outputs)


if __name__ == "__main__":
    _qa.main(__file__)
