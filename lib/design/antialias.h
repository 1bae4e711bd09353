// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/interpolator.h>

namespace gr::fracdelay
{

/*!
 * \brief Interpolators that are also a resampler's low-pass filter.
 *
 * Each is a Kaiser-windowed sinc, cut off at the lower Nyquist frequency. Going down it
 * stretches with the step (inputs per output), but is then evaluated that much less
 * often and at a lower order, so the cost per input falls.
 */
class antialias
{
public:
    antialias(double bandwidth, double error_db);

    interpolator design(double step) const;

    //! The length of design(step).
    int ntaps(double step) const;

    //! Whether design(designed_step) still meets the specification at \p step.
    bool serves(double designed_step, double step) const;

private:
    double stretch(double step) const;

    double d_bandwidth;
    double d_error;
    double d_beta;
    double d_slack; // relative change of step that one design tolerates
};

} // namespace gr::fracdelay
