// SPDX-License-Identifier: GPL-3.0-or-later
// What GNU Radio's buffers tell only under their locks, for use from any thread.
#pragma once

#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::fracdelay
{

inline uint64_t items_written(buffer& output)
{
    const thread::scoped_lock lock(*output.mutex());
    return output.nitems_written();
}

inline uint64_t items_read(buffer_reader& input)
{
    const thread::scoped_lock lock(*input.mutex());
    return input.nitems_read();
}

inline int items_unread(buffer_reader& input)
{
    const thread::scoped_lock lock(*input.mutex());
    return input.items_available();
}

//! The writer marks this, and so does any reader that finishes.
inline bool is_marked_done(buffer_reader& input)
{
    const thread::scoped_lock lock(*input.mutex());
    return input.done();
}

} // namespace gr::fracdelay
