// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/arrays.h>

#include "alignment/delay_meter.h"
#include "arrays/last_built.h"
#include "design/require.h"
#include "engine/resampler.h"
#include "engine/trajectory.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <gnuradio/fracdelay/sinc_kernel.h>
#include <volk/volk.h>

namespace gr::fracdelay::arrays
{
namespace
{

using kernel::last_built;
using kernel::position;

constexpr double longest = limits::delay_range;

kernel::times delayed_by(double delay)
{
    return { position::from(-require_range("delay", delay, -longest, longest)) };
}

} // namespace

template <class T>
void delay(T* out, const T* x, int64_t count, double delay, const interpolator& design)
{
    last_built<kernel::farrow<T>>(design).evaluate(out, count, { x, 0, count },
                                                   delayed_by(delay));
}

template <class T, class Real>
void delay(T* out, const T* x, int64_t count, const Real* delays,
           const interpolator& design)
{
    auto& engine = last_built<kernel::farrow<T>>(design);
    constexpr int64_t piece = 1024;
    [[maybe_unused]] alignas(64) double widened[piece];
    for (int64_t done = 0; done < count; done += piece) {
        const int64_t n = std::min(piece, count - done);
        const double* values = widened;
        if constexpr (std::is_same_v<Real, float>)
            volk_32f_convert_64f(widened, delays + done, n);
        else
            values = delays + done;
        if (engine.evaluate(out + done, n, { x, 0, count }, { { done }, { 1 }, values }))
            continue;
        for (int64_t i = 0; i < n; i++)
            require_range(fmt::format("delay[{}]", done + i), values[i], -longest,
                          longest);
    }
}

template <class T>
void sinc_delay(T* out, const T* x, int64_t count, double delay, int ntaps)
{
    last_built<kernel::sinc<T>>(ntaps).evaluate(out, count, { x, 0, count },
                                                delayed_by(delay));
}

int64_t resampled_count(int64_t count, double in_rate, double out_rate)
{
    const kernel::times when{ {}, kernel::rates{ in_rate, out_rate }.checked().step() };
    return when.first_reaching({ count }, kernel::forever);
}

template <class T>
void resample(T* out, const T* x, int64_t count, double in_rate, double out_rate,
              double bandwidth, double error_db,
              const std::optional<interpolator>& design)
{
    auto& resampler = last_built<kernel::resampler<T>>(kernel::rates{ in_rate, out_rate },
                                                       bandwidth, error_db, design);
    resampler.restart();
    resampler.evaluate(out, resampled_count(count, in_rate, out_rate), { x, 0, count },
                       { {}, resampler.step() });
}

template <class T>
delay_estimate estimate_delay(const T* reference, int64_t reference_count, const T* x,
                              int64_t count, std::optional<int64_t> max_lag,
                              double max_freq)
{
    const int64_t lag =
        require_range("max_lag", max_lag.value_or(limits::window), 0, limits::window);
    const int64_t longer = require_range("the length of each array",
                                         std::max(reference_count, count), 0, 1 << 30);
    kernel::checked_max_freq(max_freq, kernel::is_complex<T>);
    if (reference_count == 0 || count == 0)
        return {};
    const auto measure = [&](kernel::delay_meter<T>& meter) {
        meter.set_reference(reference);
        return meter.measure(x).estimate();
    };
    if (longer <= 1 << 17)
        return measure(
            last_built<kernel::delay_meter<T>>(reference_count, count, lag, max_freq));
    kernel::delay_meter<T> meter(reference_count, count, lag,
                                 max_freq); // too large to keep
    return measure(meter);
}

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type
#define FRACDELAY_INSTANTIATE(T)                                                         \
    template delay_estimate estimate_delay(const T*, int64_t, const T*, int64_t,         \
                                           std::optional<int64_t>, double);              \
    template void delay(T*, const T*, int64_t, double, const interpolator&);             \
    template void delay(T*, const T*, int64_t, const double*, const interpolator&);      \
    template void delay(T*, const T*, int64_t, const float*, const interpolator&);       \
    template void sinc_delay(T*, const T*, int64_t, double, int);                        \
    template void resample(T*, const T*, int64_t, double, double, double, double,        \
                           const std::optional<interpolator>&)
// NOLINTEND(bugprone-macro-parentheses)
FRACDELAY_INSTANTIATE(float);
FRACDELAY_INSTANTIATE(std::complex<float>);

} // namespace gr::fracdelay::arrays
