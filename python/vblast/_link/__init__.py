# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's Python side: frame formats, hierarchical blocks, and flowgraphs made of them."""
