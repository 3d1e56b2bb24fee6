# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_vblast ber` on this machine: theory, statistics, files and interruptions."""

import json
import math
import os
import shlex
import signal
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.stats import binomtest

from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._carrier_channels import Multipath, Rayleigh
from gnuradio.vblast._error_rates import console
from gnuradio.vblast._error_rates.curves import DetectorCurve
from gnuradio.vblast._error_rates.statistics import Tally
from gnuradio.vblast._error_rates.sweep import Plan, Point
from gnuradio.vblast._qa.sweeps import ber, read_rows


def theory(n_tx, n_rx, constellation, snr_db):
    """Zero forcing on Rayleigh taps: maximum-ratio combining of n_rx - n_tx + 1 branches."""
    branches, snr = int(n_rx - n_tx + 1), 10 ** (snr_db / 10) / n_tx

    def crossing(share):
        p = (1 - math.sqrt(share * snr / (1 + share * snr))) / 2
        return p**branches * sum(
            math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches)
        )

    if constellation == "qam16":
        return (3 * crossing(0.1) + 2 * crossing(0.9) - crossing(2.5)) / 4
    return crossing({"bpsk": 1, "qpsk": 0.5}[constellation])


@pytest.mark.parametrize(
    ("options", "n_rows"),
    [
        ("--size 1x1 1x2 1x4 --constellation bpsk qam16 --method osic --snr -5 1", 12),
        ("--size 2x2 4x4 2x4 --constellation qpsk qam16 --method zf --snr 5 12", 12),
        ("--size 2x3 --constellation qpsk --method zf --snr 5 12 --channel multipath", 2),
    ],
)
def test_matches_theory(options, n_rows):
    rows = ber(options, "--errors", 20000)
    assert len(rows) == n_rows
    for row in rows:
        expected = theory(row["n_tx"], row["n_rx"], row["constellation"], row["snr_db"])
        assert row["ber"] == pytest.approx(expected, rel=0.05)
        assert abs(row["ber"] - expected) < row["ber_high"] - row["ber_low"]


def test_a_measured_file_is_scaled_and_used(tmp_path):
    np.save(tmp_path / "fixed.npy", np.full((3, 8, 2, 1), 40j))
    (row,) = ber("--constellation qpsk --snr 3 --channel", tmp_path / "fixed.npy")
    expected = math.erfc(10**0.15) / 2
    assert (row["n_tx"], row["n_rx"], row["channel"]) == (1, 2, "measured:fixed.npy")
    assert row["ber"] == pytest.approx(expected, rel=0.05)
    assert row["ser"] == pytest.approx(1 - (1 - expected) ** 2, rel=0.05)


def test_multipath_has_the_delay_profile():
    H = Multipath((6, 0, 2), 8).draw(np.random.default_rng(0), 4000, 2, 3)
    powers = (abs(np.fft.ifft(H, axis=1)) ** 2).mean((0, 2, 3))
    np.testing.assert_allclose(powers, [0.75, 0, 0.25, 0, 0, 0, 0, 0], atol=0.02)


@pytest.mark.parametrize("channel", [Rayleigh(), Multipath((1, 0.5), 64)], ids=lambda c: c.name)
def test_the_interval_covers_the_truth_though_errors_come_in_bursts(channel):
    curve, truth = DetectorCurve(2, 2, "qam16", "zf", channel, None), theory(2, 2, "qam16", 20)
    intervals = [curve.run(20, 200, seed).interval() for seed in range(400)]
    assert 0.92 < np.mean([low < truth < high for low, high in intervals]) < 0.99


@pytest.mark.parametrize("lost", [0, 1, 17, 100])
def test_the_interval_for_packets_is_the_exact_binomial_one(lost):
    expected = binomtest(lost, 100).proportion_ci()
    assert Tally(100, 100, lost, lost).interval() == pytest.approx(expected)


def test_results_depend_on_the_seed_alone():
    options = "--size 2x2 --errors 2000 --snr"
    rows = ber(options, 10, 35, "--workers", 1)
    assert rows[1]["bits"] > 3 * rows[0]["bits"]  # several batches
    assert ber(options, 10, 35, "--workers", 3) == rows
    assert ber(options, 35) == rows[1:]
    assert ber(options, 35, "--seed", 1) != rows[1:]


def test_stopping_rules():
    rows = ber("--size 1x2 --constellation bpsk --snr 0:60:10 --max-bits 1e6 --min-rate 1e-4")
    assert [row["snr_db"] for row in rows] == [0, 10, 20]
    assert all(row["bit_errors"] >= 500 and row["bits"] < 1e6 for row in rows[:2])
    assert rows[2]["bit_errors"] < 500
    assert rows[2]["bits"] == 1e6


def test_the_shortcuts_lose_more_in_larger_groups():
    methods = "--method osic shared-order shared-detector --group 1 16"
    rows = ber(f"{methods} --channel multipath --snr 24 --errors 3000")
    exact, order_1, order_16, detector_1, detector_16 = (row["ber"] for row in rows)
    assert order_1 == detector_1 == pytest.approx(exact, rel=0.25)
    assert 1.5 * exact < order_16 < detector_16 / 5


def test_json_and_plot(tmp_path):
    command = shlex.split(
        "gr_vblast ber --size 1x4 --snr 0 60 --max-bits 1e4 -o a.json --plot a.png"
    )
    printed = _qa.run_program(*command, cwd=tmp_path).stdout
    document = json.loads((tmp_path / "a.json").read_text())
    noisy, clean = document["points"]
    assert document["complete"]
    assert f"{noisy['ber']:.2e}" in printed
    assert clean["ber"] == clean["ber_low"] == 0 < clean["ber_high"] < 0.01
    assert imread(tmp_path / "a.png").std() > 0.05
    assert "exists" in _qa.run_program(*command, status=2, cwd=tmp_path).stderr
    _qa.run_program(*command, "--overwrite", cwd=tmp_path)


def test_ctrl_c_keeps_the_finished_points(tmp_path):
    command = shlex.split(
        "gr_vblast ber --size 1x8 --snr 0 60 --max-bits 1e14 -o a.csv --plot a.png"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes) as program:
        try:
            for _ in range(3):  # two headings and the first point
                program.stdout.readline()
            os.killpg(program.pid, signal.SIGINT)  # as a terminal does
            _, errors = program.communicate(timeout=60)
        finally:
            program.kill()
    assert program.returncode == 130
    assert errors == "Stopped early; finished points saved: 1\n"
    assert read_rows(tmp_path / "a.csv") == ber("--size 1x8 --snr 0")
    assert (tmp_path / "a.png").exists()


def test_progress(capsys, monkeypatch):
    shown = console.Console(Plan([30], errors=500, max_sent=10**8, min_rate=0, seed=0))
    point = Point(DetectorCurve(1, 1, "bpsk", "zf", Rayleigh(), None), 30, Tally(9000, 9000, 125))
    monkeypatch.setattr(console.time, "monotonic", lambda: 1e12)
    shown.progress(point)
    shown.progress(point)
    assert capsys.readouterr() == ("", "30 dB: 25%, 125 of 500 errors in 9,000 bits\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--size 4x2", "streams <= antennas"),
        ("--size 17", "16"),
        ("--size big", "as 2x4"),
        ("--constellation qam16 qam17", "qam17"),
        ("--method ml", "one of osic"),
        ("--snr 0:10", "START:STOP:STEP"),
        ("--snr 10:0:1", "STOP"),
        ("--snr 0:10:0", "STEP"),
        ("--snr nan", "--snr is nan"),
        ("--errors 0", "--errors is 0"),
        ("--max-bits inf", "--max-bits is inf"),
        ("--workers 0", "--workers is 0"),
        ("--seed -1", "--seed is -1"),
        ("--channel rician", "not rayleigh, multipath or a file"),
        ("--channel 2x3.npy --size 2", "holds 2x3"),
        ("--delay-profile 1 -1", "linear powers"),
        ("--delay-profile 1 nan", "linear powers"),
        ("--channel multipath --carriers 4", "for 8 taps"),
        ("--method shared-order", "--channel multipath"),
        ("--group 4", "needs --method"),
        ("--rate 1/2", "needs --link"),
        ("--link --max-bits 5", "does not go with --link"),
        ("-o a.txt", ".csv or .json"),
        ("-o absent/a.csv", "no folder"),
    ],
)
def test_bad_input_gets_one_line(options, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("2x3.npy", np.ones((1, 4, 3, 2), complex))
    assert _cli.main(["ber", *options.split()]) == 2
    printed, error = capsys.readouterr()
    assert message in error
    assert (printed, error.count("\n")) == ("", 1)


if __name__ == "__main__":
    _qa.main(__file__)
