# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector on NumPy arrays."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.vblast import _batches
from gnuradio.vblast.vblast_python import _detection_run


@dataclass(frozen=True, eq=False)
class Detection:
    """What `detect` found. The `tx` axis is in transmit-antenna order.

    A field that `outputs` leaves out is None.

    Attributes:
        indices: Labels of the decided points, shaped as `y` with `tx` for `rx`.
        symbols: The decided points.
        estimates: Unbiased estimates, before slicing.
        order: `[..., tx]` per channel matrix: the antennas, first detected first.
        sinr: `[..., tx]` per channel matrix, linear, if earlier decisions are right.
        llr: `[..., tx, bit]`, log P(1)/P(0), most significant bit first; None unless soft.
            A stream with fewer bits than another ends in zeros.
    """

    indices: NDArray[np.int32]
    symbols: NDArray[np.complex64]
    estimates: NDArray[np.complex64]
    order: NDArray[np.int32]
    sinr: NDArray[np.float32]
    llr: NDArray[np.float32] | None


_OUTPUTS = tuple(field.name for field in fields(Detection))


def _chosen_outputs(outputs: str | Iterable[str] | None, soft: bool) -> list[str] | None:
    if outputs is None:
        return None
    names = (
        list(outputs)
        if isinstance(outputs, Iterable) and not isinstance(outputs, str)
        else [outputs]
    )
    if not names or not all(isinstance(name, str) and name in _OUTPUTS for name in names):
        raise ValueError(
            f"outputs is {outputs!r}; it must name one or more of {', '.join(_OUTPUTS)}"
        )
    if "llr" in names and not soft:
        raise ValueError("outputs names llr, but soft is off")
    return names


def numbers(name: str, value: ArrayLike, dtype: type) -> NDArray[Any]:
    array = np.asarray(value)
    if not np.can_cast(array.dtype, dtype, "same_kind"):
        kind = "real numbers" if dtype is np.float32 else "numbers"
        raise ValueError(f"{name} has dtype {array.dtype}; it must hold {kind}")
    return array


def _channel_operands(
    y: NDArray[Any], H: ArrayLike, noise_var: ArrayLike, noise_cov: ArrayLike | None
) -> dict[str, _batches.Operand]:
    """Checks what describes the channel against the shape of `y`."""
    channel = numbers("H", H, np.complex64)
    noise = numbers("noise_var", noise_var, np.float32)
    batch = y.shape[:-1]
    if y.ndim == 0:
        raise ValueError("y has shape (); it must be [..., rx]")
    n_rx = y.shape[-1]
    if channel.shape[-2:-1] != (n_rx,) or not _batches.broadcasts(channel.shape[:-2], batch):
        raise ValueError(
            f"H has shape {channel.shape} and y has shape {y.shape}; y must be [..., rx], and H "
            "[..., rx, tx] with leading axes that broadcast to y's"
        )
    if not _batches.broadcasts(noise.shape, batch):
        raise ValueError(
            f"noise_var has {noise.size} values in the shape {noise.shape}; it must be a scalar "
            f"or broadcast to {batch} (a covariance matrix goes in noise_cov)"
        )
    operands = {"H": (channel, 2), "noise_var": (noise, 0)}
    if noise_cov is not None and np.size(noise_cov):
        cov = numbers("noise_cov", noise_cov, np.complex64)
        if cov.ndim < 2 and n_rx and cov.size % n_rx**2 == 0:  # flat, as in the block's tag
            cov = cov.reshape((n_rx, n_rx) if cov.size == n_rx**2 else (-1, n_rx, n_rx))
        if cov.shape[-2:] != (n_rx, n_rx) or not _batches.broadcasts(cov.shape[:-2], batch):
            raise ValueError(
                f"noise_cov has {cov.size} values in the shape {cov.shape}; it must be "
                f"[..., {n_rx}, {n_rx}], with leading axes that broadcast to {batch}"
            )
        operands["noise_cov"] = cov, 2
    return operands


def _prior_operand(prior: ArrayLike, batch: _batches.Shape) -> _batches.Operand:
    llr = numbers("prior", prior, np.float32)
    if llr.ndim < 2 or not _batches.broadcasts(llr.shape[:-2], batch):
        raise ValueError(
            f"prior has shape {llr.shape}; it must be [..., tx, bit], with leading axes that "
            f"broadcast to {batch}"
        )
    return np.broadcast_to(llr, batch + llr.shape[-2:]), 2


def _is_grid(batch: _batches.Shape, matrices: dict[str, _batches.Operand]) -> bool:
    """Whether the arrays already lie as the detector's symbols and carriers."""
    shapes = {name: _batches.leading(operand) for name, operand in matrices.items()}
    return (
        len(batch) in (1, 2)
        and 1 <= batch[-1] <= _batches.MAX_CARRIERS
        and shapes.pop("H") in (batch, batch[-1:])
        and all(len(shape) <= 1 for shape in shapes.values())
    )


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
    prior: ArrayLike | None = None,
    outputs: str | Iterable[str] | None = None,
) -> Detection:
    """Separate the streams `a` of `y = H a + w` on every carrier, in float32.

    "osic" is the ordered MMSE successive cancellation of Zhu, Chen, Li and Gao, "An
    Improved Square-root Algorithm for V-BLAST Based on Efficient Inverse Cholesky
    Factorization". A carrier whose channel or received vector is all zero, or holds a
    NaN or an infinity, is erased: its estimates, symbols, indices and LLRs are zero.
    The GIL is released during the work.

    Args:
        y: `[..., rx]`, with any leading axes or none, such as `[symbol, carrier, rx]`.
        H: `[..., rx, tx]`, whose leading axes broadcast to `y`'s. A matrix that vectors
            share is factored once. 1 to 16 streams, `tx` to 64 receive antennas.
        noise_var: Complex noise power per receive antenna: a scalar, or an array that
            broadcasts to `y`'s leading axes.
        constellation: "bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024", a GNU Radio
            constellation object or an array of points. A point's index is its label. A list of
            these is one for each stream, and None in it is an antenna that is silent.
        method: "osic", "zf-osic", "mmse", "zf" or "list".
        soft: Compute LLRs. The OSIC methods then cancel posterior means.
        tx_evm_db: Each transmitter's error vector magnitude, -100 to 0 dB.
        noise_cov: `[..., rx, rx]`, broadcast as `H` is: the covariance `E[w w^H]`
            of coloured noise, which adds to `noise_var`.
        threads: 1 to 64. The result does not depend on it.
        assumed_order: The order that sorting starts from: "fixed", that of an "adjacent"
            carrier, or that of the "previous" symbol. A good guess saves time. Ties and the
            rounding of estimates then depend on the carrier or the symbol that lent it.
            "previous" needs `y` as `[symbol, carrier, rx]` to have an effect.
        prior: `[..., tx, bit]`, as `llr`: what a decoder believes of the bits. It turns
            `soft` on, and the LLRs that come out are extrinsic.
        outputs: The fields of `Detection` to fill, such as `["indices"]`; by default all.
            The others are None, and take no time.

    Raises:
        ValueError: An argument is out of range, or the shapes disagree.
    """
    soft = soft or prior is not None
    wanted = _chosen_outputs(outputs, soft)
    received = numbers("y", y, np.complex64)
    batch = received.shape[:-1]
    vectors = {"y": (received, 1)}
    matrices = _channel_operands(received, H, noise_var, noise_cov)
    if prior is not None:
        vectors["prior"] = _prior_operand(prior, batch)

    def run(vectors: _batches.Arrays, matrices: _batches.Arrays) -> _batches.Arrays:
        channel = matrices["H"]
        with np.errstate(over="ignore"):  # in the conversion to float32
            found: _batches.Arrays = _detection_run(
                vectors["y"],
                channel if channel.ndim == 4 else channel[None],
                matrices["noise_var"],
                constellation,
                method,
                soft,
                tx_evm_db,
                matrices.get("noise_cov"),
                threads,
                assumed_order,
                outputs=wanted,
                prior=vectors.get("prior"),
            )()
        return found

    if _is_grid(batch, matrices):
        found = run(
            {
                name: array if len(batch) == 2 else array[None]
                for name, (array, _) in vectors.items()
            },
            {name: array for name, (array, _) in matrices.items()},
        )
        for name, values in found.items():
            if (matrices["H"][0].ndim == 3) if name in ("order", "sinr") else (len(batch) == 1):
                found[name] = values[0]
    else:
        found = _batches.run_batch(run, batch, vectors, matrices)
    results: dict[str, Any] = {name: found.get(name) for name in _OUTPUTS}
    return Detection(**results)
