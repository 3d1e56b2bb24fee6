# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard Wi-Fi: capture files, and what `wifi-rx`, `wifi-tx` and `ber` build from the blocks."""
