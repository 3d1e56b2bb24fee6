// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/estimation/training_field.h"
#include "protocols/wifi/carriers.h"
#include "protocols/wifi/he/frame_shape.h"

#include <map>
#include <mutex>

namespace gr::vblast::wifi::he {

// The HE-LTF symbols on one resource unit, with a row for each stream whose bit is set. Their level
// is relative to that of the data, after a unitary FFT of their own length.
std::vector<known_symbol>
training_symbols(const band& where, const frame_shape& shape, resource_unit unit, unsigned streams);

// The carriers and the trainings of resource units, made when first asked for, by any thread.
// `where` is the frame's band, and is dense.
class unit_layouts
{
public:
    // Its symbol 0 has the pilots' first polarity.
    const carrier_plan& carriers(const band& where, resource_unit unit, int n_sts);
    // It starts at the offset 0.
    std::shared_ptr<const training_field>
    training(const band& where, const frame_shape& shape, resource_unit unit, unsigned streams);

private:
    std::mutex d_mutex;
    std::map<std::array<int, 5>, carrier_plan> d_plans;
    std::map<std::array<int, 9>, std::shared_ptr<const training_field>> d_trainings;
};

} // namespace gr::vblast::wifi::he
