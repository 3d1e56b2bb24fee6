# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft detection for compare_sionna.py, whose environment cannot import GNU Radio.

Usage: detect_npz.py METHOD PROBLEM.npz LLR.npy
"""

import sys

import numpy as np

from gnuradio import vblast

if __name__ == "__main__":
    method, problem_file, llr_file = sys.argv[1:]
    problem = np.load(problem_file)
    y, H, noise_var, points = (problem[name] for name in ("y", "H", "noise_var", "points"))
    np.save(llr_file, np.asarray(vblast.detect(y, H, noise_var, points, method, soft=True).llr))
