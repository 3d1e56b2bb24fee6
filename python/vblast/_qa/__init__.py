# SPDX-License-Identifier: GPL-3.0-or-later
"""What the qa_*.py tests share. It is installed, so that they can test an installed copy."""

import functools
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[3]


def main(test_file):
    """Lets a qa_*.py file run as a script."""
    sys.exit(pytest.main([test_file, *sys.argv[1:]]))


def unavailable(reason):
    """Skips the test, except in CI, where a skip is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def outside_data(name):
    """The path of a capture or channel file that is kept beside the checkout."""
    path = Path(os.environ.get("VBLAST_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        unavailable(f"{path} is absent; VBLAST_DATA names the folder of outside data")
    return path


def run_flowgraph(tb, timeout=60, max_noutput_items=10_000_000):
    """Runs a flowgraph to its end, and fails if it stalls."""
    tb.start(max_noutput_items)
    wait_for_flowgraph(tb, timeout)


def wait_for_flowgraph(tb, timeout=60):
    waiter = threading.Thread(target=tb.wait, daemon=True)
    waiter.start()
    waiter.join(timeout)
    if waiter.is_alive():
        tb.stop()
        pytest.fail(f"the flowgraph was still running after {timeout} s")


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, f"the condition was not met in {timeout} s"
        time.sleep(0.002)


def run_until(tb, condition, timeout=60):
    """Runs a flowgraph that has no end of its own, and stops it once `condition()` holds."""
    tb.start()
    try:
        wait_until(condition, timeout)
    finally:
        tb.stop()
        wait_for_flowgraph(tb, timeout)


def printed_so_far():
    """What the fixture capfd holds. Its own readouterr() can lose a line that comes meanwhile."""
    return b"".join(os.pread(descriptor, 1 << 20, 0) for descriptor in (1, 2)).decode()


def run_program(*command, status=0, timeout=120, **options):
    """Runs a program, checks its exit status unless that is None, and returns the result."""
    done = subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
        **options,
    )
    assert status in (None, done.returncode), f"exit {done.returncode}\n{done.stdout}{done.stderr}"
    return done


def write_grc(path, parts, wires):
    """A headless flowgraph, from {name: (block id, parameters)} and (from, port, to, port)."""

    def block(parameters, **names):
        values = {key: str(value) for key, value in parameters.items()}
        return {**names, "parameters": values, "states": {"state": "enabled"}}

    graph = {
        "options": block({"id": path.stem, "generate_options": "no_gui", "run_options": "run"}),
        "blocks": [block(values, name=name, id=kind) for name, (kind, values) in parts.items()],
        "connections": [list(map(str, wire)) for wire in wires],
        "metadata": {"file_format": 1},
    }
    path.write_text(yaml.safe_dump(graph))
    return path


@functools.cache
def _grc_home():
    """GRC's home for this process. Its cache of block descriptions takes seconds to fill."""
    return tempfile.TemporaryDirectory(prefix="vblast-grc-")


def grc_environment():
    return {**os.environ, "HOME": _grc_home().name}


def _grcc(flowgraph, folder, status):
    return run_program("grcc", "-o", folder, flowgraph, status=status, env=grc_environment())


def grc_refusal(flowgraph):
    """What grcc says about a flowgraph that it must refuse."""
    done = _grcc(flowgraph, flowgraph.parent, 1)
    return done.stdout + done.stderr


def compile_grc(flowgraph, folder):
    """Compiles a .grc file into a folder with no other program, and returns the program."""
    _grcc(flowgraph, folder, 0)
    (program,) = folder.glob("*.py")
    return program
