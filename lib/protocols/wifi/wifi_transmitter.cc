// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector/arguments.h"
#include "phy/frame_rows.h"
#include "protocols/wifi/frame_builder.h"

namespace gr::vblast {
namespace {

using wifi::format;

// Several MPDUs need an A-MPDU.
wifi::rate rate_for(wifi_mode mode, std::size_t n_mpdus)
{
    mode.ampdu = mode.ampdu || (n_mpdus > 1 && mode.format == "ht");
    return wifi::rate(mode);
}

std::size_t longest_mpdu(const wifi::rate& own)
{
    if (own.kind == format::vht) {
        return 11454;
    }
    return own.kind == format::ht && !own.mode.ampdu ? 65535 : 4095;
}

// How many of the first MPDUs fit at this rate.
std::size_t count_for(const wifi::rate& own, const std::vector<wifi_transmitter::mpdu>& mpdus)
{
    std::size_t length = 0;
    std::size_t count = 0;
    for (; count < mpdus.size() && (count == 0 || own.mode.ampdu); ++count) {
        const std::size_t size = mpdus[count].size();
        length = own.mode.ampdu ? (length + 3) / 4 * 4 + wifi::delimiter_size + size : size;
        if (size == 0 || size > longest_mpdu(own) ||
            length > (own.kind == format::vht ? 1048575 : 65535) ||
            wifi::data_size::for_length(own, static_cast<int>(length)).frame_time(own) >
                wifi::longest_time) {
            break;
        }
    }
    return count;
}

} // namespace

int wifi_antennas_for(const wifi_mode& mode) { return wifi::rate(mode).n_sts(); }

class wifi_transmitter::impl : public wifi::frame_builder
{
public:
    using frame_builder::frame_builder;

    unsigned next_seed = 93;
};

wifi_transmitter::wifi_transmitter(int n_tx, int bandwidth, int primary, float level)
    : d_impl(std::make_unique<impl>(n_tx, bandwidth, primary, level))
{
}

wifi_transmitter::~wifi_transmitter() = default;

int wifi_transmitter::n_tx() const { return d_impl->n_tx(); }

void wifi_transmitter::check(const wifi_mode& mode) const
{
    if (const int needed = wifi_antennas_for(mode); needed > d_impl->n_tx()) {
        refuse("the mode needs ", needed, " antennas, and n_tx is ", d_impl->n_tx());
    }
    if (mode.bandwidth > d_impl->bandwidth() ||
        wifi::slowdown_at(mode.bandwidth) != wifi::slowdown_at(d_impl->bandwidth())) {
        refuse("the frame is ", mode.bandwidth, " MHz wide, and the bandwidth is ",
               d_impl->bandwidth(), mode.bandwidth < 20 ? "; below 20 MHz they must be equal" : "");
    }
}

std::size_t wifi_transmitter::count_fitting(const wifi_mode& mode,
                                            const std::vector<mpdu>& mpdus) const
{
    return std::max(count_for(rate_for(mode, 1), mpdus),
                    count_for(rate_for(mode, mpdus.size()), mpdus));
}

std::vector<std::vector<gr_complex>>
wifi_transmitter::send(const wifi_mode& mode, const std::vector<mpdu>& mpdus, int seed)
{
    std::vector<complex_vector> frame(n_tx());
    send_into(memory_in(frame), mode, mpdus, seed);
    return frame;
}

void wifi_transmitter::send_into(const frame_memory& memory,
                                 const wifi_mode& mode,
                                 const std::vector<mpdu>& mpdus,
                                 int seed)
{
    check(mode);
    require_range("seed", seed, 0, 127);
    const wifi::rate own = rate_for(mode, mpdus.size());
    if (mpdus.empty() || (mpdus.size() > 1 && !own.mode.ampdu)) {
        refuse("there are ", mpdus.size(), " MPDUs; a frame takes one, or in HT and VHT several");
    }
    if (const std::size_t count = count_for(own, mpdus); count < mpdus.size()) {
        refuse("an MPDU of ", mpdus[count].size(),
               " bytes does not fit; in this mode it may have 1 to ", longest_mpdu(own),
               ", and the frame may last ", wifi::longest_time, " microseconds");
    }
    byte_vector psdu;
    for (const mpdu& bytes : mpdus) {
        if (own.mode.ampdu) {
            wifi::append_subframe(psdu, bytes, own.kind == format::vht && mpdus.size() == 1);
        } else {
            psdu = bytes;
        }
    }
    if (seed == 0) {
        seed = static_cast<int>(d_impl->next_seed);
        d_impl->next_seed = d_impl->next_seed % 127 + 1;
    }
    d_impl->build(own, std::move(psdu), seed, memory);
}

} // namespace gr::vblast
