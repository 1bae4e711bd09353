// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/growing_buffer.h"

#include "design/maths.h"
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_double_mapped.h>
#include <gnuradio/buffer_reader.h>

namespace gr::fracdelay
{

growing_buffer::growing_buffer(buffer& ordinary)
    : buffer(buffer_mapping_type::double_mapped, static_cast<int>(ordinary.bufsize()),
             ordinary.get_sizeof_item(), 1, 1, ordinary.link()),
      d_ordinary_size(ordinary.bufsize())
{
    set_transfer_type(transfer_type::HOST_TO_HOST);
    add_ring(d_ordinary_size);
    d_ring = d_rings.back().get();
}

// Readers learn the new size at once, or one that needs a whole packet would give up.
void growing_buffer::add_ring(int64_t items)
{
    if (items > 1 << 30) // the scheduler counts in ints
        throw std::bad_alloc();
    d_rings.push_back(buffer_double_mapped::make_buffer(
        static_cast<int>(power_of_two_from(items)), d_sizeof_item, 1, 1, link()));
    d_bufsize = d_rings.back()->bufsize();
}

void growing_buffer::claim(long claimant, int64_t items)
{
    thread::scoped_lock lock(d_mutex);
    d_claims[claimant] = std::max(d_claims[claimant], items);
    int64_t size = d_ordinary_size;
    for (const auto& [block, claimed] : d_claims)
        size += claimed;
    if (size <= d_bufsize)
        return;
    add_ring(size);
    lock.unlock();
    link()->detail()->d_tpb.notify_msg(); // the writer may be waiting for room
}

// Only the writer's thread calls this, and it holds the mutex.
int growing_buffer::space_available()
{
    int unread = 0;
    uint64_t read = d_abs_write_offset;
    for (const buffer_reader* each : d_readers) {
        unread = std::max(unread, each->items_available());
        read = std::min(read, each->nitems_read());
    }
    if (read != d_last_min_items_read)
        prune_tags(std::exchange(d_last_min_items_read, read));

    if (buffer* const newest = d_rings.back().get(); newest != d_ring) {
        // The whole ring, as performance counters ask before new items are published.
        const unsigned oldest = d_write_index - unread;
        std::copy_n(address(*d_ring, oldest), d_ring.load()->bufsize() * d_sizeof_item,
                    address(*newest, oldest));
        d_ring = newest;
    }
    return static_cast<int>(d_bufsize) - unread - 1;
}

// Nothing is written through a ring's own pointer, which thus stays at its start.
char* growing_buffer::address(buffer& ring, unsigned index)
{
    return static_cast<char*>(ring.write_pointer()) +
           (index & (ring.bufsize() - 1)) * ring.get_sizeof_item();
}

} // namespace gr::fracdelay
