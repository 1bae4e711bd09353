// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <cstdint>
#include <gnuradio/buffer.h>

namespace gr::fracdelay
{

/*!
 * \brief One of GNU Radio's custom buffers, which can grow while its blocks run.
 *
 * Its items lie in a ring whose size is a power of two, and its indices run freely, so a
 * reader's index holds in any ring. The writer's thread moves to a larger ring between
 * two calls. A reader may then still be at work in the old one, so that is kept.
 */
class growing_buffer final : public buffer
{
public:
    //! An empty buffer in place of \p ordinary. \throws std::bad_alloc
    explicit growing_buffer(buffer& ordinary);

    //! Makes room for \p items of the block \p claimant, beyond the ordinary size and the
    //! other blocks' claims. Any thread may call it. \throws std::bad_alloc
    void claim(long claimant, int64_t items);

    int space_available() override;
    void* write_pointer() override { return address(*d_ring, d_write_index); }
    const void* _read_pointer(unsigned index) override { return address(*d_ring, index); }
    void post_work(int) override {}

private:
    unsigned index_add(unsigned a, unsigned b) override { return a + b; }
    unsigned index_sub(unsigned a, unsigned b) override { return a - b; }

    void add_ring(int64_t items);
    static char* address(buffer& ring, unsigned index);

    const int64_t d_ordinary_size;
    std::map<long, int64_t> d_claims;
    std::vector<buffer_sptr> d_rings; // stock buffers, for their doubly mapped memory
    std::atomic<buffer*> d_ring;
};

} // namespace gr::fracdelay
