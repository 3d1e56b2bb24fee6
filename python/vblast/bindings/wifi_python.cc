// SPDX-License-Identifier: GPL-3.0-or-later
#include "conversions.h"

void bind_wifi(pybind11::module&) {}
