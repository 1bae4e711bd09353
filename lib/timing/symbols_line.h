// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/rate_lines.h"

namespace gr::fracdelay::kernel
{

/*!
 * \brief Which of one sender's \p lines is at its symbol rate. Null if that is unclear,
 * or if no steady clock fits the symbols.
 *
 * Its clearest line, \p top, may be a harmonic's, the carrier's or that of its frames.
 */
const rate_line* symbols_line(const rate_line& top, const rate_lines& lines,
                              bool is_real);

} // namespace gr::fracdelay::kernel
