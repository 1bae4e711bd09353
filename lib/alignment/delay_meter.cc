// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/delay_meter.h"

#include "design/require.h"
#include "simd/flush_denormals.h"
#include <utility>

namespace gr::fracdelay::kernel
{
namespace
{

//! Fewer tones than this repeat too soon to tell a delay.
constexpr size_t least_tones = 3;

//! A frequency offset up to this far past max_freq, in cycles per sample, is still
//! followed, as it would otherwise pass for a poor match.
constexpr double freq_tolerance = 2.5e-4;

//! The plain fit is kept while it has at most this many times the whitened one's
//! variance, which understates the error where whitening raises a band's noisy skirts.
constexpr double as_fine = 10;

//! A comb pulls the plain fit within its lobe. It then has to lie within this many of the
//! whitened one's deviations, and this share of a lobe.
constexpr double most_deviations = 4;
constexpr double same_lag = 0.02;

//! A plain match so coherent is under no louder noise, though it may be in a room.
constexpr double clear = 0.4;

bool is_as_good(const measurement& plain, const measurement& whitened, bool has_comb)
{
    if (!plain.valid || plain.lag_variance > as_fine * whitened.lag_variance)
        return false;
    const double apart =
        std::abs(plain.line.lag_at(whitened.line.centre) - whitened.line.lag);
    const double scatter = most_deviations * std::sqrt(whitened.lag_variance);
    if (has_comb)
        return apart < scatter + same_lag * whitened.lobe();
    // A narrow real band's crests are nearly equal, and whitening may tip the balance.
    const bool is_clear =
        plain.band_centre == 0 && plain.coherence > std::max(clear, whitened.coherence);
    return apart < scatter + plain.lobe() * (is_clear ? 2 * pi : 1);
}

} // namespace

double checked_max_freq(double max_freq, bool is_complex)
{
    if (!is_complex && max_freq != 0)
        refuse("max_freq", max_freq, "0 for real samples");
    return require_range("max_freq", max_freq, 0, limits::max_freq);
}

template <class T>
delay_meter<T>::delay_meter(int64_t reference_length, int64_t x_length, int64_t max_lag,
                            std::optional<double> max_freq)
    : d_reference(reference_length, !is_complex<T>, true),
      d_x(x_length, !is_complex<T>, false),
      d_max_freq(max_freq),
      d_finder(d_reference, d_x, max_lag,
               { checked_max_freq(max_freq.value_or(0), is_complex<T>),
                 widest_offset<T>(max_freq) })
{
    const int64_t shorter = std::min(reference_length, x_length);
    if (shorter >= whitener::shortest)
        d_whitener.emplace(shorter);
}

template <class T>
measurement delay_meter<T>::measure(const T* x, const measurement& expected,
                                    bool thorough, bool may_be_tones)
{
    const flush_denormals guard;
    measurement found;
    if (expected.valid)
        found = match(x, expected.treated, expected, false);
    found.rests_on_tones = expected.rests_on_tones;
    if (!expected.valid && !thorough && !match(x, expected.treated, {}, false).valid)
        return {};
    // Tones give way to a real signal, so look for one whenever the path is challenged.
    if (!found.continues(expected) || (found.rests_on_tones && found.unchallenged == 0))
        found = acquire(x, thorough, may_be_tones);

    if (!found.valid || !d_finder.searches(found.line.lag))
        return {};
    if (d_max_freq && std::abs(found.line.rate) >
                          (1 + 2 * limits::drift) * *d_max_freq + freq_tolerance +
                              1 / static_cast<double>(found.overlap)) {
        measurement refused;
        refused.excess_freq = found.estimate().freq;
        return refused;
    }
    return found;
}

template <class T>
measurement delay_meter<T>::acquire(const T* x, bool thorough, bool may_be_tones)
{
    measurement plain = match(x, treatment::plain, {}, thorough);
    const bool has_tones =
        std::min(d_reference.spurs().size(), d_x.spurs().size()) >= least_tones;
    if (d_whitener && d_reference.level() > 0 && d_x.level() > 0) {
        measurement rival = plain;
        rival.coherence = HUGE_VAL; // which no fit holds up to, so the search is made
        const measurement whitened =
            match(x, treatment::whitened, rival, thorough && !plain.valid);
        if (whitened.valid)
            return is_as_good(plain, whitened, d_whitener->saw_comb()) ? plain : whitened;
    }
    if (!may_be_tones && d_whitener)
        return {};
    if (!plain.valid && has_tones && may_be_tones)
        plain = match(x, treatment::with_tones, {}, thorough);
    plain.rests_on_tones = d_whitener || plain.treated == treatment::with_tones;
    return plain;
}

template <class T>
measurement delay_meter<T>::match(const T* x, treatment how, const measurement& expected,
                                  bool thorough)
{
    if (std::exchange(d_loaded, how) != how)
        d_reference.load(d_reference_source, how);
    d_x.load(x, how);
    if (d_reference.level() == 0 || d_x.level() == 0)
        return {};
    if (how == treatment::whitened && d_whitener) {
        d_loaded.reset();
        if (!d_whitener->whiten(d_reference.samples(), d_x.samples()))
            return {};
    }
    measurement found = d_finder.find(expected, thorough);
    found.gain *= d_x.level() / d_reference.level();
    found.treated = how;
    return found;
}

template class delay_meter<float>;
template class delay_meter<gr_complex>;

} // namespace gr::fracdelay::kernel
