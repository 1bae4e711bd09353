// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/farrow_kernel.h>

#include "simd/filter_bank.h"
#include "simd/flush_denormals.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/limits.h>
#include <optional>

namespace gr::fracdelay::kernel
{
namespace
{

// Outputs whose times are split into a sample and a fraction at once, in the L1 cache.
constexpr int batch = 1024;
// From this many outputs at one fraction, it pays to collapse the bank into one FIR.
constexpr int worth_collapsing = 32;
// A delay that changes by less than this a sample stays long between two samples.
constexpr double gentle_slope = 1.0 / 256;
// For times that span no more samples than this a batch, it is cheaper to run the whole
// bank on each sample than to make each time's taps. The taps serve both I and Q.
template <class T>
constexpr int most_crowded = is_complex<T> ? batch * 9 / 8 : batch * 2;
//! Times this near a sample go to evaluate_batch(), which decides the side they fall on.
constexpr double tie_margin = 0x1p-22;

//! \p when as only a start and a step, if its delays lie on a line of gentle slope.
std::optional<times> as_gentle_line(const times& when, int count)
{
    constexpr double tolerance = 0x1p-27; // well inside what splitting a time rounds away
    if (count < 4 * worth_collapsing)
        return {};
    const double* delays = when.delays;
    const double slope = (delays[count - 1] - delays[0]) / (count - 1);
    const int middle = count / 2; // checked first, to reject most curves at once
    if (std::abs(slope) < gentle_slope && std::abs(delays[0]) <= limits::delay_range &&
        std::abs(delays[0] + middle * slope - delays[middle]) <= tolerance &&
        loops::is_straight(delays, count, slope, tolerance))
        return times{ when[0], when.step - position::from(slope) };
    return {};
}

} // namespace

template <class T>
farrow<T>::farrow(const interpolator& design)
    : d_design(design),
      d_bank(std::make_unique<filter_bank>(design)),
      d_fir(design.ntaps(), false), // no FFT: its rounding would limit the best designs
      d_taps(design.ntaps()),
      d_samples(batch + loops::group),
      d_fractions(batch + loops::group),
      d_branches(size_t{ most_crowded<T> } * d_bank->filters + 2 * loops::group),
      d_edge(d_bank->padded_taps + 2 * (batch + loops::group))
{
}

template <class T>
farrow<T>::farrow(farrow&&) noexcept = default;
template <class T>
farrow<T>& farrow<T>::operator=(farrow&&) noexcept = default;
template <class T>
farrow<T>::~farrow() = default;

template <class T>
bool farrow<T>::evaluate(T* out, int64_t count, const signal_view<T>& x,
                         const times& when)
{
    if (!when.delays)
        return evaluate_line(out, count, x, when);
    const flush_denormals guard;
    bool sound = true;
    for (int64_t done = 0; done < count;) {
        auto n = static_cast<int>(std::min<int64_t>(batch, count - done));
        if (const std::optional<times> line = as_gentle_line(when.after(done), n)) {
            evaluate_line(out + done, n, x, *line);
        } else if (const int made = evaluate_wander(out + done, n, x, when.after(done));
                   made < n) {
            // The fast path stopped where the delay crosses a whole sample. A short batch
            // gets past the crossing.
            done += made;
            n = made > 0 ? std::min(n - made, 4 * loops::group) : n;
            sound &= evaluate_batch(out + done, n, x, when.after(done));
        }
        done += n;
    }
    return sound;
}

//! The fast path for a delay that moves slowly between two samples, where no time has to
//! be split. Returns the outputs made.
template <class T>
int farrow<T>::evaluate_wander(T* out, int count, const signal_view<T>& x,
                               const times& when)
{
    const double* delays = when.delays;
    if (!d_bank->gains_by_parabolas() || !(when.step == position{ 1 }) ||
        count < loops::group || !(std::abs(delays[0]) <= limits::delay_range) ||
        !(std::abs(delays[loops::group - 1] - delays[0]) < d_bank->parabolic_span))
        return 0;
    const int64_t sample = when[0].ceil();
    const T* input = x.read(sample + d_bank->latency + 1 - d_bank->ntaps,
                            count + d_bank->ntaps - 1, d_edge.data());
    return loops::wander(as_floats(out), count, as_floats(input), delays,
                         (position{ sample } - when.start).to_double(), tie_margin,
                         *d_bank, floats_in<T>);
}

//! For times that are only a start and a step, with no array of delays.
template <class T>
bool farrow<T>::evaluate_line(T* out, int64_t count, const signal_view<T>& x,
                              const times& when)
{
    if (when.step == position{ 1 } && count >= worth_collapsing) {
        evaluate_steady(out, count, x, when.start);
        return true;
    }

    const flush_denormals guard;
    bool sound = true;
    const double slope = (position{ 1 } - when.step).to_double();
    const bool glides = slope != 0 && std::abs(slope) < gentle_slope;
    for (int64_t done = 0; done < count;) {
        const auto n = static_cast<int>(std::min<int64_t>(batch, count - done));
        const int run = glides ? evaluate_glide(out + done, n, x, when[done], slope) : 0;
        const int rest = run > 0 ? 0 : glides ? std::min(n, loops::group) : n;
        if (rest > 0)
            sound &= evaluate_batch(out + done, rest, x, when.after(done));
        done += run + rest;
    }
    return sound;
}

//! Until the fraction wraps round, no time has to be split. Returns the outputs made.
template <class T>
int farrow<T>::evaluate_glide(T* out, int count, const signal_view<T>& x, position start,
                              double slope)
{
    const int64_t sample = start.ceil();
    const double fraction = (position{ sample } - start).to_double();
    const double room = (slope > 0 ? 1 - fraction : fraction) - tie_margin;
    count = static_cast<int>(std::min<double>(count, room / std::abs(slope)));
    if (count < loops::group || fraction < tie_margin || fraction > 1 - tie_margin)
        return 0;
    const T* input = x.read(sample + d_bank->latency + 1 - d_bank->ntaps,
                            count + d_bank->ntaps - 1, d_edge.data());
    if (!loops::drift(as_floats(out), count, as_floats(input), fraction - 0.5, slope,
                      *d_bank, floats_in<T>))
        loops::glide(as_floats(out), count, as_floats(input), fraction - 0.5, slope,
                     d_fractions.data(), *d_bank, floats_in<T>);
    return count;
}

template <class T>
void farrow<T>::evaluate_steady(T* out, int64_t count, const signal_view<T>& x,
                                position start)
{
    const int64_t sample = (start - position::from(time_tolerance)).ceil();
    double fraction = (position{ sample } - start).to_double();
    if (fraction < time_tolerance)
        fraction = 0;
    if (fraction != d_fraction) {
        d_fraction = fraction;
        std::fill(d_taps.begin(), d_taps.end(), 0);
        for (int power = d_design.order(); power >= 0; power--)
            for (int tap = 0; tap < d_bank->ntaps; tap++)
                d_taps[tap] = d_taps[tap] * fraction + d_design.coefficient(tap, power);
        d_fir.set_taps(d_taps.data());
    }
    d_fir.filter(out, count, x, sample + d_bank->latency);
}

template <class T>
bool farrow<T>::evaluate_batch(T* out, int count, const signal_view<T>& x,
                               const times& when)
{
    const loops::split_times split{ d_samples.data(), d_fractions.data(), count };
    const auto [lowest, highest, sound] =
        loops::split(split, position{ 0, when.start.fraction }.to_double(),
                     when.step.to_double(), when.delays);
    const int64_t from =
        when.start.whole + lowest + d_bank->latency + 1 - d_bank->padded_taps;
    const int64_t samples = int64_t{ highest } - lowest + 1;
    const int64_t span = samples - 1 + d_bank->padded_taps;

    if (x.misses(from, span)) {
        std::fill_n(out, count, T{});
    } else if (when.step == position{} && samples <= count * most_crowded<T> / batch) {
        const T* input = x.read(from, span + 2 * int64_t{ loops::group }, d_edge.data());
        loops::farrow_crowded(as_floats(out), as_floats(input), lowest,
                              static_cast<int>(samples), split,
                              as_floats(d_branches.data()), *d_bank, floats_in<T>);
    } else if (x.holds(from, span) || span <= static_cast<int64_t>(d_edge.size())) {
        const T* input = x.read(from, span, d_edge.data());
        loops::farrow(as_floats(out), as_floats(input), lowest, split, *d_bank,
                      floats_in<T>);
    } else { // too wide to pad with zeros in one piece
        const int half = count / 2;
        evaluate_batch(out, half, x, when);
        evaluate_batch(out + half, count - half, x, when.after(half));
    }
    return sound;
}

template class farrow<float>;
template class farrow<std::complex<float>>;

} // namespace gr::fracdelay::kernel
