// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/resampling_plan.h"
#include "simd/phase_table.h"
#include <gnuradio/fracdelay/times.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief What a plan does after its halvings, as a row of taps for each phase.
 *
 * It is the same filter, so a signal can pass between the two at any output.
 * \param step in the bridge's samples
 * \returns null unless the ratio is simple and the rows would be cheaper
 */
std::shared_ptr<const phase_table>
polyphase(const std::shared_ptr<const resampling_plan>& plan, position step, int stride);

//! The row for a time in the bridge's samples, or -1 if it falls between the phases.
int row_at(const phase_table& table, position time);

} // namespace gr::fracdelay::kernel
