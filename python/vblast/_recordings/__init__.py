# SPDX-License-Identifier: GPL-3.0-or-later
"""Multi-antenna recordings: a reader per format, the writers, and the blocks around them."""
