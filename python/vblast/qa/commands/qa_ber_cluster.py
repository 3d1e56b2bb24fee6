# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_vblast ber --scheduler`, with a real Dask scheduler and workers on loopback."""

import contextlib
import json
import os
import shlex
import socket
import subprocess
import sys
import time

import pytest

from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._error_rates import workers
from gnuradio.vblast._qa.sweeps import ber, read_rows

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen([str(word) for word in command], **options) as program:
        try:
            yield program
        finally:
            program.kill()


class Cluster(contextlib.ExitStack):
    def start(self, folder):
        try:
            import distributed
        except ImportError:
            _qa.unavailable("python3-distributed is absent")
        self.folder, note = folder, folder / "scheduler.json"
        self.scheduler = self._run("scheduler", "--port", 0, "--scheduler-file", note)
        for _ in range(600):
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads(note.read_text())["address"]
                break
            time.sleep(0.1)
        self.client = self.enter_context(distributed.Client(self.address, set_as_default=False))

    def _run(self, role, *arguments, **options):
        command = sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments
        return self.enter_context(running(*command, cwd=self.folder, **options))

    def add_workers(self, count, **options):
        for _ in range(count):
            alone = "--no-nanny", "--nthreads", 1, "--local-directory", self.folder
            self._run("worker", self.address, *alone, **options)
        self.client.wait_for_workers(count, timeout=60)


@pytest.fixture
def cluster(tmp_path):
    with Cluster() as started:
        started.start(tmp_path)
        yield started


def refusal(address, capsys):
    assert _cli.main(["ber", "--scheduler", address]) == 2
    return capsys.readouterr().err.splitlines()[-1]


def test_two_workers_give_the_local_result(cluster):
    cluster.add_workers(2)
    options = "--size 2x2 --method osic zf --snr 10 35 --errors 3000 --channel multipath"
    assert ber(options, "--scheduler", cluster.address) == ber(options, "--workers", 1)
    executed = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2
    assert min(executed.values()) > 0


def test_losing_the_scheduler_keeps_the_finished_points(cluster, tmp_path):
    cluster.add_workers(1)
    cluster.client.close()
    command = shlex.split(
        "gr_vblast ber --size 1x8 --snr 0 60 --max-bits 1e14 -o a.csv --scheduler"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with running(*command, cluster.address, cwd=tmp_path, **pipes) as program:
        for _ in range(3):  # two headings and the first point
            program.stdout.readline()
        cluster.scheduler.kill()
        _, errors = program.communicate(timeout=90)
    assert program.returncode == 2, errors
    assert "dropped the work" in errors.splitlines()[-1]
    assert [row["snr_db"] for row in read_rows(tmp_path / "a.csv")] == [0]


def test_a_cluster_without_workers_or_without_the_module(cluster, tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(workers, "CONNECT_SECONDS", 1)
        assert "has no workers" in refusal(cluster.address, capsys)
    (tmp_path / "gnuradio.py").touch()  # hides the real package
    cluster.add_workers(1, env={**os.environ, "PYTHONPATH": str(tmp_path)})
    assert "needs gr-vblast" in refusal(cluster.address, capsys)


def test_no_scheduler_at_the_address(monkeypatch, capsys):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert "cannot reach" in refusal(f"127.0.0.1:{unheard.getsockname()[1]}", capsys)


def test_no_dask(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "python3-distributed" in refusal("127.0.0.1:0", capsys)


if __name__ == "__main__":
    _qa.main(__file__)
