// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::fracdelay
{

/*!
 * \brief The shortest FIR filter that gives the point midway between two samples.
 *
 * Doubling a rate interleaves those points with the samples. Halving it averages each
 * even sample with the point that the odd ones give for it.
 *
 * \param bandwidth a fraction of the lower rate's Nyquist frequency, below 1
 * \param error the largest in that band, as an amplitude
 */
std::vector<float> midpoint_taps(double bandwidth, double error);

} // namespace gr::fracdelay
