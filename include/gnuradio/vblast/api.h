// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Marks what the libraries export. Everything else is hidden.
#define VBLAST_API __attribute__((visibility("default")))
