// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector/arguments.h"
#include "phy/frame_rows.h"
#include "protocols/wifi/frame_builder.h"
#include "protocols/wifi/he/trigger.h"

#include <utility>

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
    if (own.kind >= format::vht) {
        return wifi::longest_vht_mpdu;
    }
    return own.kind == format::ht && !own.mode.ampdu ? 65535 : 4095;
}

bool fits(const wifi::rate& own, std::size_t length)
{
    if (own.kind == format::he) {
        return length <= wifi::longest_he_psdu &&
               wifi::he_frame_time(own, static_cast<int>(length)) <= wifi::longest_time;
    }
    return length <= (own.kind == format::vht  ? 1048575
                      : own.kind == format::ht ? 65535
                                               : 4095) &&
           wifi::data_size::for_length(own, static_cast<int>(length)).frame_time(own) <=
               wifi::longest_time;
}

// How many of the first MPDUs fit at this rate.
std::size_t count_for(const wifi::rate& own, const std::vector<wifi_transmitter::mpdu>& mpdus)
{
    std::size_t length = 0;
    std::size_t count = 0;
    for (; count < mpdus.size() && (count == 0 || own.mode.ampdu); ++count) {
        const std::size_t size = mpdus[count].size();
        length = own.mode.ampdu ? (length + 3) / 4 * 4 + wifi::delimiter_size + size : size;
        if (size == 0 || size > longest_mpdu(own) || !fits(own, length)) {
            break;
        }
    }
    return count;
}

} // namespace

int wifi_antennas_for(const wifi_mode& mode) { return wifi::rate(mode).n_sts(); }

wifi_mode wifi_full_mode(const wifi_mode& mode) { return wifi::rate(mode).mode; }

std::vector<std::uint8_t> wifi_trigger(const std::vector<wifi_user>& users)
{
    const wifi::schedule plan = wifi::schedule::for_trigger(users);
    return wifi::he::trigger_frame(plan.shape, plan.users);
}

class wifi_transmitter::impl : public wifi::frame_builder
{
public:
    using frame_builder::frame_builder;

    unsigned seed_for(int given)
    {
        require_range("seed", given, 0, 127);
        return given != 0 ? given : std::exchange(d_next_seed, d_next_seed % 127 + 1);
    }

    void check_fit(int n_antennas, int width) const
    {
        if (n_antennas > n_tx()) {
            refuse("the mode needs ", n_antennas, " antennas, and n_tx is ", n_tx());
        }
        if (width > bandwidth() || wifi::slowdown_at(width) != wifi::slowdown_at(bandwidth())) {
            refuse("the frame is ", width, " MHz wide, and the bandwidth is ", bandwidth(),
                   width < 20 ? "; below 20 MHz they must be equal" : "");
        }
    }

private:
    unsigned d_next_seed = 93;
};

wifi_transmitter::wifi_transmitter(int n_tx, int bandwidth, int primary, float level)
    : d_impl(std::make_unique<impl>(n_tx, bandwidth, primary, level))
{
}

wifi_transmitter::~wifi_transmitter() = default;

int wifi_transmitter::n_tx() const { return d_impl->n_tx(); }

void wifi_transmitter::set_window(int nanoseconds) { d_impl->set_window(nanoseconds); }

void wifi_transmitter::check(const wifi_mode& mode) const
{
    d_impl->check_fit(wifi_antennas_for(mode), mode.bandwidth);
    if (mode.format == "he") {
        wifi::check_single_user(mode);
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
    const wifi::rate own = rate_for(mode, mpdus.size());
    if (mpdus.empty() || (mpdus.size() > 1 && !own.mode.ampdu)) {
        refuse("there are ", mpdus.size(),
               " MPDUs; a frame takes one, or in HT, VHT and HE several");
    }
    if (const std::size_t count = count_for(own, mpdus); count < mpdus.size()) {
        refuse("an MPDU of ", mpdus[count].size(),
               " bytes does not fit; in this mode it may have 1 to ", longest_mpdu(own),
               ", and the frame may last ", wifi::longest_time, " microseconds");
    }
    byte_vector psdu;
    for (const mpdu& bytes : mpdus) {
        if (own.mode.ampdu) {
            wifi::append_subframe(psdu, bytes, own.kind >= format::vht && mpdus.size() == 1);
        } else {
            psdu = bytes;
        }
    }
    if (own.kind == format::he) {
        send_into(memory, { mode, {}, 0, 1, std::move(psdu) }, seed);
    } else {
        d_impl->build(own, std::move(psdu), d_impl->seed_for(seed), memory);
    }
}

void wifi_transmitter::send_into(const frame_memory& memory, const wifi_user& user, int seed)
{
    check(user.mode);
    if (user.mode.format == "he") {
        d_impl->build(wifi::schedule::for_one(user), d_impl->seed_for(seed), memory);
    } else if (user.psdu.empty()) {
        send_into(memory, user.mode, user.mpdus, seed);
    } else if (const wifi::rate own(user.mode); user.mpdus.empty() && fits(own, user.psdu.size())) {
        d_impl->build(own, user.psdu, d_impl->seed_for(seed), memory);
    } else {
        refuse("a PSDU must come without MPDUs, and fit in one frame; it has ", user.psdu.size(),
               " bytes");
    }
}

void wifi_transmitter::send_users(const frame_memory& memory,
                                  const std::vector<wifi_user>& users,
                                  int seed,
                                  int signal_mcs,
                                  bool signal_dcm)
{
    wifi::schedule plan = wifi::schedule::for_many(users, signal_mcs, signal_dcm);
    for (const wifi::user& own : plan.users) {
        d_impl->check_fit(own.first_stream + own.n_sts(), own.mode.bandwidth);
    }
    d_impl->build(std::move(plan), d_impl->seed_for(seed), memory);
}

void wifi_transmitter::send_response(const frame_memory& memory,
                                     const mpdu& trigger,
                                     const wifi_user& user,
                                     int seed)
{
    wifi::schedule plan = wifi::schedule::for_response(trigger, user);
    if (plan.shape.bandwidth > 20) {
        refuse("a trigger-based frame can be sent only at 20 MHz, since its short training for ",
               plan.shape.bandwidth, " MHz is not known here");
    }
    d_impl->check_fit(plan.users[0].n_sts(), plan.shape.bandwidth);
    d_impl->build(std::move(plan), d_impl->seed_for(seed), memory);
}

} // namespace gr::vblast
