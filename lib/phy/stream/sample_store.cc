// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream/sample_store.h"

namespace gr::vblast {

std::size_t sample_store::n_bytes() const
{
    const std::lock_guard lock(d_mutex);
    return d_n_held * chunk_len * bytes_per_sample();
}

int sample_store::append(const std::vector<const gr_complex*>& antennas,
                         std::size_t count,
                         bool may_grow)
{
    const auto offset = static_cast<int>(d_end % chunk_len);
    const auto n = static_cast<int>(std::min<std::size_t>(count, chunk_len - offset));
    std::unique_lock lock(d_mutex);
    if (offset == 0) {
        complex_vector samples;
        if (may_grow && !d_spare.empty()) {
            samples = std::move(d_spare.back());
            d_spare.pop_back();
        }
        samples.resize(may_grow ? std::size_t{ chunk_len } * d_n_antennas : 0);
        d_chunks.push_back({ std::move(samples), {} });
        d_n_held += may_grow ? 1 : 0;
    }
    chunk& last = d_chunks.back();
    last.written = clock::now();
    lock.unlock();
    for (int a = 0; a < d_n_antennas && !last.samples.empty(); ++a) {
        simd::copy_finite(antennas[a], &last.samples[a * chunk_len + offset], n);
    }
    d_n_lost += last.samples.empty() ? n : 0;
    d_end += n;
    return n;
}

int sample_store::read(std::int64_t index,
                       std::int64_t end,
                       std::vector<const gr_complex*>& antennas) const
{
    const std::int64_t offset = (index % chunk_len + chunk_len) % chunk_len;
    antennas.assign(d_n_antennas, d_zeros.data());
    if (index >= 0) {
        const std::lock_guard lock(d_mutex);
        const complex_vector& samples = d_chunks.at(index / chunk_len - d_first).samples;
        for (int a = 0; a < d_n_antennas && !samples.empty(); ++a) {
            antennas[a] = &samples[a * chunk_len + offset];
        }
    }
    return static_cast<int>(std::min(end - index, chunk_len - offset));
}

void sample_store::extend(sample_stretch& stretch, std::int64_t end) const
{
    std::vector<const gr_complex*> antennas;
    for (std::int64_t index = stretch.extend(std::max<std::int64_t>(end - stretch.end(), 0));
         index < end;) {
        const int n = read(index, end, antennas);
        for (int a = 0; a < d_n_antennas; ++a) {
            std::copy_n(antennas[a], n, stretch.at(a, index));
        }
        index += n;
    }
}

sample_store::clock::duration sample_store::age_of(std::int64_t index) const
{
    const std::lock_guard lock(d_mutex);
    const auto place =
        static_cast<std::size_t>(std::max<std::int64_t>(index / chunk_len - d_first, 0));
    return place < d_chunks.size() ? clock::now() - d_chunks[place].written : clock::duration();
}

// Spare chunks save the page faults of new ones.
void sample_store::drop_before(std::int64_t index)
{
    constexpr std::size_t most_spare_bytes = 32 << 20;
    const std::lock_guard lock(d_mutex);
    for (; (d_first + 1) * chunk_len <= std::min(index, end()); ++d_first, d_chunks.pop_front()) {
        if (complex_vector& samples = d_chunks.front().samples; !samples.empty()) {
            --d_n_held;
            if (d_spare.size() * chunk_len * bytes_per_sample() < most_spare_bytes) {
                d_spare.push_back(std::move(samples));
            }
        }
    }
}

void sample_store::restart()
{
    const std::lock_guard lock(d_mutex);
    d_chunks.clear();
    d_n_held = 0;
    d_first = d_end = 0;
}

} // namespace gr::vblast
