// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <optional>

// What a running block can learn about the flowgraph around it.
namespace gr::fracdelay
{

//! Whether an input has delivered its last item, and that has been consumed.
bool input_has_ended(const block& reader, int port);

//! A block that holds input back, as its neighbours see it.
class holds_input
{
public:
    virtual ~holds_input() = default;
    virtual int64_t items_held() const = 0;
};

struct tight_fork {
    block_sptr writer;
    int64_t lookahead; //!< of all the blocks from there to the reader
};

/*!
 * \brief Finds where look-aheads could stall the flowgraph.
 *
 * If a stream forks before \p reader and joins after it, the buffer at the fork has to
 * hold for the other path all that this path holds back.
 */
std::optional<tight_fork> find_tight_fork(const block& reader, int64_t lookahead);

} // namespace gr::fracdelay
