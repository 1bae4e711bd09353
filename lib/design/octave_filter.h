// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::fracdelay
{

/*!
 * \brief A low-pass filter between a rate and twice that rate, as two FIR filters at the
 * lower: one for each sample's own time, and one for the point between two samples.
 *
 * Doubling a rate interleaves the two outputs. Halving it averages what the even samples
 * give through the first, and the odd ones through the second.
 *
 * Frequencies are fractions of the lower rate's Nyquist frequency. The gain is 1 up to
 * the edge, 0 from the stop to 4 - stop, and so on with a period of 4.
 */
struct octave_filter {
    //! The shortest that stops at 2 - edge. Its first filter is the sample itself.
    //! \param edge below 1
    static octave_filter half_band(double edge, double ripple);

    //! About how many taps that takes, and no fewer.
    static double half_band_taps(double edge, double ripple);

    //! A Kaiser-windowed sinc, which is quick to design at any length.
    static octave_filter sharp(double edge, double stop, double ripple);

    //! A bound on the taps of that.
    static int most_sharp_taps(double edge, double stop, double ripple);

    //! A bound on the gain over a range of frequencies. It takes every ripple at its
    //! peak.
    double most_gain(double from, double to) const;

    bool is_half_band() const { return on_time.empty(); }
    int ntaps() const { return static_cast<int>(taps.size()); }

    std::vector<float> taps;    //!< for a midpoint; an even number
    std::vector<float> on_time; //!< for the sample before it, on the same inputs
    double edge;
    double stop;
    double ripple; //!< the gain's largest error
};

//! The least distance from a range of frequencies to a multiple of 4.
double nearest_to_passband(double from, double to);

} // namespace gr::fracdelay
