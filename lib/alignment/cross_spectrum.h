// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/correlator.h"
#include <array>
#include <cstdint>
#include <map>

namespace gr::fracdelay::kernel
{

//! Forward FFTs by size, each planned on first use. Planning is slow, so inverses are
//! made from these by conjugation, and sizes are few: small powers of two.
class fft_set
{
public:
    fft::fft_complex_fwd& of_size(int size)
    {
        return d_plans.try_emplace(size, size).first->second;
    }

private:
    std::map<int, fft::fft_complex_fwd> d_plans;
};

/*!
 * \brief Welch's spectra of two nearly aligned signals, and the estimates from them.
 *
 * Each bin is weighted by its signal-to-noise ratio, which is the maximum-likelihood rule
 * (Hannan and Thomson). The bins around DC and around each spur are left out.
 */
class cross_spectrum
{
public:
    static constexpr int shortest_segment = 16;
    static constexpr int longest_segment = 4096;

    //! \param real whether the signals' imaginary parts are zero
    explicit cross_spectrum(bool real);

    //! Plans every FFT up to \p segment now, so that measuring allocates nothing.
    void prepare(int segment);

    /*!
     * \param reference, x of one length
     * \param fraction the delay between them, under a sample
     * \param segment a power of two, at most that length
     * \param spurs their frequencies, in cycles per sample
     */
    void measure(const complex_view& reference, const complex_view& x, double fraction,
                 int segment, const std::vector<double>& spurs);

    struct peak {
        double offset; //!< from the delay given to measure(), in samples
        double phase;  //!< radians
        double centre; //!< the frequency, in radians a sample, whose phase is surest
        double delay_variance;
        double phase_variance; //!< at that frequency
        double pull;   //!< the most of the offset, as a share, that windowing hides
        double spread; //!< the mean square frequency, about the centre
        //! The phase's actual scatter over what the variances predict. Echoes raise it.
        double misfit;
    };

    //! The maximum of the weighted, band-limited correlation on the strongest path; NaN
    //! if it has none. The figures below are those at that peak.
    peak find_peak();

    //! How the phase and the delay move with time.
    struct trend {
        double time;   //!< of the signal's centroid, in samples after the middle
        double offset; //!< to add to the peak's, at that time
        double phase;  //!< likewise
        double rate;   //!< radians per sample
        double slope;  //!< samples per sample
        double rate_variance;
        double slope_variance;
        double ambiguity; //!< how much fitting rate and slope scales delay_variance
    };

    //! One Newton step from \p found, with the rate held at 0 unless \p turns.
    trend find_trend(const peak& found, bool turns) const;

    double coherence() const;
    double gain() const;

    //! Minus the log of the chance that unrelated signals match this well at one lag, in
    //! the whole band or in any part of it.
    double significance() const;

    //! Like significance(), from how well the bins agree in phase. A tone is then one
    //! observation, however strong and long it is.
    double significance_across_band() const;

private:
    //! With half-overlapping Hann windows, about this many bins make one observation.
    static constexpr double redundancy = 2.05;

    //! The window's main lobe reaches this many bins to either side of a tone.
    static constexpr int main_lobe = 2;

    struct bin {
        double omega;
        std::complex<double> cross;
        std::array<std::complex<double>, 2> timed; //!< cross, weighted by time and time^2
        double reference;
        double x;
        double chance; //!< the power that cross would have if the signals were unrelated
        double snr;
        double weight;
    };

    struct sums {
        std::complex<double> cross;
        double reference = 0;
        double x = 0;
        double chance = 0;
    };

    void accumulate(const complex_view& reference, const complex_view& x);
    void leave_out(double frequency);
    void weigh();
    double weigh_over(int radius, const sums& strongest);
    template <class Weight>
    void correlate(volk::vector<float>& powers, Weight weight);
    //! How well the weighted bins agree in phase, and how many observations they are.
    struct agreement {
        double squared;
        double observations;
    };

    agreement weighted_agreement(double most_snr = HUGE_VAL) const;
    double rough_peak();
    double misfit(double phase, double information, double phase_variance) const;

    //! Takes a further delay out of the cross-spectrum.
    void turn_by(double delay);

    //! The bins times weight(bin).
    template <class Weight>
    sums sum(Weight weight) const
    {
        sums total;
        for (const bin& each : d_bins) {
            const double factor = weight(each);
            total.cross += factor * each.cross;
            total.reference += factor * each.reference;
            total.x += factor * each.x;
        }
        return total;
    }

    bool d_real;
    int d_size = 0;
    int64_t d_segments = 0;
    double d_half_length = 0; // the unit of time
    fft_set d_ffts;
    std::vector<bin> d_bins; // in order of frequency
    std::vector<sums> d_running;
    volk::vector<float> d_windows[2];
    volk::vector<float> d_powers[2];
    volk::vector<float> d_total_powers[2];
    volk::vector<float> d_total_chance;
    volk::vector<float> d_plain;    // the correlation's power, at each half of a sample
    volk::vector<float> d_weighted; // likewise
    volk::vector<gr_complex> d_product;
    // The sum of the products over the segments, then two running sums of that sum.
    volk::vector<gr_complex> d_total_products[3];
};

} // namespace gr::fracdelay::kernel
