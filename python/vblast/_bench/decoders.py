# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel decoders by themselves, beside gr-fec's Viterbi decoder."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from gnuradio.vblast._bench.contenders import Comparison
from gnuradio.vblast._bench.tables import NS, RATIO, Columns, Table
from gnuradio.vblast._bench.timing import Setup, best_times, timed
from gnuradio.vblast.vblast_python import _decoder_run, _encode_block

N_BITS = 1620  # in a block: those of one LDPC word of 1,944 at rate 5/6
N_BLOCKS = 2000
N_TIMED = 200  # few enough to stay in the cache, as a receiver's LLRs do
VITERBI_EBN0_DB, LDPC_EBN0_DB = 3.0, 3.5
GR_FEC_SCALES = 2, 4, 8, 16, 32  # its steps per unit of LLR, of which the best counts

COLUMNS: Columns = {
    "case": ("Decoder", "{}"),
    "ebn0_db": ("Eb/N0, dB", "{}"),
    "block_errors": ("Blocks wrong", "{:.1%}"),
    "bit_errors": ("Bits wrong", "{:,}"),
    "rate": ("Mb/s", NS),
    "ratio": ("Ratio", RATIO),
}

Decoder = Callable[[], np.ndarray]  # gives the bits of all blocks


def _through_noise(bits: np.ndarray, ldpc: bool, ebn0_db: float) -> np.ndarray:
    """The LLRs of BPSK."""
    coded = np.array([_encode_block(ldpc, block) for block in bits.tolist()])
    variance = coded.size / bits.size / 2 / 10 ** (ebn0_db / 10)
    noise = np.random.default_rng(1).normal(0, variance**0.5, coded.shape)
    return np.asarray((2.0 * coded - 1 + noise) * 2 / variance, np.float32)


def _capsule(array: np.ndarray) -> Any:
    """What gr-fec's bindings take for a pointer."""
    make = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
    return make(("PyCapsule_New", ctypes.pythonapi))(array.ctypes.data, None, None)


def _gr_fec(llr: np.ndarray, scale: float) -> Decoder:
    """It gets bytes that are ready, and eight blocks as one word, since each ends in state 0."""
    from gnuradio import fec

    soft = (
        np.clip(np.rint(127.5 + scale * llr), 0, 255).astype(np.uint8).reshape(-1, 8, llr.shape[1])
    )
    found = np.zeros((len(soft), soft[0].size // 2), np.uint8)
    code = fec.cc_decoder.make(found.shape[1] - 6, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED)
    pointers = [(_capsule(x), _capsule(y), x) for x, y in zip(soft, found, strict=True)]

    def run() -> np.ndarray:
        for source, target, _ in pointers:
            code.generic_work(source, target)
        return found.reshape(len(llr), -1)[:, :N_BITS]

    return run


def _ours(llr: np.ndarray) -> Decoder:
    is_ldpc = llr.shape[1] < 2 * N_BITS
    run: Decoder = _decoder_run(is_ldpc, N_BITS, llr.tolist())
    return run


def table(setup: Setup) -> Table:
    bits = np.random.default_rng(0).integers(2, size=(N_BLOCKS, N_BITS), dtype=np.uint8)
    llr = _through_noise(bits, False, VITERBI_EBN0_DB)
    scale = min(GR_FEC_SCALES, key=lambda scale: (_gr_fec(llr, scale)() != bits).sum())
    cases: list[tuple[str, Callable[[np.ndarray], Decoder], np.ndarray, float]] = [
        ("gr-fec's Viterbi, rate 1/2", lambda x: _gr_fec(x, scale), llr, VITERBI_EBN0_DB),
        ("Viterbi, rate 1/2", _ours, llr, VITERBI_EBN0_DB),
        ("LDPC, rate 5/6", _ours, _through_noise(bits, True, LDPC_EBN0_DB), LDPC_EBN0_DB),
    ]
    runs = [timed(make(soft[:N_TIMED]), N_TIMED * N_BITS) for _, make, soft, _ in cases]
    times = best_times(setup, *runs)
    result = Table("Information bits that a decoder gives on one core", COLUMNS)
    for (case, make, soft, ebn0_db), ns in zip(cases, times, strict=True):
        wrong = make(soft)() != bits
        errors = {"block_errors": float(wrong.any(1).mean()), "bit_errors": int(wrong.sum())}
        row = Comparison(case, ns, times[0]).row()
        result.rows.append({**row, **errors, "ebn0_db": ebn0_db, "rate": 1e3 / ns})
    return result
