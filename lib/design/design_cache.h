// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <map>
#include <mutex>

namespace gr::fracdelay
{

//! Guards every design_cache. fork() waits for this mutex and for GNU Radio's FFT
//! planner, so that the child inherits neither locked by a thread that it does not have.
std::mutex& design_cache_mutex();

//! Keeps what is slow to design, for all threads. No lock is held while designing.
template <class Key, class Design>
class design_cache
{
public:
    //! \param capacity keeps a sweep of specifications from filling the memory
    explicit design_cache(size_t capacity) : d_capacity(capacity) {}

    template <class Function>
    Design get(const Key& key, Function design)
    {
        std::unique_lock lock(design_cache_mutex());
        if (const auto found = d_known.find(key); found != d_known.end())
            return found->second;
        lock.unlock();
        Design made = design();
        lock.lock();
        if (d_known.size() >= d_capacity)
            d_known.clear();
        return d_known.try_emplace(key, std::move(made)).first->second;
    }

private:
    const size_t d_capacity;
    std::map<Key, Design> d_known;
};

} // namespace gr::fracdelay
