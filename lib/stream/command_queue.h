// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trajectory.h"
#include <algorithm>
#include <cstdint>
#include <gnuradio/fracdelay/limits.h>
#include <map>
#include <utility>

namespace gr::fracdelay::streaming
{

//! Consecutive outputs that are made together.
struct run {
    int64_t count = 0;
    bool last = false; //!< no more follow, in this stream or burst
};

//! Commands that wait for their output. Commands for the same output keep their order.
template <class Command>
class command_queue
{
public:
    //! The number of the next output. It runs on across bursts.
    int64_t now() const { return d_now; }
    void advance(int64_t count) { d_now += count; }

    //! Returns false if the queue is full. A command that is already due is always taken.
    bool push(Command request, int64_t item)
    {
        if (item > d_now && d_pending.size() >= limits::pending_commands)
            return false;
        d_pending.emplace_hint(d_pending.end(), std::max({ item, d_now, d_held_until }),
                               entry{ std::move(request), item });
        return true;
    }

    //! Hands \p obey the commands that are due; returns the outputs until the next.
    template <class Obey>
    int64_t obey_due(Obey obey)
    {
        for (auto next = d_pending.begin(); next != d_pending.end();
             next = d_pending.erase(next)) {
            if (next->first > d_now)
                return next->first - d_now;
            obey(next->second.request);
        }
        return kernel::forever;
    }

    /*!
     * \brief Does a dry run of the commands from output \p from on, leaving them queued.
     * \param make given a limit on the count, returns the next run
     * \returns the number of outputs, up to the end of the run that is marked last
     */
    template <class Make, class Obey>
    int64_t rehearse(int64_t from, Make make, Obey obey) const
    {
        auto next = d_pending.begin();
        for (int64_t item = from;;) {
            for (; next != d_pending.end() && next->first <= item; ++next)
                obey(next->second.request);
            const run made =
                make(next == d_pending.end() ? kernel::forever : next->first - item);
            item += made.count;
            if (made.last)
                return item - from;
        }
    }

    //! Defers commands pushed from now on until output \p item, since a length tag has
    //! already counted the outputs before that one.
    void hold_until(int64_t item) { d_held_until = std::max(d_held_until, item); }

    //! Cancels hold_until(), as the counted outputs will not come.
    void release()
    {
        if (std::exchange(d_held_until, 0) > d_now)
            refile(kernel::forever);
    }

    //! Counts from 0 again. Commands for outputs that were never reached are dropped.
    void restart()
    {
        const int64_t reached = std::exchange(d_now, 0);
        d_held_until = 0;
        refile(reached);
    }

private:
    struct entry {
        Command request;
        int64_t item; //!< as requested, before any hold
    };

    //! Queues each command again for its requested output. If \p latest is not forever,
    //! later commands are dropped and the rest are due at once.
    void refile(int64_t latest)
    {
        const bool are_all_due = latest < kernel::forever;
        for (auto& [held_until, each] : std::exchange(d_pending, {}))
            if (each.item <= latest)
                push(std::move(each.request), are_all_due ? 0 : each.item);
    }

    std::multimap<int64_t, entry> d_pending;
    int64_t d_now = 0;
    int64_t d_held_until = 0;
};

} // namespace gr::fracdelay::streaming
