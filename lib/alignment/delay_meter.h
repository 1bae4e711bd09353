// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/cross_spectrum.h"
#include <gnuradio/fracdelay/delay_estimate.h>

namespace gr::fracdelay::kernel
{

//! An estimate, and what a tracker needs to know about it.
struct measurement : delay_estimate {
    double delay_variance = 0;
    double phase_variance = 0; //!< at the frequency `centre`
    double centre = 0;         //!< radians a sample
    int segment = 0;
};

//! Measures delays against a reference: a coarse peak, then the true maximum.
template <class T>
class delay_meter
{
public:
    //! Lags that leave too little overlap are not searched, whatever \p max_lag is.
    delay_meter(int64_t reference_length, int64_t x_length, int64_t max_lag);

    //! Makes later calls free of planning and allocation.
    void prepare() { d_spectrum.prepare(longest_segment(0)); }

    void set_reference(const T* samples) { d_reference.load(samples); }

    measurement measure(const T* x) { return follow(x, 0, {}); }

    //! The same, but spares the search if the delay is still within a sample of \p
    //! expected.
    measurement follow(const T* x, double expected, const measurement& last);

private:
    //! A signal with its mean taken out, at unit power.
    struct normalised {
        explicit normalised(int64_t length) : samples(length) {}
        void load(const T* source);
        complex_view view() const
        {
            return { samples.data(), 0, static_cast<int64_t>(samples.size()) };
        }

        volk::vector<gr_complex> samples;
        double level = 0; //!< the RMS that it had; 0 if it is silent or not finite
    };

    measurement search();
    measurement refine(double delay, int segment);
    int longest_segment(int64_t lag) const;

    normalised d_reference;
    normalised d_x;
    int64_t d_lowest;
    int64_t d_highest;
    correlator d_correlator;
    cross_spectrum d_spectrum;
};

} // namespace gr::fracdelay::kernel
