// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/user.h"

#include <algorithm>

namespace gr::vblast::wifi {
namespace {

// False if they overlap, if the training cannot tell them apart, or if STBC shares its carriers.
bool list_streams(const std::vector<user>& users, int n_training, user_group& group)
{
    for (const int index : group.members) {
        const user& own = users[index];
        const int end = own.first_stream + own.n_sts();
        if (own.mode.streams < 1 || end > std::min(most_streams, n_training) ||
            group.streams >> own.first_stream != 0 ||
            (own.mode.stbc > 0 && group.members.size() > 1)) {
            return false;
        }
        group.streams |= (1U << end) - (1U << own.first_stream);
    }
    return true;
}

} // namespace

void user::fit(const data_end& end)
{
    if (end.n_symbols == 0) { // a sounding frame, whose rate means nothing
        return;
    }
    if (refusal.empty() && !fault_of(mode).empty()) {
        refusal = "mode";
    }
    if (refusal.empty()) {
        const std::optional<data_size> found = data_size::up_to(rate(mode), end);
        size = found.value_or(data_size{});
        refusal = found ? "" : "header";
    }
}

std::vector<user_group> group_users(std::vector<user>& users, int n_training)
{
    std::vector<user_group> all;
    for (int index = 0; index < static_cast<int>(users.size()); ++index) {
        const auto own = std::find_if(all.begin(), all.end(), [&](const user_group& group) {
            return users[group.members[0]].unit() == users[index].unit();
        });
        (own != all.end() ? *own : all.emplace_back()).members.push_back(index);
    }
    std::vector<user_group> kept;
    for (user_group& group : all) {
        std::stable_sort(group.members.begin(), group.members.end(), [&](int a, int b) {
            return users[a].first_stream < users[b].first_stream;
        });
        if (list_streams(users, n_training, group)) {
            kept.push_back(std::move(group));
            continue;
        }
        for (const int index : group.members) {
            users[index].refusal = users[index].refusal.empty() ? "mode" : users[index].refusal;
        }
    }
    return kept;
}

} // namespace gr::vblast::wifi
