// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <gnuradio/fracdelay/defaults.h>
#include <vector>

namespace gr::fracdelay
{

enum class window {
    rectangular, //!< the truncated sinc, not scaled
    kaiser,      //!< scaled to unit gain at DC; equals MATLAB's designFracDelayFIR
};

//! An FIR filter that delays by latency + fraction samples.
struct FRACDELAY_API sinc_design {
    std::vector<double> taps; //!< newest sample first
    int latency;              //!< whole samples
    double fraction;          //!< samples, 0 to 1

    //! The band from DC, as a fraction of Nyquist, in which the gain is within 1% and
    //! the group delay within 0.01 sample.
    double bandwidth() const;

    //! Multiplies per real sample in hardware: the distinct magnitudes among the taps,
    //! other than 0 and powers of two.
    int multiplies() const;
};

//! The windowed sincs of one length, for any fraction.
class FRACDELAY_API windowed_sinc
{
public:
    //! \param ntaps 2 to 4096; an odd Kaiser design ends in a zero tap
    windowed_sinc(int ntaps, window shape);

    int ntaps() const { return static_cast<int>(d_window.size()); }
    int latency() const { return d_latency; }

    //! Writes ntaps() taps for a \p fraction from 0 to 1. Allocates nothing.
    void taps(double fraction, double* out) const;

private:
    std::vector<double> d_window;
    int d_latency;
    bool d_unit_gain;
};

/*!
 * \param fraction samples, 0 to 1
 * \param ntaps 2 to 4096
 * \throws std::invalid_argument
 */
FRACDELAY_API sinc_design design_sinc(double fraction, int ntaps = defaults::ntaps,
                                      window shape = window::kaiser);

/*!
 * \brief The shortest Kaiser design that reaches a bandwidth.
 * \param fraction samples, 0 to 1
 * \param bandwidth fraction of Nyquist, above 0 and up to 0.98
 * \throws std::invalid_argument
 */
FRACDELAY_API sinc_design design_sinc_for_bandwidth(double fraction, double bandwidth);

} // namespace gr::fracdelay
