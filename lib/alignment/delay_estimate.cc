// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/delay_estimate.h>

#include "design/maths.h"
#include "design/require.h"
#include <gnuradio/fracdelay/limits.h>

namespace gr::fracdelay
{

delay_estimate delay_estimate::known(double delay, double phase, double gain, double freq,
                                     double drift)
{
    if (!std::isfinite(phase))
        refuse("phase", phase, "finite");
    if (!(gain > 0) || !std::isfinite(gain))
        refuse("gain", gain, "finite, and above 0");
    return { require_range("delay", delay, -limits::delay_range, limits::delay_range),
             std::remainder(phase, 2 * pi),
             gain,
             1,
             true,
             require_range("freq", freq, -0.5, 0.5),
             require_range("drift", drift, -0.25, 0.25),
             0 };
}

} // namespace gr::fracdelay
