# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` and `wifi-rx` check the same things, name the same causes, and point to each other."""

import json
import os
import re

import numpy as np
import pytest
from scipy.signal import resample_poly

from gnuradio.vblast import WifiMode, WifiTransmitter, _cli, _qa
from gnuradio.vblast._qa import link, wifi
from gnuradio.vblast._recordings import conditioning

N_FRAMES = 6
MIXING = np.array([[1, 0.4j], [0.3, -0.9 + 0.2j]])
COMMANDS = {"rx": "rx x.npy", "wifi-rx": "wifi-rx x.npy --sample-rate 20e6"}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def wifi_frames():
    rng, tx = np.random.default_rng(0), WifiTransmitter(2)
    frames = [tx.send(WifiMode("ht", 12), [wifi.data_frame(rng, 700)]) for _ in range(N_FRAMES)]
    return np.hstack([np.pad(frame, [(0, 0), (2000, 100)]) for frame in frames])


@pytest.fixture(scope="module")
def own_frames():
    return link.transmit(link.random_packets(*[300] * N_FRAMES), 2, gap=400)


def save(samples, snr_db=30):
    noisy = wifi.with_noise(np.random.default_rng(1), samples, 0.125**2 / 10 ** (snr_db / 10), 0)
    np.save("x.npy", noisy.astype(np.complex64))


def run(capfd, line):
    status = _cli.main(line.split())
    printed = capfd.readouterr()
    return status, printed.out, re.sub(r"Read \d+%\n", "", printed.err)


def tone(x, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(x.shape[1]))


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--save out.mat", "--save writes NumPy's .npz"),
        ("--save old.npz", "add --overwrite"),
        ("--plot out.gif", "must end in .png"),
        ("--save same.png --plot same.png", "named twice"),
        ("--passes 99999999999", "--passes is"),
        ("--method best", "--method is"),
        ("--max-freq-offset 1e9", "--max-freq-offset,"),
        ("--frequency=-1", "--frequency is"),
    ],
)
def test_bad_options_get_one_line_and_no_file(capfd, wifi_frames, command, options, words):
    save(wifi_frames)
    np.savez("old.npz")
    status, _, error = run(capfd, f"{COMMANDS[command]} {options}")
    assert (status, error.count("\n"), words in error) == (2, 1, True), error
    assert sorted(os.listdir()) == ["old.npz", "x.npy"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("n_antennas", "options", "words"),
    [
        (1024, "", "choose --antennas"),
        (64, "--notch 1e6,2e6,3e6", "give 2 at most"),
        (64, "--method best", "--method is"),
    ],
)
def test_limits_come_before_filters(capfd, monkeypatch, command, n_antennas, options, words):
    monkeypatch.setattr(conditioning, "connect", lambda *_: pytest.fail("a filter was built"))
    np.save("x.npy", np.zeros((n_antennas, 1100), np.complex64))
    status, _, error = run(capfd, f"{command} x.npy --sample-rate 25e6 --resample 20e6 {options}")
    assert (status, words in error) == (2, True), error


@pytest.mark.parametrize(
    ("rate", "spoil", "words"),
    [
        (20, np.conj, "I and Q are swapped"),
        (
            50,
            lambda y: (resample_poly(y, 5, 2, axis=1) * 1j ** np.arange(len(y.T) * 2.5)).conj(),
            "swapped",
        ),
        (20, lambda y: y * tone(y, 0.4), "tuning error"),
        (20, lambda y: resample_poly(y, 5, 4, axis=1), "Add --sample-rate 25e6."),
        (40, lambda y: resample_poly(y, 192, 125, axis=1), "Add --sample-rate 30.72e6."),
        (20, lambda y: np.array([y[0], np.roll(y[1], 60)]), "out of step"),
        (20, lambda y: y + sum(0.2 * tone(y, f) for f in (-0.33, -0.2, -0.07, 0.1, 0.23)), "tone"),
    ],
)
def test_the_options_that_wifi_rx_offers_mend_the_fault(capfd, wifi_frames, rate, spoil, words):
    save(spoil(MIXING @ wifi_frames))
    line = f"wifi-rx x.npy --json --passes 1 --sample-rate {rate}e6"
    findings = " ".join(json.loads(run(capfd, line)[1])["findings"])
    assert words in findings
    options = re.search(r"(?:Add|use) (--.*?)\.(?: |$)", findings)[1]
    mended = json.loads(run(capfd, f"{line} {options}")[1])
    assert (mended["mpdus_good"], mended["findings"]) == (N_FRAMES, []), findings


@pytest.mark.parametrize(
    ("spoil", "snr_db", "words"),
    [
        (lambda x: MIXING @ x, 8, "The SNR is too low"),
        (lambda x: MIXING @ x * [[0], [1]], 30, "Antenna 0 is dead"),
        (lambda x: MIXING * [1, 0] @ x, 30, "Transmitter 1 is silent"),
        (lambda x: np.array([[1, 1], [1, 1.03]]) @ x, 30, "too much alike"),
        (lambda x: (MIXING @ x).view(float).clip(-0.06, 0.06).view(complex), 70, "clipping"),
        (lambda x: (MIXING @ x)[:1], 30, "more streams than there are antennas"),
        (lambda x: 0 * x, 30, "No preamble of Wi-Fi"),
    ],
)
def test_wifi_rx_names_the_cause(capfd, wifi_frames, spoil, snr_db, words):
    save(spoil(wifi_frames), snr_db)
    status, _, findings = run(capfd, f"{COMMANDS['wifi-rx']} --passes 1")
    assert (status, words in findings) == (1, True), findings
    assert not re.search("--(n-tx|format|constellation|rate)", findings)


@pytest.mark.parametrize("options", ["--sample-rate 20e6", "--sample-rate 2e6", ""])
def test_wifi_rx_points_to_rx(capfd, own_frames, options):
    save(MIXING @ own_frames)
    assert "gr_vblast rx --format default --n-tx 2" in run(capfd, f"wifi-rx x.npy {options}")[2]


@pytest.mark.parametrize(
    ("up", "options", "words"),
    [
        (4, "", "gr_vblast wifi-rx --sample-rate 20e6."),
        (5, "", "gr_vblast wifi-rx --sample-rate 25e6."),
        (11, "--sample-rate 55e6 --antennas 0", "gr_vblast wifi-rx."),
    ],
)
def test_rx_points_to_wifi_rx(capfd, wifi_frames, up, options, words):
    save(resample_poly(MIXING @ wifi_frames, up, 4, axis=1))
    assert words in run(capfd, f"rx x.npy {options}")[2]


if __name__ == "__main__":
    _qa.main(__file__)
