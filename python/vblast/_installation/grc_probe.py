# SPDX-License-Identifier: GPL-3.0-or-later
"""Asks GRC what it sees. This file runs as a script, in the interpreter that GRC uses."""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_TIMEOUT = 300  # seconds


def ask(python: str, *question: str | Path) -> dict[str, Any]:
    """The answer to "paths", or to "library" and flowgraphs. If cut short, it has "failure"."""
    with tempfile.NamedTemporaryFile("r") as answer:  # GRC itself prints to both streams
        try:
            done = subprocess.run(
                [python, __file__, answer.name, *question],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIMEOUT,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return {"failure": f"no answer in {_TIMEOUT} s"}
        seen: dict[str, Any] = json.loads(answer.read() or "null")
    return seen or {"failure": f"{python} ended with status {done.returncode}"}


def _one_line(error: object) -> str:
    return " ".join(str(error).split())


def _look(seen: dict[str, Any], question: str, flowgraphs: list[str]) -> None:
    from gnuradio import gr

    spec = importlib.util.find_spec("gnuradio.vblast")
    seen["package"] = str(Path(spec.origin).parent) if spec and spec.origin else None

    from gnuradio.grc.core.platform import Platform

    parts = (gr.major_version(), gr.api_version(), gr.minor_version())
    platform = Platform(prefs=gr.prefs(), version=gr.version(), version_parts=parts)
    seen["block_paths"] = platform.config.block_paths
    if question == "paths":
        return

    platform.build_library()
    seen["block_files"] = [getattr(block, "loaded_from", "") for block in platform.blocks.values()]
    seen["flowgraphs"] = {path: _load(platform, path) for path in flowgraphs}
    seen["import_failure"] = None
    try:
        importlib.import_module("gnuradio.vblast.vblast_python")
    except Exception as error:
        seen["import_failure"] = _one_line(error)


def _load(platform: Any, path: str) -> dict[str, list[str]]:
    try:
        flowgraph = platform.make_flow_graph()
        flowgraph.grc_file_path = path
        flowgraph.import_data(platform.parse_flow_graph(path))
        flowgraph.rewrite()
        flowgraph.validate()
    except Exception as error:
        return {"missing_blocks": [], "errors": [_one_line(error)]}
    errors = [] if flowgraph.is_valid() else flowgraph.get_error_messages()
    return {
        "missing_blocks": sorted({block.key for block in flowgraph.blocks if block.is_dummy_block}),
        "errors": [_one_line(error) for error in errors],
    }


def _answer(output: str, question: str, *flowgraphs: str) -> None:
    with contextlib.suppress(ValueError):
        sys.path.remove(str(Path(__file__).resolve().parent))  # our neighbours are not GRC's
    seen: dict[str, Any] = {}
    try:
        _look(seen, question, list(flowgraphs))
    except Exception as error:
        seen["failure"] = _one_line(error)
    Path(output).write_text(json.dumps(seen))


if __name__ == "__main__":
    _answer(*sys.argv[1:])
