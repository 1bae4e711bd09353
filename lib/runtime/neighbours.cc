// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/neighbours.h"

#include <algorithm>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <set>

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

bool input_has_ended(const block& reader, int port)
{
    const buffer_reader_sptr input = reader.detail()->input(port);
    const thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() == 0;
}

std::optional<tight_fork> find_tight_fork(const block& reader, int64_t lookahead)
try {
    buffer_set before;
    add_upstream(before, reader, nullptr);
    std::set<block_sptr> after;
    add_downstream(after, reader);
    buffer_set around;
    for (const block_sptr& join : after)
        add_upstream(around, *join, &reader);

    // Only the last fork counts: what lies before it feeds both paths alike.
    buffer_set shared_past;
    for (const buffer_sptr& each : before) {
        if (around.count(each))
            add_upstream(shared_past, *each->link(), nullptr);
        else if (const auto holder = std::dynamic_pointer_cast<holds_input>(each->link()))
            lookahead += holder->items_held();
    }
    for (const buffer_sptr& fork : before)
        if (around.count(fork) && !shared_past.count(fork) &&
            fork->bufsize() < lookahead + lookahead / 8)
            return tight_fork{ fork->link(), lookahead };
    return {};
} catch (const std::bad_weak_ptr&) { // a neighbour is being destroyed
    return {};
}

} // namespace gr::fracdelay
