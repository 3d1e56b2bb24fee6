# SPDX-License-Identifier: GPL-3.0-or-later
"""Says why the frames of a recording fail. It offers a remedy only once that has been tried."""
