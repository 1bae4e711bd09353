// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/line_fitter.h"
#include "timing/timing_line.h"

namespace gr::fracdelay::kernel
{

//! Fits a steady clock to one segment. Time is counted in readings from its start.
class segment_fitter
{
public:
    /*!
     * \param longest the most readings
     * \param deviation the largest frequency
     * \param looks how many independent values a reading amounts to
     */
    segment_fitter(int longest, double deviation, double looks);

    struct span {
        const line_reading* readings;
        int count;
    };

    struct fit {
        steady_timing clock;
        //! The log of the likelihood ratio's mean, over all clocks by their prior.
        double mean_evidence = 0;
        int count = 0;
        //! The phase's curvature: cycles of the Legendre polynomials P2 and P3.
        std::array<double, 2> bends{};

        steady_timing at(int64_t time) const;
    };

    //! \param usual_frequency the last transmitter's, which is likely to be heard again
    fit find(span segment, double usual_frequency);

    //! Adds curvature to a fit's phase, as far as the readings show more than noise.
    void bend(fit& found, span segment) const;

    struct match {
        double evidence = 0; //!< negative if the line is in antiphase to the clock
        double nearby = 0;   //!< the evidence if each third may choose its own phase
    };

    //! How well a clock that is known suits the segment.
    match compare(span segment, const steady_timing& clock) const;

private:
    float coherence_at(int bin);
    double prior_of(int bin, double usual_bin) const;
    double likeliest_bin(int peak, int lobe);

    double d_deviation;
    float d_looks;
    fft::fft_complex_fwd d_fft;
    int d_last_bin;
    std::vector<float> d_posterior; // from bin -d_last_bin on, with a peak of 1
};

} // namespace gr::fracdelay::kernel
