// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Bindings made by `gr_modtool add` include this header and ask it for their docstrings.
// We run no Doxygen: write a docstring in the binding itself.
#define DOC(...) ""
