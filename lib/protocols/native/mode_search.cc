// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/native/mode_search.h"

#include "detector/arguments.h"
#include "phy/frame_detector.h"

#include <limits>
#include <numeric>

namespace gr::vblast {
namespace {

// A stream that loses more of its bits only punctures the code for the others. It has to carry
// the lowest rate, 1/2, nearly by itself.
constexpr float most_stream_loss = 0.6F;
// A stream in use may lose this much more before it is dropped, so that one at the limit does not
// come and go. It is what 1 dB costs BPSK there, and larger constellations less.
constexpr float stream_loss_hysteresis = 0.07F;
// Beyond this, the factors would be rounding.
constexpr double greatest_snr = 1e10;
constexpr float never = std::numeric_limits<float>::infinity();

int checked_n_tx(int n_tx, int n_rx, const selection_options& options)
{
    require_range("n_tx", n_tx, 1, max_n_tx);
    require_range("n_rx", n_rx, 1, max_n_rx);
    require_range("packet_len", options.packet_len, 1, max_payload_bytes);
    require_range("target_per", options.target_per, 0.001, 0.5);
    require_range("margin_db", options.margin_db, -100.0F, 100.0F);
    require_range("tx_evm_db", options.tx_evm_db.value_or(0), -100.0F, 0.0F);
    require_range("passes", options.passes, 1, 100);
    if (code_rate_index(options.code_rate.value_or("1/2")) == no_code_rate &&
        options.ldpc == true) {
        refuse("ldpc is on, but code_rate is none");
    }
    return n_tx;
}

void add(const lost_bits& more, lost_bits& sum)
{
    std::transform(more.begin(), more.end(), sum.begin(), sum.begin(), std::plus());
}

} // namespace

double rated_mode::bits_per_carrier() const
{
    return mode.total_bits() *
           (mode.code_rate == no_code_rate ? 1 : 1 - 1.0 / code_parts(mode.code_rate));
}

mode_search::mode_search(int n_tx, int n_rx, const selection_options& options)
    : d_n_tx(checked_n_tx(n_tx, n_rx, options)),
      d_options(options),
      d_factors(n_tx, n_rx, options.reuse),
      d_losses(static_cast<std::size_t>(n_tx) << n_tx)
{
}

// Cancelling a stream leaves its distortion behind, so cancellation gains only as far as noise
// is the greater part of the error.
void mode_search::add_carrier(std::vector<std::complex<double>>& taps, double noise_var)
{
    const double power = std::accumulate(taps.begin(), taps.end(), 0.0,
                                         [](double sum, auto tap) { return sum + std::norm(tap); });
    if (!(power > 0 && std::isfinite(power))) {
        return;
    }
    const double scale = 1 / std::sqrt(std::max(noise_var, power / greatest_snr));
    for (auto& tap : taps) {
        tap *= scale;
    }
    d_factors.factor(taps);
    ++d_n_carriers;

    const float kappa = d_options.tx_evm_db ? std::pow(10.0F, *d_options.tx_evm_db / 10) : 0;
    const float kept =
        std::pow(10.0F, -(d_options.margin_db + code_limits::estimation_loss_db) / 10);
    for (const unsigned subset : d_factors.subsets()) {
        for (int tx = 0; tx < d_n_tx; ++tx) {
            if ((subset >> tx & 1) == 0) {
                continue;
            }
            const float linear = 1 / d_factors.linear_sinr(subset, tx);
            const float successive = 1 / d_factors.successive_sinr(subset, tx);
            const float left = (linear - successive) * kappa / (kappa + linear);
            stream_losses& sums = d_losses[subset * d_n_tx + tx];
            add(bits_lost_at(kept / (linear + kappa)), sums.linear);
            add(bits_lost_at(kept / (successive + left + kappa)), sums.successive);
        }
    }
}

// In bits per carrier.
float mode_search::loss_of(unsigned subset, int tx, int constellation, float uncancelled) const
{
    const stream_losses& sums = d_losses[subset * d_n_tx + tx];
    return (uncancelled * sums.linear.at(constellation) +
            (1 - uncancelled) * sums.successive.at(constellation)) /
           static_cast<float>(d_n_carriers);
}

// Within a subset the streams' losses add, so the best loadings of some of its antennas extend
// to those of one more.
std::vector<mode_search::loading> mode_search::best_by_bits(float uncancelled) const
{
    const int most_bits = bits_of_constellation(no_constellation - 1);
    std::vector<loading> best(d_n_tx * most_bits + 1, { never, 0 });
    std::vector<loading> so_far;
    std::vector<loading> next;
    for (const unsigned subset : d_factors.subsets()) {
        so_far.assign(1, { 0, 0 });
        for (int tx = 0; tx < d_n_tx; ++tx) {
            const bool sends = (subset >> tx & 1) != 0;
            next.assign(so_far.size() + (sends ? most_bits : 0), { never, 0 });
            for (int own = sends ? 0 : no_constellation; own < no_constellation + (sends ? 0 : 1);
                 ++own) {
                const int bits = bits_of_constellation(own);
                const float loss = sends ? loss_of(subset, tx, own, uncancelled) : 0;
                const bool is_last_resort = own == 0 && subset == 1U << tx;
                if (loss > most_stream_loss * static_cast<float>(bits) && !is_last_resort) {
                    break;
                }
                for (std::size_t before = 0; before < so_far.size(); ++before) {
                    if (so_far[before].loss + loss < next[before + bits].loss) {
                        next[before + bits] = { so_far[before].loss + loss,
                                                so_far[before].constellations |
                                                    static_cast<std::uint64_t>(own) << 4 * tx };
                    }
                }
            }
            std::swap(so_far, next);
        }
        for (std::size_t bits = 0; bits < so_far.size(); ++bits) {
            best[bits] = so_far[bits].loss < best[bits].loss ? so_far[bits] : best[bits];
        }
    }
    return best;
}

std::vector<rated_mode> mode_search::modes() const
{
    std::vector<rated_mode> found;
    std::optional<rated_mode> safest;
    for (const bool ldpc : { false, true }) {
        if (d_options.ldpc.value_or(ldpc) != ldpc) {
            continue;
        }
        const code_limits code(ldpc, d_options);
        const std::vector<loading> best = best_by_bits(code.uncancelled());
        for (int rate = 0; rate < static_cast<int>(code_rate_names.size()); ++rate) {
            const char* name = code_rate_names.at(rate);
            if (d_options.code_rate.value_or(name) != name || (ldpc && rate == no_code_rate)) {
                continue;
            }
            const double needed_db = code.needed_db(rate);
            for (std::size_t bits = 1; bits < best.size(); ++bits) {
                rated_mode rated;
                rated.loss = best[bits].loss / static_cast<double>(bits);
                rated.spare_db = bpsk_snr_db(rated.loss) - needed_db;
                rated.safety = rated.spare_db * code.steepness();
                const bool suffices = rated.spare_db >= 0;
                if (best[bits].loss == never ||
                    !(suffices || !safest || rated.spare_db > safest->spare_db)) {
                    continue;
                }
                for (int tx = 0; tx < d_n_tx; ++tx) {
                    rated.mode.constellations.push_back(
                        static_cast<int>(best[bits].constellations >> 4 * tx & 15));
                }
                rated.mode.code_rate = rate;
                rated.mode.ldpc = ldpc;
                (suffices ? found.emplace_back() : safest.emplace()) = std::move(rated);
            }
        }
    }
    if (found.empty() && safest) {
        found.push_back(*safest);
    }
    return found;
}

std::optional<rated_mode> mode_search::rate_again(const link_mode& mode) const
{
    unsigned subset = 0;
    for (int tx = 0; tx < d_n_tx; ++tx) {
        subset |= mode.bits(tx) > 0 ? 1U << tx : 0;
    }
    const auto& subsets = d_factors.subsets();
    if (std::find(subsets.begin(), subsets.end(), subset) == subsets.end()) {
        return std::nullopt;
    }
    const code_limits code(mode.ldpc, d_options);
    rated_mode rated{ mode };
    for (int tx = 0; tx < d_n_tx; ++tx) {
        if (mode.bits(tx) == 0) {
            continue;
        }
        const float loss = loss_of(subset, tx, mode.constellations[tx], code.uncancelled());
        if (loss >
            (most_stream_loss + stream_loss_hysteresis) * static_cast<float>(mode.bits(tx))) {
            return std::nullopt;
        }
        rated.loss += loss / static_cast<double>(mode.total_bits());
    }
    rated.spare_db = bpsk_snr_db(rated.loss) - code.needed_db(mode.code_rate);
    rated.safety = rated.spare_db * code.steepness();
    return rated;
}

stream_selection select_streams(const channel_view& channel,
                                int n_tx,
                                int n_rx,
                                int n_carriers,
                                const std::vector<float>& noise_var,
                                const selection_options& options)
{
    check_method(options.method);
    mode_search search(n_tx, n_rx, options);
    require_range("the number of carriers", n_carriers, 1, std::numeric_limits<int>::max());
    if (noise_var.size() != 1 && static_cast<int>(noise_var.size()) != n_carriers) {
        refuse("noise_var has ", noise_var.size(), " values; it must have 1 or ", n_carriers,
               ", one per carrier");
    }
    for (const float value : noise_var) {
        require_range("noise_var", value, 0.0F, std::numeric_limits<float>::max());
    }
    // The work doubles with each antenna, so with many of them a sample of the carriers serves.
    const int n_taken = std::min(n_carriers, std::max(64, 1 << (20 - n_tx)));
    std::vector<std::complex<double>> taps(static_cast<std::size_t>(n_rx) * n_tx);
    for (std::int64_t i = 0; i < n_taken; ++i) {
        const std::int64_t carrier = i * n_carriers / n_taken;
        for (std::size_t entry = 0; entry < taps.size(); ++entry) {
            taps[entry] = channel.data[carrier * channel.carrier_stride +
                                       static_cast<std::ptrdiff_t>(entry) * channel.entry_stride];
        }
        search.add_carrier(taps, noise_var[noise_var.size() == 1 ? 0 : carrier]);
    }
    if (!search.has_carriers()) {
        refuse("the channel is all zero, or not finite, on every carrier");
    }
    const std::vector<rated_mode> modes = search.modes();
    const rated_mode& best =
        *std::max_element(modes.begin(), modes.end(), [](const auto& a, const auto& b) {
            const double gain = b.bits_per_carrier() - a.bits_per_carrier();
            return std::abs(gain) > 1e-6 ? gain > 0 : a.safety < b.safety;
        });
    const double needed_db = code_limits(best.mode.ldpc, options).needed_db(best.mode.code_rate);
    return { best.mode.settings(), best.mode.names(),        best.bits_per_carrier(),
             1 - best.loss,        1 - bpsk_loss(needed_db), search.multiplications() };
}

} // namespace gr::vblast
