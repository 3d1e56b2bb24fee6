# SPDX-License-Identifier: GPL-3.0-or-later
"""Float64 references, written from the definitions and sharing nothing with the detector."""

import itertools

import numpy as np
from scipy.special import logsumexp


def _adjoint(matrices):
    return matrices.conj().swapaxes(-1, -2)


def _vectors(y, H):
    H = np.broadcast_to(H, (*y.shape, H.shape[-1]))
    return y.reshape(-1, y.shape[-1]).astype(complex), H.reshape(-1, *H.shape[-2:]).astype(complex)


def nearest(estimates, points):
    return np.abs(estimates[..., None] - points).argmin(-1)


def bits_of(indices, points):
    return (indices[..., None] >> np.arange(int(np.log2(len(points))))[::-1]) & 1


def linear(y, H, noise_var, points, zero_forcing=False):
    """Unbiased estimates and their SINR, one row per received vector."""
    y, H = _vectors(y, H)
    power = np.mean(np.abs(points) ** 2)
    alpha = 0 if zero_forcing else noise_var / power
    filters = np.linalg.solve(_adjoint(H) @ H + alpha * np.eye(H.shape[-1]), _adjoint(H))
    response = filters @ H
    gain = np.einsum("vtt->vt", response).real
    leak = (np.abs(response * (1 - np.eye(H.shape[-1]))) ** 2).sum(-1)
    noise = noise_var * (np.abs(filters) ** 2).sum(-1)
    return (filters @ y[..., None])[..., 0] / gain, power * gain**2 / (power * leak + noise)


def osic(y, H, noise_var, points, zero_forcing=False):
    """One inverse per layer, cancelling in y. Returns indices, order, estimates and SINR."""
    y, H = _vectors(y, H)
    n, _, n_tx = H.shape
    rows = np.arange(n)
    left = np.tile(np.arange(n_tx), (n, 1))
    order = np.zeros((n, n_tx), int)
    estimates, sinr = np.zeros((n, n_tx), complex), np.zeros((n, n_tx))
    for layer in range(n_tx):
        rest = np.take_along_axis(H, left[:, None, :], 2)
        candidates, quality = linear(y, rest, noise_var, points, zero_forcing)
        best = quality.argmax(1)
        tx = order[:, layer] = left[rows, best]
        estimates[rows, tx], sinr[rows, tx] = candidates[rows, best], quality[rows, best]
        y = y - H[rows, :, tx] * points[nearest(estimates[rows, tx], points)][:, None]
        left = left[left != tx[:, None]].reshape(n, -1)
    return nearest(estimates, points), order, estimates, sinr


def _llrs(log_likelihood, bits, pool):
    return np.stack(
        [
            pool(log_likelihood[..., bit == 1], axis=-1)
            - pool(log_likelihood[..., bit == 0], axis=-1)
            for bit in bits.T
        ],
        -1,
    )


def gaussian_llrs(estimates, sinr, points):
    precision = sinr[..., None] / np.mean(np.abs(points) ** 2)
    log_likelihood = -precision * np.abs(estimates[..., None] - points) ** 2
    return _llrs(log_likelihood, bits_of(np.arange(len(points)), points), logsumexp)


def exhaustive(y, H, noise_var, points):
    """Maximum-likelihood indices and max-log LLRs."""
    y, H = _vectors(y, H)
    n_tx = H.shape[-1]
    every = np.array(list(itertools.product(range(len(points)), repeat=n_tx)))
    log_likelihood = -(np.abs(y[..., None] - H @ points[every].T) ** 2).sum(1) / noise_var
    llr = _llrs(log_likelihood, bits_of(every, points).reshape(len(every), -1), np.max)
    return every[log_likelihood.argmax(1)], llr.reshape(len(y), n_tx, -1)


def whitened(y, H, covariance):
    """The same problem with unit white noise."""
    root = np.linalg.cholesky(covariance)
    return np.linalg.solve(root, y[..., None])[..., 0], np.linalg.solve(root, H)


def information(llr, indices, points):
    """Per received vector: 1 - mean(log2(1 + exp(-+llr))), with the LLRs as they come."""
    loss = np.logaddexp(0, (1 - 2 * bits_of(indices, points)) * llr) / np.log(2)
    return 1 - loss.mean((-1, -2)).ravel()
