// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/cross_spectrum.h"
#include "alignment/prepared_signal.h"
#include "alignment/warp.h"
#include "simd/vector_loops.h"
#include <cstdint>
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <gnuradio/fracdelay/limits.h>
#include <optional>

namespace gr::fracdelay::kernel
{

//! A filter for signals that fill \p bandwidth before a tuner moves them by \p freq.
inline interpolator interpolator_for(double freq, double bandwidth = defaults::bandwidth)
{
    return interpolator::for_spec(std::min(bandwidth + 2 * freq, limits::bandwidth));
}

//! The frequency offset that filters leave room for.
template <class T>
double widest_offset(std::optional<double> max_freq)
{
    return max_freq.value_or(is_complex<T> ? limits::max_freq : 0);
}

//! In cycles per sample.
struct tuner_offsets {
    double searched; //!< by trial, under the noise; 0 presumes a shared tuner
    double widest;   //!< that filters leave room for
};

//! Gaussian noise passes five deviations once in two million tries.
constexpr double beyond_doubt = 5;

//! A warp that fits, with what a tracker needs to know about it.
struct measurement {
    bool valid = false;
    warp line;
    double gain = 0;
    double coherence = 0;
    int64_t overlap = 0;
    int segment = 0;
    double band_centre = 0; //!< radians a sample
    double band_spread = 0; //!< the RMS about that
    double lag_variance = 0;
    double slope_variance = 0;
    double cycles_variance = 0; //!< at the band's centre
    double rate_variance = 0;
    double excess_freq = delay_estimate::unknown;
    int unchallenged = 0; //!< frames since its path was last compared with the others
    treatment treated = treatment::plain;
    bool rests_on_tones = false; //!< or on clicks: nothing matched once they were gone

    //! Lags within this many samples are of one path.
    double lobe() const { return std::max(1.0, 1 / band_spread); }

    //! Whether both are valid, and of one path.
    bool continues(const measurement& earlier) const
    {
        return valid && earlier.valid &&
               std::abs(line.lag - earlier.line.lag_at(line.centre)) < lobe();
    }

    //! Without a slope or a rate that noise could explain, so that it can be run forward.
    measurement settled() const
    {
        const auto sure = [](double value, double variance) {
            return value * value > beyond_doubt * beyond_doubt * variance ? value : 0;
        };
        measurement steady = *this;
        steady.line.slope = sure(line.slope, slope_variance);
        steady.line.rate = sure(line.rate, rate_variance);
        return steady;
    }

    delay_estimate estimate() const
    {
        delay_estimate result = valid ? line.estimate(gain, coherence) : delay_estimate{};
        result.excess_freq = excess_freq;
        return result;
    }
};

//! Improves a warp: takes it out of x, and measures what is left.
class warp_fitter
{
public:
    //! \param lags how many are searched; more lags make a chance match likelier
    warp_fitter(int64_t length, int64_t lags, bool real, tuner_offsets offsets);

    //! Plans every FFT now, so that fitting allocates nothing.
    void prepare();

    //! The signals must outlive the calls below.
    void set_signals(const prepared_signal& reference, const prepared_signal& x);

    //! Only the reference's samples from \p first to before \p end are compared.
    void set_span(int64_t first, int64_t end);

    //! Tries other straight lines nearby, for a \p guess that is right only in part.
    warp best_nearby(warp guess);

    //! x without the slope and the rate of \p line, so that each path lies at one lag.
    complex_view straightened(const warp& line);

    //! The frequency at which a short span matches best at a whole \p lag.
    double strongest_rate(int64_t lag);

    //! The likeliest warp, if \p guess is on its peak's flank and chance is ruled out.
    //! \param was_sought whether \p guess is the best of many, and so needs more proof
    measurement refine(warp guess, int segment, bool was_sought = true);

    //! Memory for a whole signal, free until the next of the calls above.
    gr_complex* spare() { return d_unwarped.data(); }

    static constexpr int64_t longest_for_rate = 4096;

private:
    static constexpr int reach = 8; // samples by which best_nearby() moves either end
    static constexpr int stretches = 64;
    static constexpr double most_ambiguity = 20; // a chirp's delay trades with frequency

    //! The same stretch of both signals, which differ by the fraction of a warp's lag.
    struct pair {
        complex_view reference;
        complex_view x;
        double middle; //!< as an index into the whole reference
    };

    pair unwarp(const warp& guess);
    const std::vector<double>& spurs_under(const warp& guess);
    bool move_to_better(warp& guess);
    bool beats_the_search(const warp& line, int64_t length, int segment,
                          double spread) const;

    bool d_real;
    double d_max_freq;
    int64_t d_lags;
    complex_view d_reference{};
    complex_view d_x{};
    std::vector<double> d_reference_spurs;
    std::vector<double> d_x_spurs;
    std::vector<double> d_spurs; // both, at the reference's frequencies
    bool d_has_tones = false;
    bool d_keeps_tones = false;
    int64_t d_first = 0;
    int64_t d_end = 0;
    farrow<gr_complex> d_engine;
    volk::vector<gr_complex> d_unwarped;
    cross_spectrum d_spectrum;
    fft_set d_ffts;
};

} // namespace gr::fracdelay::kernel
