// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/scheduler_link.h"

#include <algorithm>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <set>
#include <thread>
#include <utility>

namespace gr::fracdelay
{
namespace
{

using buffer_set = std::set<buffer_sptr>;

//! Adds every buffer that feeds \p reader, directly or not, except by way of \p avoid.
void add_upstream(buffer_set& found, const block& reader, const block* avoid)
{
    const block_detail_sptr detail = reader.detail();
    for (int port = 0; &reader != avoid && detail && port < detail->ninputs(); port++) {
        const buffer_reader_sptr input = detail->input(port);
        if (input && found.insert(input->buffer()).second)
            add_upstream(found, *input->buffer()->link(), avoid);
    }
}

void add_downstream(std::set<block_sptr>& found, const block& writer)
{
    const block_detail_sptr detail = writer.detail();
    for (int port = 0; detail && port < detail->noutputs(); port++) {
        const buffer_sptr output = detail->output(port);
        for (size_t i = 0; i < output->nreaders(); i++)
            if (const block_sptr next = output->reader(i)->link();
                found.insert(next).second)
                add_downstream(found, *next);
    }
}

} // namespace

void scheduler_link::prefer_buffers_of(long items)
{
    for (int port = 0; port < d_owner.output_signature()->min_streams(); port++)
        d_owner.set_min_output_buffer(port, items);
}

void scheduler_link::size_buffers(int64_t lookahead)
{
    // Before 3.10.7, a run's buffer size is recorded as if the user had set that limit,
    // and a limit overrules the minimum that we ask for.
    if (d_recorded_buffer > 0 && d_owner.max_output_buffer(0) == d_recorded_buffer)
        for (int port = 0; port < d_nsignals; port++)
            d_owner.set_max_output_buffer(port, -1);
    d_limited = d_owner.max_output_buffer(0) > 0;

    // A buffer is sized by the decimation of its readers, so posing as a decimator makes
    // a fork at our input long enough. It overrules a limit on the writer, who is not yet
    // known, so it serves only the look-ahead and never speed. start() ends the pose.
    d_owner.set_relative_rate(1, std::max<int64_t>(lookahead, 1));
}

bool scheduler_link::begins_run()
{
    if (!d_limited)
        d_recorded_buffer = d_owner.max_output_buffer(0);
    // unlock() restarts the item counters but keeps the detail; a new run has a new one.
    return std::exchange(d_run, d_owner.detail()).lock() != d_owner.detail();
}

// The buffer at the fork has to hold for the other path all that this path holds back.
void scheduler_link::check_forks(int64_t held, warner& log) const
try {
    buffer_set before;
    add_upstream(before, d_owner, nullptr);
    std::set<block_sptr> after;
    add_downstream(after, d_owner);
    buffer_set around;
    for (const block_sptr& join : after)
        add_upstream(around, *join, &d_owner);

    // Only the last fork counts: what lies before it feeds both paths alike.
    buffer_set shared_past;
    for (const buffer_sptr& each : before) {
        if (around.count(each))
            add_upstream(shared_past, *each->link(), nullptr);
        else if (const auto other = std::dynamic_pointer_cast<holder>(each->link()))
            held += other->items_held;
    }
    for (const buffer_sptr& fork : before)
        if (around.count(fork) && !shared_past.count(fork) &&
            fork->bufsize() < held + held / 8)
            return log.warn(
                "a look-ahead of {} items can stall the path that forks at {} "
                "and joins after this block: give that block a minimum output "
                "buffer (set_min_output_buffer) of {}",
                held, fork->link()->alias(), 2 * held);
} catch (const std::bad_weak_ptr&) { // a neighbour is being destroyed
    return;
}

// A block that needs more from a buffer marked done is ended without another call, so
// only one that asks for nothing gets to flush its tail.
void scheduler_link::forecast(gr_vector_int& required, bool backlog) const
{
    std::fill(required.begin(), required.end(), backlog ? 0 : 1);
    const bool ended = !backlog && input_has_ended();
    for (int port = 0; port < d_nsignals && !backlog; port++)
        if (ended || marked_done(port))
            required[port] = 0;
}

// Any reader that finishes marks the buffer done, while its writer may run on.
bool scheduler_link::input_has_ended() const
{
    for (int port = 0; port < d_nsignals; port++) {
        const buffer_reader_sptr input = d_owner.detail()->input(port);
        const thread::scoped_lock lock(*input->mutex());
        if (input->done() && input->buffer()->link()->detail()->done() &&
            input->items_available() == 0)
            return true;
    }
    return false;
}

// Having asked for nothing, we are called again at once until that writer ends.
void scheduler_link::idle() const
{
    for (int port = 0; port < d_nsignals; port++)
        if (marked_done(port))
            return std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

bool scheduler_link::marked_done(int port) const
{
    const buffer_reader_sptr input = d_owner.detail()->input(port);
    const thread::scoped_lock lock(*input->mutex());
    return input->done();
}

} // namespace gr::fracdelay
