// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace gr::vblast {

// Objects that are large and slow to set up, for any thread to borrow. The last one back is the
// first one out, so that few are in use and those stay in the cache.
template <class T>
class object_pool
{
public:
    struct give_back {
        object_pool* pool;
        void operator()(T* object) const
        {
            std::unique_ptr<T> owned(object);
            const std::lock_guard lock(pool->d_mutex);
            pool->d_idle.push_back(std::move(owned));
        }
    };
    // It must end before the pool does.
    using loan = std::unique_ptr<T, give_back>;

    explicit object_pool(std::function<std::unique_ptr<T>()> make) : d_make(std::move(make)) {}

    loan borrow()
    {
        std::unique_lock lock(d_mutex);
        if (d_idle.empty()) {
            d_idle.reserve(++d_n_made); // so that giving one back cannot throw
            lock.unlock();
            return loan(d_make().release(), { this });
        }
        loan last(d_idle.back().release(), { this });
        d_idle.pop_back();
        return last;
    }
    // Ends a loan, and frees the object.
    void discard(loan object)
    {
        const std::unique_ptr<T> owned(object.release());
        const std::lock_guard lock(d_mutex);
        --d_n_made;
    }

private:
    std::function<std::unique_ptr<T>()> d_make;
    std::mutex d_mutex;
    std::size_t d_n_made = 0;
    std::vector<std::unique_ptr<T>> d_idle;
};

} // namespace gr::vblast
