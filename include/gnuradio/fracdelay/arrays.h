// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <gnuradio/fracdelay/antenna_correlation.h>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/delay_estimate.h>
#include <gnuradio/fracdelay/detector.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/multipath.h>
#include <gnuradio/fracdelay/pulse_filter.h>
#include <gnuradio/fracdelay/signal_view.h>
#include <gnuradio/fracdelay/sps_estimate.h>
#include <optional>

/*!
 * \brief The kernels on whole arrays, of float or std::complex<float>.
 *
 * The signal is zero outside the array, and the output must not overlap it. Delays are in
 * samples, within 2^26 of 0. A bad argument throws std::invalid_argument.
 */
namespace gr::fracdelay::arrays
{

//! out[n] = x(n - delay), by a Farrow filter. \p carrier is as for farrow_delay::make().
template <class T>
FRACDELAY_API void delay(T* out, const T* x, int64_t count, double delay,
                         const interpolator& design = interpolator::for_spec(),
                         double carrier = 0);

//! out[n] = x(n - delays[n]), by a Farrow filter; the delays are float or double.
template <class T, class Real>
FRACDELAY_API void delay(T* out, const T* x, int64_t count, const Real* delays,
                         const interpolator& design = interpolator::for_spec(),
                         double carrier = 0);

//! out[i] = x(times[i]), for \p ntimes finite times in samples, in any order.
template <class T>
FRACDELAY_API void sample_at(T* out, const T* x, int64_t count, const double* times,
                             int64_t ntimes,
                             const interpolator& design = interpolator::for_spec());

//! out[n] = x(n - delay), by a Kaiser-windowed sinc of 2 to 4096 taps.
template <class T>
FRACDELAY_API void sinc_delay(T* out, const T* x, int64_t count, double delay,
                              int ntaps = defaults::ntaps);

//! ceil(count * out_rate / in_rate). The rates' ratio is from 1/1024 to 1024.
FRACDELAY_API int64_t resampled_count(int64_t count, double in_rate, double out_rate);

//! out[m] = x(m * in_rate / out_rate), for resampled_count() outputs. The rates and the
//! filter are as for farrow_resampler::make().
template <class T>
FRACDELAY_API void resample(T* out, const T* x, int64_t count, double in_rate,
                            double out_rate,
                            double bandwidth = defaults::resampler_bandwidth,
                            double error_db = defaults::error_db,
                            const std::optional<interpolator>& design = {},
                            double stopband = defaults::stopband);

//! resample() of samples 0 to \p count - 1 of \p x. Past either end, the filter reads
//! whatever else the view holds, in place of zeros.
template <class T>
FRACDELAY_API void resample_within(T* out, const kernel::signal_view<T>& x, int64_t count,
                                   double in_rate, double out_rate,
                                   double bandwidth = defaults::resampler_bandwidth,
                                   double error_db = defaults::error_db,
                                   const std::optional<interpolator>& design = {},
                                   double stopband = defaults::stopband);

//! The most samples that resample_within() reads past either end.
template <class T>
FRACDELAY_API int64_t resampling_reach(double in_rate, double out_rate,
                                       double bandwidth = defaults::resampler_bandwidth,
                                       double error_db = defaults::error_db,
                                       const std::optional<interpolator>& design = {},
                                       double stopband = defaults::stopband);

/*!
 * \brief Measures how much later \p x is than \p reference.
 * \param max_lag the largest lead or lag, in samples, 0 or more; by default any that
 * leaves an eighth of the shorter array overlapping, up to 2^22
 * \param max_freq the largest frequency offset to search, 0 to 0.05 cycles per sample;
 * for complex samples only
 */
template <class T>
FRACDELAY_API delay_estimate estimate_delay(const T* reference, int64_t reference_count,
                                            const T* x, int64_t count,
                                            std::optional<int64_t> max_lag = {},
                                            double max_freq = 0);

//! Runs fading_channel_cc on \p ntx signals of \p count samples, one after the other in
//! \p x, and gives \p nrx likewise. The other parameters are as for its make().
FRACDELAY_API std::vector<std::complex<float>>
fade(const std::complex<float>* x, int64_t count, double samp_rate,
     const multipath& profile, std::optional<double> doppler = {}, uint64_t seed = 0,
     const std::optional<interpolator>& design = {},
     double bandwidth = defaults::bandwidth, double error_db = defaults::error_db,
     int ntx = 1, int nrx = 1, const antenna_correlation& correlation = "low");

//! Finds the samples per symbol of \p x, in a range that lies within 1.5 to 4096. Of
//! several signals, it gives the clearest.
template <class T>
FRACDELAY_API sps_estimate estimate_sps(const T* x, int64_t count,
                                        double min_sps = defaults::min_sps,
                                        double max_sps = defaults::max_sps);

template <class T>
struct recovered_symbols {
    std::vector<T> symbols;
    std::vector<double> times;   //!< of each symbol, in input samples
    std::vector<uint8_t> locked; //!< 1 for each symbol at which the clock was locked
};

//! Runs symbol_sync on \p x. The other parameters are as for symbol_sync::make().
template <class T>
FRACDELAY_API recovered_symbols<T> recover_symbols(
    const T* x, int64_t count, std::optional<double> sps,
    detector kind = detector::feedforward, std::optional<double> loop_bw = {},
    double damping = defaults::damping, double max_deviation = defaults::max_deviation,
    int osps = 1, double rolloff = defaults::rolloff,
    const std::vector<std::complex<float>>& constellation = {},
    const std::optional<interpolator>& design = {},
    const pulse_filter& matched_filter = false, std::optional<double> max_latency = {},
    double bandwidth = defaults::bandwidth, double error_db = defaults::error_db);

} // namespace gr::fracdelay::arrays
