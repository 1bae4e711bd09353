// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <gnuradio/fft/fft.h>
#include <vector>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Averages the timing line's noisy phasors into the symbol clock's phase.
 *
 * Two centred windows look at them. A short one follows bursts and jumps. One eight times
 * as long, with the frequency that fits it best, gets through noise that would make the
 * short one slip. The long one is used wherever the short one does not contradict it.
 *
 * Time is counted in phasors, and phase in cycles.
 */
class timing_smoother
{
public:
    struct knot {
        double phase;
        double frequency;
    };

    /*!
     * \param half half the length of the short window, 2 or more
     * \param nominal, deviation the clock's frequency, and how far off it may be
     */
    timing_smoother(int half, double nominal, double deviation);

    //! Phasors in, and knots out, for each step().
    int hop() const { return 2 * d_half; }

    //! The last phasor that a step takes is this far past the first knot that it gives.
    int lead() const { return hop() + d_long_half + guard; }

    //! Where the next step's phasors go.
    std::complex<double>* intake() { return &*(d_phasors.end() - hop()); }

    const std::vector<knot>& step();

    //! Starts afresh, and returns the nominal frequency.
    double forget()
    {
        std::fill(d_phasors.begin(), d_phasors.end(), 0);
        d_last_fit = { 0, d_nominal, 0, d_nominal };
        d_locked = false;
        return d_nominal;
    }

    bool locked() const { return d_locked; }

private:
    static constexpr int guard = 4; // neighbours on each side that judge a spike

    //! What the long window finds.
    struct line_fit {
        std::complex<double> phasor; //!< of magnitude 1, at the window's centre
        double frequency;
        double height;          //!< of the periodogram's peak over its mean
        double burst_frequency; //!< holds even where the phase jumps
    };

    void limit_spikes();
    line_fit fit_line(const std::complex<double>* centre);
    double lagged_frequency(const std::complex<float>* windowed) const;
    double blend(std::complex<double> local, double variance, std::complex<double> steady,
                 double height);

    int d_half;
    int d_long_half;
    double d_nominal;
    double d_deviation;
    std::vector<double> d_short_window;
    std::vector<double> d_long_window;
    fft::fft_complex_fwd d_fft;
    volk::vector<float> d_spectrum;

    std::vector<std::complex<double>> d_phasors;
    std::vector<std::complex<double>> d_straightened;
    std::vector<double> d_jitter;
    std::vector<knot> d_knots;
    line_fit d_last_fit;
    bool d_locked = false;
};

} // namespace gr::fracdelay::kernel
