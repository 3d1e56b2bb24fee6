# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate sweeps: batches of trials, their statistics, who runs them, and the results."""
