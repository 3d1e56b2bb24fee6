# SPDX-License-Identifier: GPL-3.0-or-later
"""A Python that has the packages of tools/requirements-test.txt, which Debian lacks."""

import fcntl
import sys

from gnuradio.vblast import _qa


def python():
    """Installs them once, in an environment of their own under build/."""
    wanted = _qa.ROOT / "tools" / "requirements-test.txt"
    venv = _qa.ROOT / "build" / "test-packages"
    installed = venv / "requirements.txt"
    program = venv / "bin" / "python3"
    venv.mkdir(parents=True, exist_ok=True)
    with open(venv / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests run in several processes
        if not installed.exists() or installed.read_text() != wanted.read_text():
            _qa.run_program(sys.executable, "-m", "venv", "--system-site-packages", venv)
            done = _qa.run_program(program, "-m", "pip", "install", "-r", wanted, status=None)
            if done.returncode:
                _qa.unavailable(f"pip could not install {wanted}: {done.stderr[-300:]}")
            installed.write_text(wanted.read_text())
    return program
