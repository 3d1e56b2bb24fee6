# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft detection for compare_sionna.py, whose environment cannot import GNU Radio.

Usage: detect_npz.py METHOD PROBLEM.npz LLR.npy N_PASSES. Prints the best pass's seconds.
"""

import sys
import timeit
from functools import partial

import numpy as np

from gnuradio import vblast

if __name__ == "__main__":
    method, problem_file, llr_file, n_passes = sys.argv[1:]
    problem = np.load(problem_file)
    y, H, noise_var, points = (problem[name] for name in ("y", "H", "noise_var", "points"))
    detect = partial(vblast.detect, y, H, noise_var, points, method, soft=True)
    np.save(llr_file, np.asarray(detect().llr))
    print(min(timeit.repeat(detect, number=1, repeat=int(n_passes))))
