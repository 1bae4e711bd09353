// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/line_reading.h"
#include <cstdint>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Keeps a tone near half the symbol rate from taking over the timing line.
 *
 * Such a tone lies in the middle of the edges, and the rest of them shows the data's line
 * alone. The whole reading is less noisy, and a preamble is such a tone too. So the
 * middle is dropped only while the rest has a line that the whole fails to predict.
 */
class tone_guard
{
public:
    //! The middles' share of the edges' power from which a tone may be in them.
    //! \param window, ringing the half-lengths of a reading, and of a pulse in an edge
    static float share_with_tone(double window, double ringing);

    //! \param nominal, deviation the line's cycles from one reading to the next
    //! \param with_tone see share_with_tone()
    tone_guard(double nominal, double deviation, float with_tone);

    void start()
    {
        d_sums = {};
        d_drops_middle = false;
    }

    //! \param memory how much of the earlier readings to keep
    void mend(line_reading* readings, int64_t count, float memory);

private:
    struct sums {
        // The last reading's rest, and the mean of those before it, which share no
        // samples with the next.
        std::complex<float> last;
        std::complex<float> older;
        // Products with that mean, and the variances that chance gives them.
        std::complex<float> by_rest;
        std::complex<float> by_whole;
        float rest_noise = 0;
        float difference_noise = 0;
        float middle_power = 0;
        float whole_power = 0;
        float count = 0;
    };

    bool is_misled() const;

    std::complex<float> d_step; // of the nominal clock, from one reading to the next
    double d_widest_angle;
    float d_with_tone;
    sums d_sums;
    bool d_drops_middle = false;
};

} // namespace gr::fracdelay::kernel
