// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/scheduler_link.h"

#include "runtime/buffer_state.h"
#include <algorithm>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_double_mapped.h>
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

std::set<block_sptr> readers_of(buffer& written)
{
    std::set<block_sptr> readers;
    for (size_t i = 0; i < written.nreaders(); i++)
        readers.insert(written.reader(i)->link());
    return readers;
}

//! Moves the writer and the readers of an empty buffer to one that can grow. A custom
//! buffer, such as a GPU's, stays.
buffer_sptr growing(const buffer_sptr& old)
{
    buffer& ordinary = *old;
    if (typeid(ordinary) != typeid(buffer_double_mapped))
        return old;
    buffer_sptr made = std::make_shared<growing_buffer>(ordinary);
    for (const block_sptr& reader : readers_of(ordinary))
        for (int port = 0; port < reader->detail()->ninputs(); port++)
            if (const auto input = reader->detail()->input(port); input->buffer() == old)
                reader->detail()->set_input(
                    port,
                    buffer_add_reader(made, static_cast<int>(reader->history()) - 1,
                                      reader, static_cast<int>(input->sample_delay())));
    const block_detail_sptr writer = old->link()->detail();
    for (int port = 0; port < writer->noutputs(); port++)
        if (writer->output(port) == old)
            writer->set_output(port, made);
    return made;
}

//! Finds the buffers by which a block's signals reach its outputs' neighbours, or its
//! control input, without going through it.
class bypass_finder
{
public:
    bypass_finder(block& owner, int nsignals) : d_seen{ &owner }
    {
        for (int port = 0; port < nsignals; port++)
            go_upstream(owner.detail()->input(port)->buffer(), 1);
        spread_from(*owner.detail(), nsignals);
    }

    //! Each with its items for one of the block's inputs.
    std::map<buffer_sptr, double> bypasses;

private:
    void go_upstream(const buffer_sptr& input, double scale)
    {
        const block_sptr writer = input->link();
        if (d_upstream[writer.get()] >= scale)
            return;
        d_upstream[writer.get()] = scale;
        const double rate = writer->relative_rate() > 0 ? writer->relative_rate() : 1;
        for (int port = 0; port < writer->detail()->ninputs(); port++)
            go_upstream(writer->detail()->input(port)->buffer(), scale / rate);
    }

    // A stall passes both ways: a block waits for its writers, and for its readers.
    void spread_from(block_detail& detail, int first_input)
    {
        for (int port = first_input; port < detail.ninputs(); port++) {
            const buffer_sptr input = detail.input(port)->buffer();
            if (const auto found = d_upstream.find(input->link().get());
                found != d_upstream.end())
                bypasses[input] = found->second;
            visit(input->link());
        }
        for (int port = 0; port < detail.noutputs(); port++)
            for (const block_sptr& reader : readers_of(*detail.output(port)))
                visit(reader);
    }

    void visit(const block_sptr& next)
    {
        if (!d_upstream.count(next.get()) && d_seen.insert(next.get()).second)
            spread_from(*next->detail(), 0);
    }

    std::map<const block*, double> d_upstream; // each with the scale of its outputs
    std::set<const block*> d_seen;
};

//! Whether a block has written the outputs for all that it has read of \p input, and has
//! too little left for another.
bool has_written_all(const block& reader, buffer_reader& input)
{
    thread::scoped_lock lock(*input.mutex());
    const double left = input.items_available() + 1.0 - reader.history();
    const auto read = static_cast<double>(input.nitems_read());
    lock.unlock();
    const auto written = static_cast<double>(items_written(*reader.detail()->output(0)));
    const double rate = reader.relative_rate();
    return left < std::max(std::round(1 / rate), 1.0) &&
           std::abs(read * rate - written) < 0.5;
}

// A tag travels only with its item, so this looks for it in the buffer where it was put.
// The blocks in between are checked on the way back, from upstream to downstream.
bool has_tag_past_the_end(buffer& written, const pmt::pmt_t& key)
{
    const uint64_t end = items_written(written);
    std::vector<tag_t> tags;
    get_tags(tags, written, end, end + 1);
    for (const tag_t& tag : tags)
        if (tag.key == key)
            return true;

    const block_sptr writer = written.link();
    if (writer->detail()->ninputs() == 0 ||
        writer->tag_propagation_policy() == block::TPP_DONT)
        return false;
    const buffer_reader_sptr input = writer->detail()->input(0);
    return has_tag_past_the_end(*input->buffer(), key) &&
           has_written_all(*writer, *input);
}

} // namespace

// A reader's own get_tags_in_range() has other arguments after 3.10.
void get_tags(std::vector<tag_t>& tags, buffer& from_buffer, uint64_t from,
              uint64_t until)
{
    tags.clear();
    const thread::scoped_lock lock(*from_buffer.mutex());
    for (auto next = from_buffer.get_tags_lower_bound(from);
         next != from_buffer.get_tags_end() && next->first < until; ++next)
        tags.push_back(next->second);
}

void scheduler_link::prefer_buffers_of(long items)
{
    for (int port = 0; port < d_owner.output_signature()->min_streams(); port++)
        d_owner.set_min_output_buffer(port, items);
}

void scheduler_link::forget_buffer_sizes(int noutputs)
{
    // Before 3.10.7, a run's buffer size is recorded as if the user had set that limit,
    // and a limit overrules the minimum that we ask for.
    if (d_recorded_buffer > 0 && d_owner.max_output_buffer(0) == d_recorded_buffer)
        for (int port = 0; port < noutputs; port++)
            d_owner.set_max_output_buffer(port, -1);
    d_limited = d_owner.max_output_buffer(0) > 0;
}

bool scheduler_link::begins_run()
{
    if (!d_limited)
        d_recorded_buffer = d_owner.max_output_buffer(0);
    // unlock() restarts the item counters but keeps the detail; a new run has a new one.
    return std::exchange(d_run, d_owner.detail()).lock() != d_owner.detail();
}

// After unlock() the buffers are empty too, and the graph may have new forks.
int64_t scheduler_link::prepare_buffers(bool has_packets)
{
    const std::lock_guard lock(rewiring);
    const block_detail_sptr detail = d_owner.detail();
    d_forks.clear();
    d_held = 0;
    try {
        for (int port = 0; has_packets && !d_limited && port < detail->noutputs(); port++)
            growing(detail->output(port));
        for (const auto& [bypass, scale] : bypass_finder(d_owner, d_nsignals).bypasses)
            d_forks.push_back({ growing(bypass), scale });
    } catch (
        const std::exception& error) { // no memory, or a neighbour is being destroyed
        d_log.warn("could not prepare the buffers around this block: {}", error.what());
    }
    return detail->noutputs() > 0 ? static_cast<int64_t>(detail->nitems_written(0)) : 0;
}

void scheduler_link::claim(const buffer_sptr& where, double items) const
{
    try {
        if (const auto can_grow = std::dynamic_pointer_cast<growing_buffer>(where))
            return can_grow->claim(d_owner.unique_id(), std::llround(items));
    } catch (const std::bad_alloc&) { // NOLINT(bugprone-empty-catch): warned of below
    }
    if (where->bufsize() <= items)
        d_log.warn(
            "the output buffer of {} cannot grow, and must hold {:.0f} more items: "
            "set_min_output_buffer (Minoutbuf) sets its size",
            where->link()->alias(), items);
}

void scheduler_link::hold(int64_t items)
{
    if (items <= d_held)
        return;
    d_held = items;
    // An eighth more, since a block's relative rate need not be exact.
    for (const auto& [bypass, scale] : d_forks)
        claim(buffer_sptr(bypass), 1.125 * scale * static_cast<double>(items));
}

void scheduler_link::fit_packet(int64_t in, int64_t out)
{
    const auto fits = [](int64_t items, const buffer_sptr& where) {
        const thread::scoped_lock lock(*where->mutex());
        return items < where->bufsize();
    };
    const block_detail_sptr detail = d_owner.detail();
    for (int port = 0; !d_limited && port < detail->noutputs(); port++)
        if (!fits(out, detail->output(port)) && fits(in, detail->input(0)->buffer()))
            claim(detail->output(port), static_cast<double>(out));
}

bool scheduler_link::finds_tag_past_the_end(const pmt::pmt_t& key) const
{
    const buffer_reader_sptr input = d_owner.detail()->input(0);
    return has_tag_past_the_end(*input->buffer(), key) && items_unread(*input) == 0;
}

// The scheduler ends a block, without another call, if it needs more from a buffer that
// is marked done. So to flush its tail, a block must ask for no input.
void scheduler_link::forecast(gr_vector_int& required, bool backlog) const
{
    std::fill(required.begin(), required.end(), backlog ? 0 : 1);
    for (int port = 0; port < d_nsignals && !backlog; port++) {
        if (!is_marked_done(*d_owner.detail()->input(port)))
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
        if (is_marked_done(*d_owner.detail()->input(port)))
            return std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

// After a call with no output, the scheduler waits until the readers have left work(), in
// case a single-mapped buffer has to be moved. A sound card stays there for a period, and
// a reader that lock() interrupted there counts as being there for ever. So for the usual
// buffers, claim to have produced something.
int scheduler_link::no_output() const
{
    const block_detail_sptr detail = d_owner.detail();
    for (int port = 0; port < detail->noutputs(); port++)
        if (detail->output(port)->get_mapping_type() !=
            buffer_mapping_type::double_mapped)
            return 0;
    if (detail->noutputs() == 0)
        return 0;
    detail->d_produce_or = 1;
    return block::WORK_CALLED_PRODUCE;
}

} // namespace gr::fracdelay
