// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include <array>
#include <complex>
#include <cstdint>
#include <gnuradio/fft/fft.h>

namespace gr::fracdelay::kernel
{

//! A reading of the timing line, with what is known of its noise.
struct reading {
    std::complex<float> line;
    std::complex<float> product; //!< see line_reading
    float weight;                //!< the inverse of its own noise
    float noise;                 //!< what it adds to the variance of a weighted sum
};

//! A steady clock. Time is counted in readings, and phase in cycles, less the nominal.
struct steady_timing {
    std::complex<double> phasor = 1; //!< of magnitude 1, at time 0
    double frequency = 0;
    double uncertainty = 0; //!< the frequency's variance

    steady_timing after(int64_t readings) const
    {
        return { phasor * turn(frequency * static_cast<double>(readings)), frequency,
                 uncertainty };
    }
};

//! Cycles per reading; just under the readings' Nyquist frequency.
constexpr double most_frequency = 0.45;

//! Fits a steady clock to the readings under a Hann window.
class line_fitter
{
public:
    //! The part of a window that has readings. Indices count from its centre.
    struct span {
        const reading* values; //!< from the first on
        int first;
        int end;
    };

    struct fit {
        steady_timing clock;
        double power = 0; //!< of the readings' sum along the clock
        double noise = 1; //!< the power that noise alone would give
        double evidence() const { return power / noise; }
    };

    /*!
     * \param half half the window's length
     * \param deviation the largest frequency
     */
    line_fitter(int half, double deviation);

    int half() const { return d_half; }
    float window(int i) const { return d_window[i + d_half]; }

    //! The likeliest clock, with the frequency of \p prior as far as the readings allow.
    fit find(const span& readings, const steady_timing& prior);

    /*!
     * \brief Fits \p found again, to the products of the selective edges.
     *
     * Only in the unweighted sum of those products does the data's self-noise cancel for
     * any pulse. The new fit is kept if it agrees with \p found, as it does when the
     * signal's level is steady.
     */
    void polish(const span& readings, fit& found);

    //! The noise floor that find() saw, over the noise that the readings predict.
    double noise_ratio(const fit& found);

private:
    struct moments;

    void load(const span& readings);
    double peak_frequency(double expected);
    moments sum_along(const span& readings, double frequency) const;

    int d_half;
    double d_deviation;
    std::vector<float> d_window;
    std::vector<float> d_bins;
    std::unique_ptr<fft::fft_complex_fwd> d_fft; // its input is the weighted readings
    float d_most_sum = 0;                        // if every reading were 1
    std::array<float, 3> d_noise{}; // the variances, weighted by 1, t and t^2
};

} // namespace gr::fracdelay::kernel
