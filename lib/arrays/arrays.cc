// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/arrays.h>

#include "alignment/delay_meter.h"
#include "arrays/array_driver.h"
#include "arrays/given_delays.h"
#include "arrays/last_built.h"
#include "stream/delay_processor.h"
#include "stream/resampler_processor.h"

namespace gr::fracdelay::arrays
{
namespace
{

using kernel::last_built;

template <class T, class Kernel>
struct steady_delay : array_driver<streaming::delay_processor<T, Kernel>> {
    template <class Design>
    explicit steady_delay(const Design& design, double carrier = 0)
        : steady_delay::array_driver(
              streaming::delay_settings{
                  0, { -longest_delay, longest_delay }, false, carrier },
              design)
    {
    }

    void operator()(T* out, const T* x, int64_t count, double delay)
    {
        this->schedule({ checked_delay("delay", delay) }, 0);
        this->transform(out, x, count);
    }
};

template <class T>
auto& resampler_for(const streaming::resampler_settings& settings)
{
    return last_built<array_driver<streaming::resampler_processor<T>>>(settings);
}

} // namespace

template <class T>
void delay(T* out, const T* x, int64_t count, double delay, const interpolator& design,
           double carrier)
{
    last_built<steady_delay<T, kernel::farrow<T>>>(design, carrier)(out, x, count, delay);
}

template <class T, class Real>
void delay(T* out, const T* x, int64_t count, const Real* delays,
           const interpolator& design, double carrier)
{
    auto& driver = last_built<array_driver<given_delays<T, Real>>>(design);
    driver.processor.delays = delays;
    driver.processor.carrier = kernel::carrier<T>(carrier);
    driver.transform(out, x, count);
    for (int64_t i = driver.processor.first_suspect; i < count; i++)
        if (!(std::abs(delays[i]) <= longest_delay))
            checked_delay(fmt::format("delay[{}]", i), delays[i]);
}

// The kernel takes delays from a start, within 2^26. So each batch starts at its first
// time.
template <class T>
void sample_at(T* out, const T* x, int64_t count, const double* times, int64_t ntimes,
               const interpolator& design)
{
    auto& filter = last_built<kernel::farrow<T>>(design);
    const double first = -design.ntaps() - 1; // only zeros are read from here on out
    const double last = static_cast<double>(count) - first;
    std::array<double, 512> delays{}; // about as many as a core can prefetch
    for (int64_t done = 0, n = 0; done < ntimes; done += n) {
        const double* batch = times + done;
        n = std::min<int64_t>(delays.size(), ntimes - done);
        const double start = std::floor(std::fmin(std::fmax(batch[0], first), last));
        const double low = std::max(first, start - longest_delay);
        const double high = std::min(last, start + longest_delay);
        for (int64_t i =
                 kernel::loops::delays_until(delays.data(), batch, n, start, low, high);
             i < n; i++) {
            if (!std::isfinite(batch[i]))
                refuse(fmt::format("times[{}]", done + i), batch[i], "finite");
            delays[i] = start - std::clamp(batch[i], first, last);
            if (std::abs(delays[i]) > longest_delay)
                n = i;
        }
        filter.evaluate(out + done, n, { x, 0, count },
                        { { static_cast<int64_t>(start) }, {}, delays.data() });
    }
}

template <class T>
void sinc_delay(T* out, const T* x, int64_t count, double delay, int ntaps)
{
    last_built<steady_delay<T, kernel::sinc<T>>>(ntaps)(out, x, count, delay);
}

int64_t resampled_count(int64_t count, double in_rate, double out_rate)
{
    const kernel::times when{ {}, kernel::rates{ in_rate, out_rate }.checked().step() };
    return when.first_reaching({ count }, kernel::forever);
}

template <class T>
void resample(T* out, const T* x, int64_t count, double in_rate, double out_rate,
              double bandwidth, double error_db,
              const std::optional<interpolator>& design, double stopband)
{
    resample_within<T>(out, { x, 0, count }, count, in_rate, out_rate, bandwidth,
                       error_db, design, stopband);
}

template <class T>
void resample_within(T* out, const kernel::signal_view<T>& x, int64_t count,
                     double in_rate, double out_rate, double bandwidth, double error_db,
                     const std::optional<interpolator>& design, double stopband)
{
    auto& driver = resampler_for<T>(
        { { in_rate, out_rate }, { bandwidth, error_db, stopband }, design });
    driver.borrow(x, count);
    driver.fill(out);
}

template <class T>
int64_t resampling_reach(double in_rate, double out_rate, double bandwidth,
                         double error_db, const std::optional<interpolator>& design,
                         double stopband)
{
    return resampler_for<T>(
               { { in_rate, out_rate }, { bandwidth, error_db, stopband }, design })
        .processor.reads()
        .ahead;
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
        return meter.measure(x).settled().estimate();
    };
    if (longer <= 1 << 17)
        return measure(
            last_built<kernel::delay_meter<T>>(reference_count, count, lag, max_freq));
    // A meter this large is not cached.
    kernel::delay_meter<T> meter(reference_count, count, lag, max_freq);
    return measure(meter);
}

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type
#define FRACDELAY_INSTANTIATE(T)                                                         \
    template delay_estimate estimate_delay(const T*, int64_t, const T*, int64_t,         \
                                           std::optional<int64_t>, double);              \
    template void delay(T*, const T*, int64_t, double, const interpolator&, double);     \
    template void delay(T*, const T*, int64_t, const double*, const interpolator&,       \
                        double);                                                         \
    template void delay(T*, const T*, int64_t, const float*, const interpolator&,        \
                        double);                                                         \
    template void sample_at(T*, const T*, int64_t, const double*, int64_t,               \
                            const interpolator&);                                        \
    template void sinc_delay(T*, const T*, int64_t, double, int);                        \
    template void resample_within(T*, const kernel::signal_view<T>&, int64_t, double,    \
                                  double, double, double,                                \
                                  const std::optional<interpolator>&, double);           \
    template int64_t resampling_reach<T>(double, double, double, double,                 \
                                         const std::optional<interpolator>&, double);    \
    template void resample(T*, const T*, int64_t, double, double, double, double,        \
                           const std::optional<interpolator>&, double)
// NOLINTEND(bugprone-macro-parentheses)
FRACDELAY_INSTANTIATE(float);
FRACDELAY_INSTANTIATE(std::complex<float>);

} // namespace gr::fracdelay::arrays
