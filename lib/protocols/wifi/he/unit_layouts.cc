// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/unit_layouts.h"

#include "protocols/wifi/he/sequences.h"

namespace gr::vblast::wifi::he {
namespace {

std::vector<int> moved(std::vector<int> carriers, int by)
{
    for (int& carrier : carriers) {
        carrier += by;
    }
    return carriers;
}

// All streams send the same pilots, whose signs move on by one carrier with each symbol.
carrier_plan plan_of(const band& where, resource_unit unit, int n_sts)
{
    const std::vector<int> all = moved(unit.carriers(where.width), where.centre());
    const std::vector<int> pilots = moved(unit.pilots(where.width), where.centre());
    std::vector<int> data;
    std::set_difference(all.begin(), all.end(), pilots.begin(), pilots.end(),
                        std::back_inserter(data));
    const std::string_view signs = unit.tones == 26 ? "+-" : unit.tones < 242 ? "+++-" : "+++--+++";
    complex_vector values;
    for (int symbol = 0; symbol < polarity_period * static_cast<int>(signs.size()); ++symbol) {
        for (std::size_t i = 0; i < n_sts * pilots.size(); ++i) {
            values.emplace_back(polarity(symbol) * value_of(signs[(i + symbol) % signs.size()]));
        }
    }
    return { where.fft_len(), n_sts, data, pilots, values };
}

} // namespace

// On the pilots, every stream sends what the first one does.
std::vector<known_symbol>
training_symbols(const band& where, const frame_shape& shape, resource_unit unit, unsigned streams)
{
    const int n = where.fft_len();
    const complex_vector values = long_training(where, shape.ltf);
    const std::vector<int> carriers = unit.carriers(where.width);
    const std::vector<int> pilots = unit.pilots(where.width);
    std::vector<known_symbol> symbols(shape.n_ltf,
                                      { {}, samples_in(shape.guard, where.bandwidth), 1 });
    for (int symbol = 0; symbol < shape.n_ltf; ++symbol) {
        for (int stream = 0; stream < most_streams; ++stream) {
            if ((streams >> stream & 1) == 0) {
                continue;
            }
            complex_vector& all = symbols[symbol].values;
            all.resize(all.size() + n);
            for (const int carrier : carriers) {
                const int k = n / 2 + where.centre() + carrier;
                const bool is_pilot = std::binary_search(pilots.begin(), pilots.end(), carrier);
                all[all.size() - n + k] =
                    shape.training_boost() * values[k] *
                    training_factor(is_pilot ? 0 : stream, symbol, shape.n_ltf);
            }
        }
    }
    return symbols;
}

const carrier_plan& unit_layouts::carriers(const band& where, resource_unit unit, int n_sts)
{
    const std::lock_guard lock(d_mutex);
    const std::array key = { where.width, where.first, unit.tones, unit.index, n_sts };
    const auto found = d_plans.find(key);
    return found != d_plans.end() ? found->second
                                  : d_plans.emplace(key, plan_of(where, unit, n_sts)).first->second;
}

std::shared_ptr<const training_field> unit_layouts::training(const band& where,
                                                             const frame_shape& shape,
                                                             resource_unit unit,
                                                             unsigned streams)
{
    // The air can name many thousands, of up to a few megabytes each.
    constexpr std::size_t most_trainings = 128;
    const std::lock_guard lock(d_mutex);
    const std::array key = { where.width,
                             where.first,
                             unit.tones,
                             unit.index,
                             static_cast<int>(streams),
                             shape.ltf,
                             shape.guard,
                             shape.n_ltf,
                             shape.kind == ppdu::extended ? 1 : 0 };
    if (const auto found = d_trainings.find(key); found != d_trainings.end()) {
        return found->second;
    }
    if (d_trainings.size() == most_trainings) {
        d_trainings.clear();
    }
    const int middle = where.fft_len() / 2 + where.centre();
    const int comb = 4 / shape.ltf;
    std::vector<int> summed;
    for (const int pilot : unit.pilots(where.width)) {
        if ((streams & (streams - 1)) != 0 && pilot % comb == 0) {
            summed.push_back(middle + pilot);
        }
    }
    return d_trainings[key] = std::make_shared<const training_field>(
               where.fft_len(), training_symbols(where, shape, unit, streams), 0,
               moved(unit.carriers(where.width), middle), some_stream_shifts(where, streams),
               summed, comb);
}

} // namespace gr::vblast::wifi::he
