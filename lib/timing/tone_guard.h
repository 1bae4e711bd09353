// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/line_reading.h"
#include <array>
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
    //! \param nominal, deviation the line's cycles from one reading to the next
    tone_guard(double nominal, double deviation);

    void start()
    {
        d_sums = {};
        d_drops_middle = false;
    }

    //! \param memory how much of the earlier readings to keep
    void mend(line_reading* readings, int64_t count, float memory);

private:
    struct sums {
        // The rest of the last two readings. The older shares no samples with the next.
        std::array<std::complex<float>, 2> recent{};
        // Products with that older one, and the variances that chance gives them.
        std::complex<float> by_rest;
        std::complex<float> by_whole;
        float rest_noise = 0;
        float difference_noise = 0;
        float middle_power = 0;
        float whole_power = 0;
        float count = 0;
    };

    bool is_misled() const;

    std::complex<float> d_back; // undoes the nominal clock over two readings
    double d_widest_angle;
    sums d_sums;
    bool d_drops_middle = false;
};

} // namespace gr::fracdelay::kernel
