# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of `gr_vblast bench`.

To add a ratio, write a function from a `Setup` to `Comparison`s and list it in
`targets.CASES`. To add a table, write one from a `Setup` to a `Table` and list it in
`surveys.TABLES`. `timing.best_times` times any contenders side by side.
"""
