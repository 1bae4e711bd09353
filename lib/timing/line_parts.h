// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/line_reading.h"
#include <algorithm>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Sums of readings along a clock, which tell whether symbols made their line.
 *
 * Symbols fill the whole width of the band's edges. A tone fills only their middle, and a
 * harmonic of square pulses has a null there.
 */
struct line_parts {
    float middle = 0;
    float rest = 0;
    float rest_noise = 0; //!< the variance that chance would give the rest
    float count = 0;      //!< cycles of the line

    //! \param back the conjugate of the clock's phasor
    void add(const line_reading& reading, std::complex<float> back, float cycles)
    {
        const std::complex<float> outer = reading.line - reading.middle;
        middle += (reading.middle * back).real();
        rest += (outer * back).real();
        rest_noise += std::norm(outer) / 2 + leakage * leakage;
        count += cycles;
    }

    //! Keeps \p share of each reading so far.
    void fade(float share)
    {
        *this = { share * middle, share * rest, share * share * rest_noise,
                  share * count };
    }

    line_parts operator+(const line_parts& other) const
    {
        return { middle + other.middle, rest + other.rest, rest_noise + other.rest_noise,
                 count + other.count };
    }

    bool are_symbols() const
    {
        // Chance has more rates to try in a long span, and more time to mislead.
        const float deviations = std::clamp(std::log2(count / 8) / 1.5F, 2.5F, 4.5F);
        return middle > least_middle * (middle + rest) &&
               rest > deviations * std::sqrt(rest_noise);
    }

    //! Enough to stay locked. Short readings leave little in the rest, and it is noisy.
    bool may_be_symbols() const
    {
        const float margin = std::sqrt(rest_noise);
        return middle + margin > least_middle * (middle + rest) && rest > margin / 2;
    }

private:
    static constexpr float leakage = 0.02; // what a clean tone may leave in the rest
    //! Symbols give a third or more, and the second harmonic a twentieth.
    static constexpr float least_middle = 0.15;
};

} // namespace gr::fracdelay::kernel
