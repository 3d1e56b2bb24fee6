// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// NumPy arrays whose memory serves again once Python has dropped them. Left to itself,
// malloc hands a call's results back to the system, and faulting their pages in again
// takes longer than the detection. The GIL guards everything here.

#include <pybind11/numpy.h>

#include <algorithm>
#include <list>
#include <memory>

namespace gr::vblast::bindings {

class spare_memory
{
public:
    static constexpr std::size_t least_bytes = 1 << 16; // malloc keeps smaller blocks itself
    static constexpr std::size_t most_bytes = 1 << 25;  // of all spare blocks together

    struct block {
        std::size_t bytes;
        std::unique_ptr<std::byte[]> data;
    };
    using blocks = std::list<block>;

    // Never destroyed, since arrays may outlive static objects.
    static spare_memory& instance()
    {
        static auto* const only = new spare_memory;
        return *only;
    }

    // A list of one block, so that giving it back allocates nothing.
    std::unique_ptr<blocks> take(std::size_t bytes)
    {
        auto taken = std::make_unique<blocks>();
        const auto found = std::find_if(d_spare.begin(), d_spare.end(),
                                        [&](const block& b) { return b.bytes == bytes; });
        if (found == d_spare.end()) {
            taken->push_back({ bytes, std::unique_ptr<std::byte[]>(new std::byte[bytes]) });
        } else {
            taken->splice(taken->end(), d_spare, found);
            d_bytes -= bytes;
        }
        return taken;
    }

    void give_back(std::unique_ptr<blocks> taken)
    {
        d_bytes += taken->front().bytes;
        d_spare.splice(d_spare.begin(), *taken);
        for (; d_bytes > most_bytes; d_spare.pop_back()) {
            d_bytes -= d_spare.back().bytes;
        }
    }

private:
    blocks d_spare; // the latest first
    std::size_t d_bytes = 0;
};

// Its values are undefined.
template <class T>
pybind11::array_t<T> recycled_array(const std::vector<pybind11::ssize_t>& shape)
{
    std::size_t bytes = sizeof(T);
    for (const auto extent : shape) {
        bytes *= extent;
    }
    if (bytes < spare_memory::least_bytes || bytes > spare_memory::most_bytes) {
        return pybind11::array_t<T>(shape);
    }
    using blocks = spare_memory::blocks;
    auto taken = spare_memory::instance().take(bytes);
    const pybind11::capsule owner(taken.get(), [](void* dropped) {
        spare_memory::instance().give_back(std::unique_ptr<blocks>(static_cast<blocks*>(dropped)));
    });
    return pybind11::array_t<T>(shape, reinterpret_cast<T*>(taken.release()->front().data.get()),
                                owner);
}

} // namespace gr::vblast::bindings
