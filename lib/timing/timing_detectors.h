// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <gnuradio/fracdelay/detector.h>
#include <vector>

namespace gr::fracdelay::kernel
{

//! The signal around one symbol, at unit power.
struct symbol_samples {
    using sample = std::complex<float>;
    sample previous; //!< a symbol before
    sample before;   //!< half a symbol before
    sample early;    //!< a quarter before
    sample centre;
    sample late;  //!< a quarter after
    sample after; //!< half a symbol after
    sample previous_decision;
    sample decision;
};

struct timing_detector {
    //! Proportional to the timing error, on average.
    float (*error)(const symbol_samples&);
    bool needs_quarters;
    bool needs_decisions;

    //! The S-curve's slope for raised-cosine pulses: the mean error() per symbol of
    //! timing error, positive if the symbols lie later than they were sampled.
    double gain(double rolloff) const;

    //! \param kind one of the loops
    static timing_detector of(detector kind);
};

//! Makes symbol decisions for the decision-directed detectors.
class slicer
{
public:
    //! \param points at any scale. Without any, each axis is sliced at 0: BPSK and QPSK.
    explicit slicer(std::vector<std::complex<float>> points);

    //! \param sample from a signal of unit power, as the decision is
    std::complex<float> decide(std::complex<float> sample);

    void forget() { d_real_level = d_imag_level = 0.7F; }

private:
    std::vector<std::complex<float>> d_points;
    float d_real_level = 0.7F;
    float d_imag_level = 0.7F;
};

} // namespace gr::fracdelay::kernel
