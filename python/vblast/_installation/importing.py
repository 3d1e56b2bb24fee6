# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out why `from gnuradio import vblast` fails."""

from __future__ import annotations

import importlib
import importlib.util
import re
import shutil
import subprocess
import sys
from pathlib import Path

from .environment import export
from .layout import Layout
from .problem import REINSTALL, Problem


def check(layout: Layout) -> list[Problem]:
    problem = _numpy(layout) or _gnuradio(layout) or _search_path(layout) or _bindings(layout)
    return [problem] if problem else []


def python3_without_gnuradio() -> str | None:
    """The first python3 on the path, if it is one that cannot find GNU Radio."""
    python3 = shutil.which("python3")
    if python3 in (None, sys.executable):
        return None
    done = subprocess.run(["python3", "-c", "import gnuradio.gr"], capture_output=True, check=False)
    return python3 if done.returncode and "gnuradio.gr" in sys.modules else None


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _numpy(layout: Layout) -> Problem | None:
    try:
        import numpy as np
    except ImportError:
        return None  # GNU Radio will not import either, and that says more
    if _numbers(np.__version__) < [2] or _numbers(layout.pybind11_version) >= [2, 12]:
        return None
    return Problem(
        f"NumPy {np.__version__} in {Path(np.__file__).parent} is too new for "
        f"pybind11 {layout.pybind11_version}, which built GNU Radio.",
        f"Go back to GNU Radio's own NumPy: {sys.executable} -m pip uninstall numpy",
    )


def _gnuradio(layout: Layout) -> Problem | None:
    try:
        importlib.import_module("gnuradio.gr")
    except Exception as error:
        in_venv = sys.prefix != sys.base_prefix
        return Problem(
            f"{sys.executable} cannot import GNU Radio itself: {error}",
            f"Make the environment with: {layout.gnuradio_python} -m venv --system-site-packages"
            if in_venv
            else "Install GNU Radio, or put the folder that holds it on PYTHONPATH.",
        )
    return None


def _search_path(layout: Layout) -> Problem | None:
    spec = importlib.util.find_spec("gnuradio.vblast")
    folders = spec.submodule_search_locations if spec else None
    found = Path(next(iter(folders))).resolve() if folders else None
    if found == layout.package:
        return None
    remedy = export("PYTHONPATH", layout.site)
    if found is None:
        return Problem(f"{layout.site} is outside sys.path.", remedy)
    return Problem(
        f"Python takes gnuradio.vblast from another copy, {found}.",
        f"Remove that copy, or put this one first:\n{remedy}",
    )


def _bindings(layout: Layout) -> Problem | None:
    try:
        importlib.import_module("gnuradio.vblast")
    except Exception as error:
        return _explain(error, layout)
    return None


def _explain(error: Exception, layout: Layout) -> Problem:
    from gnuradio import gr

    if "unknown base type" in str(error):
        return Problem(
            f"{error}. gr-vblast and GNU Radio were built with different versions of pybind11 "
            "or of the compiler, so they cannot share classes.",
            f"gr-vblast has {_pybind11_abi(layout.package)}\n"
            f"GNU Radio has {_pybind11_abi(Path(gr.__file__).parent)}\n"
            "Use the pybind11 and compiler that gnuradio-config-info --pybind --cxx names.\n"
            + REINSTALL,
        )
    if re.search(r"libgnuradio-(?!vblast)|undefined symbol", str(error)):
        return Problem(
            f"{error}. gr-vblast was built against other libraries than those of "
            f"GNU Radio {gr.version()}, which is here now.",
            REINSTALL,
        )
    missing = error.name if isinstance(error, ModuleNotFoundError) else None
    if missing and not missing.startswith("gnuradio"):
        return Problem(f"{error}.", f"Install {missing} for {sys.executable}.")
    return Problem(f"{type(error).__name__}: {error}", REINSTALL)


def _pybind11_abi(folder: Path) -> str:
    """The name under which a binding looks up the classes of others."""
    for binding in folder.glob("*_python*.so"):
        if found := re.search(rb"__pybind11_internals_(\w+?)__", binding.read_bytes()):
            return f"pybind11 ABI {found[1].decode()}"
    return "an unknown pybind11 ABI"
