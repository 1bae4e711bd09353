// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/fracdelay/hardware_core.h>

namespace gr::fracdelay::hardware
{

//! Which delays a core can give.
struct core_delays {
    explicit core_delays(const hardware_core& core)
        : fraction(core.fixed_fraction()),
          ram(core.spec().max_delay),
          last_fraction(fraction.value_or(1 - std::ldexp(1, -core.fraction_bits())))
    {
    }

    //! The longest with the right fraction that is not over \p delay.
    double rounded_down(double delay) const
    {
        return fraction ? *fraction + std::floor(delay - *fraction + typing_tolerance)
                        : delay;
    }

    bool has_fraction_of(double delay) const
    {
        return !fraction || delay - rounded_down(delay) <= typing_tolerance;
    }

    //! What the core makes of \p delay: the whole samples stop at the end of its RAM.
    double within_ram(double delay) const
    {
        double whole = 0;
        const double part = fraction.value_or(std::modf(delay, &whole));
        return ram > 0 && std::round(delay - part) > ram ? ram + part : delay;
    }

    static constexpr double typing_tolerance = 1e-6; //!< samples

    std::optional<double> fraction; //!< a sinc's, which is built in
    int ram; //!< whole samples; 0 if they are left to the logic around the core
    double last_fraction;
};

} // namespace gr::fracdelay::hardware
