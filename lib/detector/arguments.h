// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Argument errors that state the value and the valid range.

#include <sstream>
#include <stdexcept>

namespace gr::vblast {

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

// Refuses NaN too.
template <class T>
void require_range(const char* name, T value, T low, T high)
{
    if (!(value >= low && value <= high)) {
        refuse(name, " is ", value, "; it must be from ", low, " to ", high);
    }
}

} // namespace gr::vblast
