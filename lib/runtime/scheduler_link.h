// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/warner.h"
#include <atomic>
#include <cstdint>
#include <gnuradio/block.h>

namespace gr::fracdelay
{

/*!
 * \brief All that a block does with the internals of GNU Radio's scheduler.
 *
 * None of it is documented behaviour. It is tested on 3.10.5 and 3.10.12, and holds for
 * both unless a comment names a version.
 */
class scheduler_link
{
public:
    //! A block that holds input back, as its neighbours see it.
    struct holder {
        virtual ~holder() = default;
        std::atomic<int64_t> items_held = 0; //!< read without the block's mutex
    };

    //! \param nsignals the inputs whose end is flushed; any others are controls
    scheduler_link(block& owner, int nsignals) : d_owner(owner), d_nsignals(nsignals) {}

    //! Asks for output buffers of \p items, unless the user limits them. The kernels are
    //! so fast that waking a thread is most of a short call.
    void prefer_buffers_of(long items);

    //! For check_topology(), which comes just before the buffers are allocated.
    void size_buffers(int64_t lookahead);

    //! For start(). Returns false if this is only the unlock() of a run under way.
    bool begins_run();

    //! Warns if \p held items cannot pass a fork that joins again after this block.
    void check_forks(int64_t held, warner& log) const;

    //! For forecast(). \param backlog the block may be able to go on without input
    void forecast(gr_vector_int& required, bool backlog) const;

    //! Whether a signal has delivered its last item, and that has been consumed.
    bool input_has_ended() const;

    //! For a call that got nothing done.
    void idle() const;

private:
    bool marked_done(int port) const;

    block& d_owner;
    const int d_nsignals;
    std::weak_ptr<block_detail> d_run;
    bool d_limited = false; // by the user, to short buffers
    long d_recorded_buffer = -1;
};

} // namespace gr::fracdelay
