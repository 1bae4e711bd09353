// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/command.h"
#include "runtime/growing_buffer.h"
#include <cstdint>
#include <gnuradio/block.h>

namespace gr::fracdelay
{

//! The tags on items \p from to before \p until, as their writer numbered them.
void get_tags(std::vector<tag_t>& tags, buffer& from_buffer, uint64_t from,
              uint64_t until);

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
    //! \param nsignals the inputs whose end is flushed; any others are controls
    scheduler_link(block& owner, int nsignals, warner& log)
        : d_owner(owner), d_nsignals(nsignals), d_log(log)
    {
    }

    //! Asks for output buffers of \p items, unless the user limits them. The kernels are
    //! so fast that waking a thread is most of a short call.
    void prefer_buffers_of(long items);

    //! For check_topology(), which comes just before the buffers are allocated.
    void forget_buffer_sizes(int noutputs);

    //! For start(). Returns false if this is only the unlock() of a run under way.
    bool begins_run();

    //! For start(). Puts a buffer that can grow wherever hold() or fit_packet() may need
    //! one. Returns the number of the next output, as the scheduler counts.
    int64_t prepare_buffers(bool has_packets);

    //! Says that we hold back \p items. A path that forks before this block and joins
    //! after it must hold as many, so its buffer grows.
    void hold(int64_t items);

    //! If a packet of \p in items fits in the input buffer, the output buffers grow to
    //! fit the \p out items that it becomes, unless the user limits them.
    void fit_packet(int64_t in, int64_t out);

    //! Whether a block upstream has put a tag with \p key past its last item, and we have
    //! consumed everything that it wrote.
    bool finds_tag_past_the_end(const pmt::pmt_t& key) const;

    //! For forecast(). \param backlog the block may be able to go on without input
    void forecast(gr_vector_int& required, bool backlog) const;

    //! Whether a signal has delivered its last item, and that has been consumed.
    bool input_has_ended() const;

    //! For a call that got nothing done.
    void idle() const;

    //! What general_work() returns if it wrote nothing.
    int no_output() const;

private:
    void claim(const buffer_sptr& where, double items) const;

    struct fork {
        std::weak_ptr<buffer> bypass;
        double scale; //!< its items for each of our inputs
    };

    block& d_owner;
    const int d_nsignals;
    warner& d_log;
    std::weak_ptr<block_detail> d_run;
    bool d_limited = false; // the user has set a maximum output buffer
    long d_recorded_buffer = -1;
    std::vector<fork> d_forks;
    int64_t d_held = 0;
};

} // namespace gr::fracdelay
