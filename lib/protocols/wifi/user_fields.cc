// SPDX-License-Identifier: GPL-3.0-or-later
// The fields that wifi_protocol names for frames with users: HE, and multi-user VHT.

#include "protocols/wifi/he/signal_a.h"
#include "protocols/wifi/he/trigger.h"
#include "protocols/wifi/wifi_protocol.h"

namespace gr::vblast::wifi {
namespace {

// The answer to a Trigger frame is due after 16 microseconds. Its length has to match as well, so
// the limit can be generous.
constexpr int longest_answer_us = 100;

field no_field()
{
    field next;
    next.what = field::kind::none;
    return next;
}

// Calls visit(bytes, size) for each good MPDU.
template <class Visit>
void for_each_mpdu(const frame_description& about,
                   const std::vector<byte_vector>& payloads,
                   const Visit& visit)
{
    const auto visit_all = [&](const byte_vector& payload, const psdu_contents& contents) {
        for (const auto& [first, size, is_good] : contents.mpdus) {
            if (is_good) {
                visit(&payload[first], size);
            }
        }
    };
    if (about.said.users.empty()) {
        visit_all(payloads[0], split_psdu(payloads[0], about.said.mode));
    }
    for (std::size_t part = 0; part < std::min(about.parts.size(), payloads.size()); ++part) {
        for (const psdu_contents& own :
             split_group(payloads[part], about.said.users, about.parts[part].group)) {
            visit_all(payloads[part], own);
        }
    }
}

// A multi-user frame may bring each station a Trigger frame of its own.
std::optional<he::trigger> trigger_in(const frame_description& about,
                                      const std::vector<byte_vector>& payloads,
                                      const he::frame_shape& answer)
{
    std::optional<he::trigger> all;
    for_each_mpdu(about, payloads, [&](const std::uint8_t* mpdu, std::size_t size) {
        std::optional<he::trigger> own = he::read_trigger(mpdu, size);
        if (!own || own->shape.legacy_length != answer.legacy_length ||
            own->shape.bandwidth != answer.bandwidth) {
            return;
        }
        if (!all) {
            all = std::move(own);
        } else {
            all->add(*own);
        }
    });
    return all;
}

} // namespace

// See layout::lateness.
int wifi_protocol::he_samples(int ticks) const
{
    const bool is_late = d_frame.said.he && d_frame.said.he->n_ltf > 1;
    return he::samples_in(ticks + (is_late ? 1 : 0), d_layouts->whole.bandwidth);
}

field wifi_protocol::start_users()
{
    const announcement& said = d_frame.said;
    field next;
    if (!said.he) {
        d_frame.trained = &d_layouts->of(d_frame.where, format::vht, said.mode.streams);
        d_next = step::vht_signal_b;
        next.training = &d_frame.trained->training;
        next.may_smooth = false; // it is always beamformed
        return next;
    }
    if (said.he->kind == he::ppdu::triggered && said.users.empty()) {
        next.what = field::kind::pending;
        next.first.offset = d_frame.where.samples(said.time);
        return next;
    }
    plan_parts(said.he->n_ltf);
    return d_frame.parts.empty() ? no_field() : unit_training();
}

void wifi_protocol::follow(const earlier_frame& earlier, std::int64_t start)
{
    announcement& said = d_frame.said;
    const auto* about = std::any_cast<frame_description>(&earlier.contents);
    said.refusal = "no trigger";
    if (about == nullptr || !said.he ||
        start - earlier.start > d_frame.where.samples(about->said.time + longest_answer_us)) {
        return;
    }
    std::optional<he::trigger> found = trigger_in(*about, earlier.payloads, *said.he);
    if (!found || (found->users.empty() && found->refusal.empty())) {
        return;
    }
    found->shape.bss_color = said.he->bss_color;
    found->shape.txop = said.he->txop;
    found->shape.spatial_reuse = said.he->spatial_reuse;
    said.refusal = found->refusal;
    if (said.refusal.empty()) {
        said.he = found->shape;
        said.users = std::move(found->users);
        said.refusal = he::complete(said) && said.size.n_symbols > 0 ? "" : "mode";
    }
}

void wifi_protocol::plan_parts(int n_training)
{
    announcement& said = d_frame.said;
    const std::vector<user_group> groups = group_users(said.users, n_training);
    const auto part_of = [&](const user_group& group) -> frame_part {
        return { group, !said.he ? &d_frame.trained->carriers
                                 : &d_layouts->units.carriers(d_frame.where.dense(),
                                                              said.users[group.members[0]].unit(),
                                                              __builtin_popcount(group.streams)) };
    };
    for (const user_group& group : groups) {
        const int n_streams =
            __builtin_popcount(group.streams) - said.users[group.members[0]].mode.stbc;
        bool has_data = false;
        for (const int index : group.members) {
            std::string& refusal = said.users[index].refusal;
            refusal = refusal.empty() && n_streams > d_n_rx && said.size.n_symbols > 0 ? "streams"
                                                                                       : refusal;
            has_data = has_data || refusal.empty();
        }
        if (has_data) {
            d_frame.parts.push_back(part_of(group));
        }
    }
    d_group_codes.resize(std::max<std::size_t>({ d_group_codes.size(), d_frame.parts.size(), 1 }));
    d_part = 0;
    for (std::size_t part = 0; part < d_frame.parts.size() && said.size.n_symbols > 0; ++part) {
        d_group_codes[part].set_group(said.users, d_frame.parts[part].group);
    }
    if (d_frame.parts.empty()) {
        said.refusal = said.users.empty() ? "mode" : said.users[0].refusal;
        if (!groups.empty()) {
            d_frame.parts.push_back(part_of(groups[0]));
        }
    }
}

void wifi_protocol::select_part(int part)
{
    d_part = part;
    d_next = step::unit_training;
}

field wifi_protocol::vht_signal_b_field()
{
    announcement& said = d_frame.said;
    if (said.mode.streams > d_n_rx) {
        said.refusal = "streams";
        return no_field();
    }
    const band& where = d_frame.where;
    field next;
    next.what = field::kind::header;
    next.is_per_stream = true;
    next.constellation = "bpsk";
    next.carriers = &d_frame.trained->carriers;
    next.first = { where.samples(vht_preamble_time(said.mode.streams) - 4) +
                       d_frame.trained->lateness + where.prefix_len(),
                   where.prefix_len() };
    next.n_symbols = 1;
    next.first_index = vht_signal_b_code::pilot_index();
    return next;
}

void wifi_protocol::read_vht_signal_b(const complex_vector& soft)
{
    for (user& own : d_frame.said.users) {
        read_vht_user_signal(d_signal_b_code.decode(soft, own), d_frame.said, own);
    }
    plan_parts(most_streams);
    d_next = step::group_data;
}

// The carriers that a comb leaves out can be had only by smoothing.
field wifi_protocol::unit_training()
{
    const announcement& said = d_frame.said;
    if (!said.he) {
        return no_field();
    }
    const user_group& group = d_frame.parts[d_part].group;
    const user& first = said.users[group.members[0]];
    const bool is_shared = group.members.size() > 1;
    const bool is_uplink = said.he->kind == he::ppdu::triggered;
    const auto training =
        d_layouts->units.training(d_frame.where.dense(), *said.he, first.unit(), group.streams);
    field next;
    next.training = training.get();
    next.owner = training;
    next.delay = he_samples(said.he->training_start());
    next.may_smooth = said.he->ltf < 4 || is_uplink || !(first.is_beamformed || is_shared);
    next.has_several_senders = is_uplink && is_shared;
    d_next = step::group_data;
    return next;
}

field wifi_protocol::group_data()
{
    const announcement& said = d_frame.said;
    if (said.size.n_symbols == 0 || !said.refusal.empty()) {
        return no_field();
    }
    const band& where = d_frame.where;
    const frame_part& part = d_frame.parts[d_part];
    const std::vector<std::string>& names = d_group_codes[d_part].constellations();
    field next;
    next.what = field::kind::data;
    next.carriers = part.carriers;
    next.n_symbols = said.size.n_symbols;
    next.constellation = names[0];
    if (std::count(names.begin(), names.end(), names[0]) < static_cast<int>(names.size())) {
        next.stream_constellations = names;
    }
    next.has_hidden_shifts = true;
    if (!said.he) {
        const int prefix_len = where.prefix_len(said.mode.short_guard);
        next.first = { where.samples(vht_preamble_time(said.mode.streams)) +
                           d_frame.trained->lateness + prefix_len,
                       prefix_len };
        return next;
    }
    const he::frame_shape& shape = *said.he;
    next.first = { he_samples(shape.data_start() + shape.guard),
                   he::samples_in(shape.guard, where.bandwidth) };
    next.first_index = index_with_polarity(shape.n_signal_symbols());
    next.n_paired = shape.stbc ? 1 : 0;
    next.midambles = { shape.midamble, shape.n_midambles(),
                       he::samples_in(shape.training_ticks(), where.bandwidth) };
    return next;
}

} // namespace gr::vblast::wifi
