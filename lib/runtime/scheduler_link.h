// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/command.h"
#include <atomic>
#include <cstdint>
#include <gnuradio/block.h>

namespace gr::fracdelay
{

/*!
 * \brief Every use that a block makes of the internals of GNU Radio's scheduler, except
 * for what sink_watch reads.
 *
 * None of it is documented behaviour. It is tested on 3.10.5 and 3.10.12, and holds for
 * both unless a comment names a version.
 */
class scheduler_link
{
public:
    //! A block of ours, as its neighbours see it.
    struct neighbour {
        virtual ~neighbour() = default;
        virtual scheduler_link& link() = 0;
    };

    //! \param nsignals the inputs whose end is flushed; any others are controls
    scheduler_link(block& owner, int nsignals) : d_owner(owner), d_nsignals(nsignals) {}

    //! Asks for output buffers of \p items, unless the user limits them. The kernels are
    //! so fast that waking a thread is most of a short call.
    void prefer_buffers_of(long items);

    //! For check_topology(), which comes just before the buffers are allocated.
    //! \param held the items that we hold back
    //! \param most_for_fork the most held items for which the input buffer is enlarged
    void size_buffers(int64_t held, int64_t most_for_fork, int noutputs);

    //! For start(). Returns false if this is only the unlock() of a run under way.
    bool begins_run();

    //! For start(). Sizes the output buffers for the longest packet that fits in the
    //! input buffer. A packet of n items comes out as (n + \p tails) * \p growth.
    void fit_packets(double growth, int64_t tails);

    //! The longest packet that a reader can take whole from the input, or the output.
    int64_t longest_packet_in() const;
    int64_t longest_packet_out() const;

    //! Records that we hold back \p held items. Warns if that could stall a path that
    //! forks before this block and joins after it.
    void check_forks(int64_t held, warner& log);
    int64_t items_held() const { return d_held; }

    //! Whether a block upstream has put a tag with \p key past its last item, and we have
    //! consumed everything that it wrote.
    bool finds_tag_past_the_end(const pmt::pmt_t& key) const;

    //! For forecast(). \param backlog the block may be able to go on without input
    void forecast(gr_vector_int& required, bool backlog) const;

    //! Whether a signal has delivered its last item, and that has been consumed.
    bool input_has_ended() const;

    //! For a call that got nothing done.
    void idle() const;

private:
    bool marked_done(int port) const;
    void lengthen_outputs();

    block& d_owner;
    const int d_nsignals;
    std::weak_ptr<block_detail> d_run;
    bool d_limited = false; // the user has set a maximum output buffer
    long d_recorded_buffer = -1;
    std::atomic<int64_t> d_held = 0;
    double d_packet_growth = 0; // 0 if packets are not passed on
    int64_t d_packet_tails = 0;
};

} // namespace gr::fracdelay
