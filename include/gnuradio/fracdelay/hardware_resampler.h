// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/hardware_core.h>
#include <vector>

namespace gr::fracdelay
{

/*!
 * \brief A rate converter around a Farrow hardware_core, with no anti-alias filter.
 *
 * From t = 0, each output is x(t - core.latency()), with t rounded to the core's fraction
 * bits, ties down. Its window ends at sample n, the ceiling of that; then t += steps[n].
 */
class FRACDELAY_API hardware_resampler
{
public:
    /*!
     * \param core a Farrow filter's, with no max_delay
     * \param step_bits the fractional bits of a step, 1 to 40
     * \param max_step every step is under this many inputs per output; 1 to 65536
     * \throws std::invalid_argument
     */
    explicit hardware_resampler(hardware_core core, int step_bits = 32,
                                int max_step = 16);

    //! in_rate / out_rate as the nearest fixed-point step.
    //! \throws std::invalid_argument
    int64_t step(double in_rate, double out_rate) const;

    /*!
     * \brief The converter's output after a reset, bit for bit.
     * \param x \p count samples of \p channels interleaved values, 1 or 2
     * \param steps one for each sample, from 1 to below max_step() * 2^step_bits()
     * \throws std::invalid_argument if a value does not fit, or past 2^28 outputs
     */
    std::vector<int32_t> filter(const int32_t* x, const int64_t* steps, int64_t count,
                                int channels = 1) const;

    //! As the core's error_db(), but at any step. It is at most its total_error_db().
    double error_db() const;

    const hardware_core& core() const { return d_core; }
    int step_bits() const { return d_step_bits; }
    int max_step() const { return d_max_step; }

private:
    hardware_core d_core;
    int d_step_bits;
    int d_max_step;
};

} // namespace gr::fracdelay
