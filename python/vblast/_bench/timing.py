# SPDX-License-Identifier: GPL-3.0-or-later
"""How contenders are timed, and on what."""

from __future__ import annotations

import contextlib
import os
import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import vblast

Contender = Callable[[], float]  # makes one pass and returns its ns per item
LEAST_PASSES = 3


@dataclass(frozen=True)
class Setup:
    """Seconds for each comparison, and the folders of baselines and measured channels."""

    seconds: float
    baselines: Path | None
    channels: Path | None


def timed(work: Callable[[], object], n_items: float) -> Contender:
    def one_pass() -> float:
        start = time.perf_counter_ns()
        work()
        return (time.perf_counter_ns() - start) / n_items

    return one_pass


def best_times(setup: Setup, *contenders: Contender) -> list[float]:
    """Each one's best pass. They take short turns, so that all meet the same disturbances."""
    best = [float("inf")] * len(contenders)
    n_rounds = 0
    end = time.monotonic() + setup.seconds
    while n_rounds < LEAST_PASSES or time.monotonic() < end:
        for k, contender in enumerate(contenders):
            end_of_turn = time.monotonic() + setup.seconds / 200
            best[k] = min(best[k], contender())
            while time.monotonic() < end_of_turn:
                best[k] = min(best[k], contender())
        n_rounds += 1
    return best


def thread_seconds(*names: str) -> list[float]:
    """The processor time of each living thread whose name starts like one of these.

    A block's thread has the block's name, of which 11 characters are sure to be left.
    """
    used = []
    for task in sorted(Path("/proc/self/task").iterdir()):
        with contextlib.suppress(OSError):  # it has just ended
            if (task / "comm").read_text().startswith(tuple(name[:11] for name in names)):
                # Linux's clock for one thread, as pthread_getcpuclockid() would give it.
                used.append(time.clock_gettime(~int(task.name) << 3 | 6))
    return used


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Keeps this thread, and those it starts, on `count` cores, where the system allows."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextlib.contextmanager
def on_instruction_set(name: str) -> Iterator[None]:
    before = os.environ.get("VBLAST_ISA", "")
    os.environ["VBLAST_ISA"] = name
    try:
        yield
    finally:
        os.environ["VBLAST_ISA"] = before


def _cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    fields = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    name = fields.get("model name") or platform.processor() or platform.machine()
    if "cpu family" in fields:
        return f"{name} (family {fields['cpu family']}, model {fields.get('model')})"
    return f"{name} (part {fields['CPU part']})" if "CPU part" in fields else name


def machine() -> dict[str, Any]:
    caches = {}
    for cache in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*")):
        with contextlib.suppress(OSError):
            kind, level, size = ((cache / x).read_text().strip() for x in ("type", "level", "size"))
            if kind != "Instruction":
                caches[f"L{level}"] = size
    return {
        "cpu": _cpu_name(),
        "cores": usable_cores(),
        "caches": caches,
        "instruction_set": vblast.instruction_set(),
        "version": vblast.__version__,
    }


def describe(found: dict[str, Any]) -> str:
    caches = "".join(f", {level} {size}" for level, size in found["caches"].items())
    return (
        f"CPU: {found['cpu']}, {found['cores']} usable cores{caches}. "
        f"Instruction set: {found['instruction_set']}."
    )
