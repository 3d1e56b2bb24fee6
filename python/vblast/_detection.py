# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector on NumPy arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.vblast.vblast_python import _detection_run


@dataclass(frozen=True, eq=False)
class Detection:
    """What `detect` found. The `tx` axis is in transmit-antenna order.

    Attributes:
        indices: Labels of the decided points, shaped as `y` with `tx` for `rx`.
        symbols: The decided points.
        estimates: Unbiased estimates, before slicing.
        order: `[..., tx]` per channel matrix: the antennas, first detected first.
        sinr: `[..., tx]` per channel matrix, linear, if earlier decisions are right.
        llr: `[..., tx, bit]`, log P(1)/P(0), most significant bit first; None unless soft.
    """

    indices: NDArray[np.int32]
    symbols: NDArray[np.complex64]
    estimates: NDArray[np.complex64]
    order: NDArray[np.int32]
    sinr: NDArray[np.float32]
    llr: NDArray[np.float32] | None


def _numbers(name: str, value: ArrayLike, dtype: type) -> NDArray[Any]:
    array = np.asarray(value)
    if not np.can_cast(array.dtype, dtype, "same_kind"):
        kind = "real numbers" if dtype is np.float32 else "numbers"
        raise ValueError(f"{name} has dtype {array.dtype}; it must hold {kind}")
    return array


def detect(
    y: ArrayLike,
    H: ArrayLike,
    noise_var: ArrayLike,
    constellation: object,
    method: str = "osic",
    soft: bool = False,
    tx_evm_db: float | None = None,
    *,
    noise_cov: ArrayLike | None = None,
    threads: int = 1,
    assumed_order: str = "fixed",
) -> Detection:
    """Separate the streams `a` of `y = H a + w` on every carrier, in float32.

    "osic" is the ordered MMSE successive cancellation of Zhu, Chen, Li and Gao, "An
    Improved Square-root Algorithm for V-BLAST Based on Efficient Inverse Cholesky
    Factorization". A carrier whose channel or received vector is all zero, or holds a
    NaN or an infinity, is erased: its estimates, symbols, indices and LLRs are zero.
    The GIL is released during the work.

    Args:
        y: `[carrier, rx]` or `[symbol, carrier, rx]`.
        H: `[carrier, rx, tx]`, held for all symbols, or `[symbol, carrier, rx, tx]`.
            1 to 16 streams, `tx` to 64 receive antennas, 1 to 32,768 carriers.
        noise_var: Complex noise power per receive antenna, a scalar or `[carrier]`.
        constellation: "bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024", a GNU Radio
            constellation object or an array of points. A point's index is its label.
        method: "osic", "zf-osic", "mmse", "zf" or "list".
        soft: Compute LLRs. The OSIC methods then cancel posterior means.
        tx_evm_db: Each transmitter's error vector magnitude, -100 to 0 dB.
        noise_cov: `[rx, rx]` or `[carrier, rx, rx]`: the covariance `E[w w^H]` of
            coloured noise, which adds to `noise_var`.
        threads: 1 to 64. The result does not depend on it.
        assumed_order: The order that sorting starts from: "fixed", that of an "adjacent"
            carrier, or that of the "previous" symbol. A good guess saves time. Ties and the
            rounding of estimates then depend on the carrier or the symbol that lent it.

    Raises:
        ValueError: An argument is out of range, or the shapes disagree.
    """
    received = _numbers("y", y, np.complex64)
    channel = _numbers("H", H, np.complex64)
    noise = _numbers("noise_var", noise_var, np.float32)
    if received.ndim not in (2, 3):
        raise ValueError(
            f"y has shape {received.shape}; it must be [carrier, rx] or [symbol, carrier, rx]"
        )
    if channel.shape[:-1] not in (received.shape, received.shape[-2:]):
        raise ValueError(
            f"H has shape {channel.shape} and y has shape {received.shape}; H must be "
            "[carrier, rx, tx], or y's shape followed by tx"
        )
    if noise.ndim > 1:
        raise ValueError(
            f"noise_var has shape {noise.shape}; it must be a scalar or [carrier] "
            "(a covariance matrix goes in noise_cov)"
        )

    with np.errstate(over="ignore"):  # in the conversion to float32
        found = _detection_run(
            received if received.ndim == 3 else received[None],
            channel if channel.ndim == 4 else channel[None],
            noise,
            constellation,
            method,
            soft,
            tx_evm_db,
            noise_cov,
            threads,
            assumed_order,
        )()
    for name, values in found.items():
        if (channel.ndim == 3) if name in ("order", "sinr") else (received.ndim == 2):
            found[name] = values[0]
    return Detection(**{"llr": None, **found})
