// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/bridge_controller.h"
#include <cstdint>
#include <gnuradio/block.h>
#include <set>

namespace gr::fracdelay
{

/*!
 * \brief Tells how far each sink after a block has got, through any blocks between.
 *
 * It reads the counters of the scheduler's buffers, and so holds on to the buffers. It
 * must be made while the flowgraph runs, and destroyed when the flowgraph stops. Amounts
 * are counted in the owner's output items.
 */
class sink_watch
{
public:
    explicit sink_watch(const block& owner);

    //! A sink's period is the most that it, or a block before it, takes at a time.
    const clocks::neighbours& neighbours() const { return d_neighbours; }

    //! The unique_id() of each sink, and of each source that feeds the owner.
    const std::vector<long>& sinks() const { return d_sink_ids; }
    const std::set<long>& sources() const { return d_source_ids; }

    //! For each sink, what it has taken less what the owner has written, which is 0 or
    //! less. \param time seconds
    const std::vector<clocks::progress>& progress(double time);

    //! Items that wait on every input of the owner.
    int64_t unread() const;

private:
    //! A block's input, and the one of its outputs by which a path goes on.
    struct hop {
        buffer_reader_sptr input;
        buffer_sptr output; //!< null for a sink
        double rate;        //!< outputs for each input
        int previous;       //!< -1 just after the owner

        //! Inputs read, less those that the outputs account for: its value now, its
        //! minimum in this round of polls, and its minimum in the round before.
        double surplus = 0;
        double least_surplus = HUGE_VAL;
        double earlier_surplus = HUGE_VAL;
    };

    void follow(const buffer_sptr& written, int previous, double rate, double period,
                std::set<long>& seen);
    void add_sources(const block& reader, std::set<long>& seen);

    const block& d_owner;
    std::vector<hop> d_hops;
    std::vector<int> d_last_hops; // one for each sink
    clocks::neighbours d_neighbours;
    std::vector<clocks::progress> d_progress;
    std::vector<long> d_sink_ids;
    std::set<long> d_source_ids;
    double d_round_end = 0;
};

} // namespace gr::fracdelay
