// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

// What a running block can learn about the flowgraph around it.
namespace gr::fracdelay
{

//! Whether an input has delivered its last item, and that has been consumed.
bool input_has_ended(const block& reader, int port);

/*!
 * \brief Finds where a look-ahead could stall the flowgraph.
 *
 * If a stream forks before \p reader and joins after it, the buffer at the fork has to
 * hold the look-ahead for the other path. Returns the block whose buffer is too small.
 */
block_sptr find_tight_fork(const block& reader, int64_t lookahead);

} // namespace gr::fracdelay
