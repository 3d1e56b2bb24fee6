// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <set>
#include <string>

namespace gr::vblast {

// Logs each cause once, and only so many, so that a stream of garbage cannot flood the log.
class warnings
{
public:
    void once(gr::logger& logger, const std::string& cause)
    {
        if (d_logged.size() < 32 && d_logged.insert(cause).second) {
            logger.warn("{}", cause);
        }
    }

private:
    std::set<std::string> d_logged;
};

} // namespace gr::vblast
