# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded block error rates of our detectors and Sionna's, on the same samples.

4x4 16-QAM, independent Rayleigh taps, Sionna's 5G LDPC code of 1,536 bits. The SNR rises
in steps, and each detector drops out once it is below 10% block errors. With --speed,
the list method and K-best are timed instead.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sionna.phy import mapping, mimo
from sionna.phy.fec import ldpc

BENCH = Path(__file__).resolve().parent
N, BITS, CODED_BITS = 4, 4, 1536
TARGET = 0.1
BATCH = 50  # blocks at a time, which bounds K-best's memory
CODE_RATES = {"1/2": (768, 9.5), "3/4": (1152, 13.5)}  # payload bits, first SNR in dB

Detector = Callable[[Any, Any, float], Any]  # (y, H, noise_var) to LLRs


def run_ours(
    method: str, points: Any, y: Any, H: Any, noise_var: float, n_passes: int = 1
) -> tuple[Any, float]:
    """The LLRs, and the seconds that the best pass took."""
    with tempfile.TemporaryDirectory() as folder:
        problem, llr = Path(folder, "problem.npz"), Path(folder, "llr.npy")
        np.savez(problem, y=y.numpy(), H=H.numpy(), noise_var=noise_var, points=points.numpy())
        program = BENCH.parent / "tools" / "env", "python3", BENCH / "detect_npz.py"
        seconds = subprocess.check_output([*program, method, problem, llr, str(n_passes)])
        return torch.from_numpy(np.load(llr)), float(seconds)


def ours(method: str, points: Any, y: Any, H: Any, noise_var: float) -> Any:
    return run_ours(method, points, y, H, noise_var)[0]


def theirs(detector: Any, y: Any, H: Any, noise_var: float, batch: int = BATCH) -> Any:
    covariance = noise_var * torch.eye(N, dtype=torch.complex64)
    batches = zip(y.split(batch), H.split(batch), strict=True)
    return torch.cat([detector(yb, hb, covariance.expand(*yb.shape, N)) for yb, hb in batches])


def detectors(points: Any) -> dict[str, Detector]:
    return {
        "Sionna linear": partial(theirs, mimo.LinearDetector("lmmse", "bit", "app", "qam", BITS)),
        "Sionna EP": partial(theirs, mimo.EPDetector("bit", BITS)),
        "Sionna K-best": partial(theirs, mimo.KBestDetector("bit", N, 64, "qam", BITS)),
        **{method: partial(ours, method, points) for method in ("mmse", "osic", "list")},
    }


def crossing(curve: list[tuple[float, float]], n_blocks: int) -> str:
    """The SNR at the target, interpolating the logarithm of the error rate."""
    if len(curve) < 2 or curve[-1][1] >= TARGET:
        return "outside the sweep"
    (snr_above, above), (snr_below, below) = curve[-2:]
    share = math.log(above / TARGET) / math.log(above / max(below, 0.5 / n_blocks))
    return f"{snr_above + share * (snr_below - snr_above):.2f} dB"


def sweep(code_rate: str, n_blocks: int, seed: int) -> None:
    payload_bits, first_snr_db = CODE_RATES[code_rate]
    encoder = ldpc.LDPC5GEncoder(payload_bits, CODED_BITS)
    decoder = ldpc.LDPC5GDecoder(encoder, hard_out=True)
    mapper = mapping.Mapper("qam", BITS)
    running = detectors(mapper.constellation())
    curves: dict[str, list[tuple[float, float]]] = {name: [] for name in running}

    rng = torch.Generator().manual_seed(seed)
    payload = torch.randint(2, (n_blocks, payload_bits), generator=rng).float()
    sent = mapper(encoder(payload)).reshape(n_blocks, -1, N)
    H = torch.randn(*sent.shape, N, dtype=torch.complex64, generator=rng)
    noise = torch.randn(*sent.shape, dtype=torch.complex64, generator=rng)
    for snr_db in np.arange(first_snr_db, first_snr_db + 10, 0.5).tolist():
        noise_var = N * 10 ** (-snr_db / 10)
        y = (H @ sent[..., None])[..., 0] + math.sqrt(noise_var) * noise
        for name, detect in list(running.items()):
            llr = detect(y, H, noise_var).reshape(n_blocks, CODED_BITS)
            decoded = torch.cat([decoder(batch) for batch in llr.split(BATCH)])
            errors = float((decoded != payload).any(1).float().mean())
            print(f"rate {code_rate}, {snr_db:4.1f} dB, {name}: {errors:.3f}", flush=True)
            curves[name].append((snr_db, errors))
            if errors < TARGET:
                del running[name]
    for name, curve in curves.items():
        print(f"rate {code_rate}, {name}: 10% block errors at {crossing(curve, n_blocks)}")


def speed(seed: int) -> dict[str, float]:
    """14 symbols of 1,200 carriers at 24 dB. K-best gets the batch size that suits it."""
    rng = torch.Generator().manual_seed(seed)
    points = mapping.Mapper("qam", BITS).constellation()
    sent = points[torch.randint(len(points), (14, 1200, N), generator=rng)]
    H = torch.randn(*sent.shape, N, dtype=torch.complex64, generator=rng)
    noise_var = N * 10**-2.4
    noise = math.sqrt(noise_var) * torch.randn(*sent.shape, dtype=torch.complex64, generator=rng)
    y = (H @ sent[..., None])[..., 0] + noise
    detector = mimo.KBestDetector("bit", N, 64, "qam", BITS)
    k_best = partial(theirs, detector, y.flatten(0, 1), H.flatten(0, 1), noise_var)
    our_seconds, their_seconds = [], []
    with torch.inference_mode():
        for batch in 100, 300, 1200, 4200:
            llr, seconds = run_ours("list", points, y, H, noise_var, n_passes=100)
            our_seconds.append(seconds)
            their_seconds += timeit.repeat(partial(k_best, batch), number=1, repeat=2)
        same = (k_best(300) > 0) == (llr.flatten(0, 1) > 0)
    return {
        "list_ns": 1e9 * min(our_seconds) / len(same),
        "k_best_ns": 1e9 * min(their_seconds) / len(same),
        "same_signs": float(same.float().mean()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", choices=CODE_RATES, help="one code rate (default: both)")
    parser.add_argument("--blocks", type=int, default=500, help="per SNR (default: 500)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--speed", action="store_true", help="time list and K-best; prints JSON")
    args = parser.parse_args()
    if args.blocks < 1:
        parser.error(f"--blocks is {args.blocks}; it must be 1 or more")
    torch.set_num_threads(1)
    if args.speed:
        print(json.dumps(speed(args.seed)))
        return
    for code_rate in [args.rate] if args.rate else CODE_RATES:
        sweep(code_rate, args.blocks, args.seed)


if __name__ == "__main__":
    main()
