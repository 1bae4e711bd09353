// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/frame_spectrum.h"
#include <cstdint>
#include <optional>

namespace gr::fracdelay::kernel
{

//! A timing line that one frame shows. Frequencies are in cycles per sample.
struct sighting {
    double rate;
    double centre; //!< of the band
    double power;  //!< over what chance gives on average
    double rival;  //!< the next highest line nearby, over this one
    double edge;   //!< the magnitude at the band's weaker edge, over the band's mean
    double peak;   //!< how far both edges have peaks that stand out, as keyed tones do
    bool is_wide;  //!< seen in the wider strips
    bool is_far;   //!< seen away from baseband
    int bits;      //!< of the frame's size
    int64_t frame; //!< the sample in its middle
};

/*!
 * \brief Finds the timing line at any rate, in one frame.
 *
 * The band's two edges carry the same data, one symbol rate apart. So a strip of the
 * spectrum is slid along another, to the distance at which their phases agree.
 */
class edge_matcher
{
public:
    //! The symbols in a frame, from the shortest burst to the steadiest clock.
    static constexpr double fewest_symbols = 80;
    static constexpr double most_symbols = 64 * fewest_symbols;

    //! \param most_bits of a frame's size
    edge_matcher(double slowest, double fastest, int most_bits);

    //! Adds what the 2^bits samples around \p middle show to \p found.
    template <class T>
    void look(const signal_view<T>& x, int64_t middle, int bits,
              std::vector<sighting>& found);

private:
    struct strips {
        double centre; //!< bins
        double rate;   //!< bins
        double width;  //!< symbol rates
    };

    void try_rates(int64_t middle, int bits, std::vector<sighting>& found);
    float correlate(const strips& at, int reach);
    std::optional<sighting> match(const strips& at);
    double centre_near(double centre, double rate) const;
    double peak_of(const strips& at) const;

    const double d_slowest;
    const double d_fastest;
    bool d_is_real = false;
    frame_spectrum d_spectrum;
    fft_plan d_fft;
    volk::vector<gr_complex> d_strip;
    volk::vector<float> d_upper;
    volk::vector<float> d_lower;
    volk::vector<float> d_powers; // at each distance, the longest first
};

} // namespace gr::fracdelay::kernel
