// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trajectory.h"
#include "timing/rate_verdict.h"
#include <cstdint>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Searches a stream for a symbol rate, in frames of every size that suits one.
 *
 * Short frames suit short bursts and wandering clocks, and long frames weak signals. It
 * moves in steps of its own, so the sizes of the scheduler's calls make no difference.
 */
class rate_search
{
public:
    //! \param longest the most samples that it will be shown
    //! \throws std::invalid_argument
    rate_search(double min_sps, double max_sps, int64_t longest = forever);

    //! The samples that it reads and remembers, back from end().
    int64_t memory() const { return int64_t{ 2 } << d_most_bits; }

    static constexpr int64_t longest_step = 32768;

    //! Starts afresh, at sample \p first.
    void start(int64_t first);

    int64_t first() const { return std::max(d_first, d_end - memory()); }
    int64_t end() const { return d_end; }
    int64_t next_end() const;

    //! Moves on to next_end().
    template <class T>
    void step(const signal_view<T>& x);

    //! Takes the signal to stop at \p end, short of next_end().
    template <class T>
    void finish(const signal_view<T>& x, int64_t end);

    //! From first() to end(). See judge_rate().
    rate_verdict verdict(std::optional<double> about = {}) const;

private:
    template <class T>
    void look(const signal_view<T>& x, int64_t end, bool is_last);

    const double d_min_sps;
    const double d_max_sps;
    const int d_least_bits;
    const int d_most_bits;
    edge_matcher d_matcher;
    std::vector<sighting> d_seen;
    int64_t d_first = 0;
    int64_t d_end = 0;
    bool d_is_real = false;
};

} // namespace gr::fracdelay::kernel
