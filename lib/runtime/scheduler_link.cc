// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/scheduler_link.h"

#include <algorithm>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <mutex>
#include <set>
#include <thread>
#include <utility>

namespace gr::fracdelay
{
namespace
{

//! Blocks start on their own threads, and none works until all have started. Meanwhile
//! this mutex keeps one of our blocks from walking the graph while another replaces a
//! buffer under it.
std::mutex rewiring;

constexpr double longest_packet_buffer = 1 << 24; // items; 128 MB if complex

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

bool has_tag_past_the_end(buffer_reader& input, const pmt::pmt_t& key, long reader_id)
{
    thread::scoped_lock lock(*input.mutex());
    const uint64_t end = input.buffer()->nitems_written();
    lock.unlock();
    std::vector<tag_t> tags;
    input.get_tags_in_range(tags, end, end + 1, reader_id);
    return std::any_of(tags.begin(), tags.end(),
                       [&](const tag_t& tag) { return tag.key == key; });
}

//! Whether a fixed-rate block has written the outputs for all that it has read, and has
//! too little input for another.
bool has_written_all(const block_sptr& each)
{
    const buffer_reader_sptr input = each->detail()->input(0);
    thread::scoped_lock lock(*input->mutex());
    const int left = input->items_available();
    const uint64_t read = input->nitems_read();
    lock.unlock();
    const buffer_sptr output = each->detail()->output(0);
    const thread::scoped_lock writing(*output->mutex());
    return each->fixed_rate_ninput_to_noutput(left) == 0 &&
           output->nitems_written() * each->relative_rate_d() ==
               read * each->relative_rate_i();
}

//! Moves a buffer's readers to a new one. Returns it, or null if that cannot be done.
buffer_sptr replace(const buffer_sptr& old, int items)
try {
    const block_sptr writer = old->link();
    buffer_sptr made = make_buffer(items, old->get_sizeof_item(), 1, 1, writer, writer);
    made->set_transfer_type(transfer_type::HOST_TO_HOST);
    std::set<block_sptr> readers;
    for (size_t i = 0; i < old->nreaders(); i++)
        readers.insert(old->reader(i)->link());
    for (const block_sptr& reader : readers)
        for (int port = 0; port < reader->detail()->ninputs(); port++)
            if (reader->detail()->input(port)->buffer() == old)
                reader->detail()->set_input(
                    port,
                    buffer_add_reader(made, static_cast<int>(reader->history()) - 1,
                                      reader, static_cast<int>(reader->sample_delay(0))));
    return made;
} catch (const std::bad_alloc&) {
    return {};
}

} // namespace

void scheduler_link::prefer_buffers_of(long items)
{
    for (int port = 0; port < d_owner.output_signature()->min_streams(); port++)
        d_owner.set_min_output_buffer(port, items);
}

void scheduler_link::size_buffers(int64_t held, int64_t most_for_fork, int noutputs)
{
    d_held = held;

    // Before 3.10.7, a run's buffer size is recorded as if the user had set that limit,
    // and a limit overrules the minimum that we ask for.
    if (d_recorded_buffer > 0 && d_owner.max_output_buffer(0) == d_recorded_buffer)
        for (int port = 0; port < noutputs; port++)
            d_owner.set_max_output_buffer(port, -1);
    d_limited = d_owner.max_output_buffer(0) > 0;

    // GNU Radio sizes a buffer by its readers' decimation, so posing as a decimator makes
    // our input buffer long enough for a fork. That overrules any limit on the writer,
    // which is not known yet, so we ask only for the look-ahead and never for speed.
    // start() restores the true rate.
    d_owner.set_relative_rate(1, std::max<int64_t>(std::min(held, most_for_fork), 1));
}

bool scheduler_link::begins_run()
{
    if (!d_limited)
        d_recorded_buffer = d_owner.max_output_buffer(0);
    // unlock() restarts the item counters but keeps the detail; a new run has a new one.
    return std::exchange(d_run, d_owner.detail()).lock() != d_owner.detail();
}

// Our input buffer is not known until all buffers have been allocated, so an output
// buffer that proves too short is replaced.
void scheduler_link::fit_packets(double growth, int64_t tails)
{
    const std::lock_guard lock(rewiring);
    d_packet_growth = growth;
    d_packet_tails = tails;
    lengthen_outputs();
}

void scheduler_link::lengthen_outputs()
{
    const block_detail_sptr detail = d_owner.detail();
    const auto longest = static_cast<double>(longest_packet_in() + d_packet_tails);
    const auto items = static_cast<int>(
        std::min(std::ceil(longest * d_packet_growth) + 1, longest_packet_buffer));
    for (int port = 0; !d_limited && port < detail->noutputs(); port++) {
        const buffer_sptr old = detail->output(port);
        if (old->bufsize() >= static_cast<unsigned>(items) ||
            old->get_mapping_type() != buffer_mapping_type::double_mapped)
            continue;
        const buffer_sptr made = replace(old, items);
        if (!made)
            return;
        detail->set_output(port, made);
        for (size_t i = 0; i < made->nreaders(); i++)
            if (const auto next =
                    std::dynamic_pointer_cast<neighbour>(made->reader(i)->link()))
                next->link().lengthen_outputs();
    }
}

int64_t scheduler_link::longest_packet_in() const
{
    return d_owner.detail()->input(0)->max_possible_items_available();
}

int64_t scheduler_link::longest_packet_out() const
{
    return d_owner.detail()->output(0)->bufsize() - 1;
}

// A tag travels only with its item, so this looks for it in the buffer where it was put.
// The blocks in between are then checked, from upstream to downstream.
bool scheduler_link::finds_tag_past_the_end(const pmt::pmt_t& key) const
{
    std::vector<block_sptr> between;
    buffer_reader_sptr input = d_owner.detail()->input(0);
    while (!has_tag_past_the_end(*input, key, d_owner.unique_id())) {
        const block_sptr writer = input->buffer()->link();
        if (!writer->fixed_rate() || writer->detail()->ninputs() == 0 ||
            writer->tag_propagation_policy() == block::TPP_DONT)
            return false;
        between.push_back(writer);
        input = writer->detail()->input(0);
    }
    if (!std::all_of(between.rbegin(), between.rend(), has_written_all))
        return false;
    input = d_owner.detail()->input(0);
    const thread::scoped_lock lock(*input->mutex());
    return input->items_available() == 0;
}

// While this path holds items back, the fork's buffer must keep them for the other path.
void scheduler_link::check_forks(int64_t held, warner& log)
try {
    const std::lock_guard lock(rewiring);
    d_held = held;
    buffer_set before;
    add_upstream(before, d_owner, nullptr);
    std::set<block_sptr> after;
    add_downstream(after, d_owner);
    buffer_set around;
    for (const block_sptr& join : after)
        add_upstream(around, *join, &d_owner);

    // Only the last fork counts: whatever lies upstream feeds both paths alike.
    buffer_set shared_past;
    for (const buffer_sptr& each : before) {
        if (around.count(each))
            add_upstream(shared_past, *each->link(), nullptr);
        else if (const auto other = std::dynamic_pointer_cast<neighbour>(each->link()))
            held += other->link().d_held;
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

// The scheduler ends a block, without another call, if it needs more from a buffer that
// is marked done. So to flush its tail, a block must ask for no input.
void scheduler_link::forecast(gr_vector_int& required, bool backlog) const
{
    std::fill(required.begin(), required.end(), backlog ? 0 : 1);
    for (int port = 0; port < d_nsignals && !backlog; port++) {
        if (!marked_done(port))
            continue;
        required[port] = 0;
        if (input_has_ended())
            std::fill_n(required.begin(), d_nsignals, 0);
    }
}

// Any reader that finishes marks the buffer done, while its writer may run on.
bool scheduler_link::input_has_ended() const
{
    for (int port = 0; port < d_nsignals && d_owner.detail(); port++) {
        const buffer_reader_sptr input = d_owner.detail()->input(port);
        const thread::scoped_lock lock(*input->mutex());
        if (input->done() && input->buffer()->link()->detail()->done() &&
            input->items_available() == 0)
            return true;
    }
    return false;
}

// While forecast() asks for no input, the scheduler calls again at once. Sleep, so as not
// to spin until the writer ends.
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
