// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include "design/require.h"
#include "engine/rotate.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/limits.h>
#include <gnuradio/fracdelay/times.h>

namespace gr::fracdelay::kernel
{

//! Gives delayed samples the phase that the delay has at a radio frequency:
//! exp(-2 pi j frequency delay).
template <class T>
class carrier
{
public:
    //! \param frequency, most cycles per sample. The default \p most catches a value in
    //! Hz
    //! \throws std::invalid_argument
    explicit carrier(double frequency = 0, double most = limits::carrier)
        : d_frequency(frequency)
    {
        if (!(std::abs(frequency) <= most))
            refuse("carrier", frequency,
                   fmt::format("the centre frequency over the sample rate, up to {:g}",
                               most));
        if (!is_complex<T> && frequency != 0)
            refuse("carrier", frequency, "0 for real samples");
    }

    std::complex<double> phasor(position delay) const
    {
        return d_frequency == 0 ? 1 : turn(cycles(delay));
    }

    //! For a delay that grows by \p rate at each sample.
    void apply(T* samples, int64_t count, position delay, position rate) const
    {
        if constexpr (is_complex<T>) {
            if (d_frequency != 0)
                rotate(samples, count, cycles(delay), cycles(rate));
        }
    }

    void apply(T* samples, int64_t count, const double* delays) const
    {
        if (d_frequency != 0)
            loops::turn_by_delays(as_floats(samples), count, delays, d_frequency);
    }

private:
    // Whole cycles in whole samples are left out, or they would take all the digits.
    double cycles(position delay) const
    {
        const int64_t nearest = (delay + position::from(0.5)).whole;
        return -std::remainder(d_frequency, 1) * static_cast<double>(nearest) -
               d_frequency * (delay - position{ nearest }).to_double();
    }

    double d_frequency;
};

} // namespace gr::fracdelay::kernel
