// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/resampling_plan.h"

namespace gr::fracdelay
{

/*!
 * \brief Every way in which a tone can pass through a plan's half-band filters, at any of
 * its steps. The Farrow filter is designed to these, so that it is the whole chain that
 * is held to the error.
 *
 * For a tone in the band, all but the tone itself is error. For one in the transition, it
 * is what may land in the band. For one past the transition, it is everything.
 *
 * \param band a fraction of the lower Nyquist frequency
 */
tone_trials trials_of(const resampling_plan& plan);

} // namespace gr::fracdelay
