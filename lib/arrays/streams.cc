// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/streams.h>

#include "engine/resampler.h"
#include "engine/trajectory.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/delay_line.h>

namespace gr::fracdelay::arrays
{

using kernel::position;

//! A delay is a resampler from 1 to 1, whose times start elsewhere.
template <class T>
struct stream<T>::state {
    state(kernel::resampler<T> made, int64_t reach, double delay, double least_delay)
        : filter(std::move(made)),
          lateness(position::from(delay)),
          behind(reach + kernel::loops::group + std::max<int64_t>(lateness.ceil(), 0)),
          ahead(std::max<int64_t>(
              filter.latency() + 1 - position::from(least_delay).whole, 0)),
          line(behind + ahead + 2 * filter.step().ceil())
    {
    }

    //! The outputs whose time, but for the delay, is before input \p end.
    int64_t count_before(int64_t end) const
    {
        return kernel::times{ next, filter.step() }.first_reaching({ end },
                                                                   kernel::forever);
    }

    int64_t write(T* out, int64_t end)
    {
        const int64_t count = count_before(end);
        filter.evaluate(out, count, line.view(), { next - lateness, filter.step() });
        next = next + filter.step() * count;
        return count;
    }

    kernel::resampler<T> filter;
    position lateness;
    int64_t behind;
    int64_t ahead;
    kernel::delay_line<T> line;
    position next;
};

template <class T>
stream<T>::stream(std::unique_ptr<state> made) : d_state(std::move(made))
{
}
template <class T>
stream<T>::stream(stream&&) noexcept = default;
template <class T>
stream<T>& stream<T>::operator=(stream&&) noexcept = default;
template <class T>
stream<T>::~stream() = default;

template <class T>
int64_t stream<T>::room_for(int64_t count) const
{
    return d_state->count_before(d_state->line.view().end + count -
                                 (count > 0 ? d_state->ahead : 0));
}

template <class T>
int64_t stream<T>::process(T* out, const T* x, int64_t count)
{
    state& s = *d_state;
    int64_t written = 0;
    for (int64_t taken = 0; taken < count;) {
        // In pieces that stay in the cache.
        taken += s.line.append(x + taken, std::min<int64_t>(count - taken, 8192),
                               s.next.whole - s.behind);
        written += s.write(out + written, s.line.view().end - s.ahead);
    }
    return written;
}

template <class T>
int64_t stream<T>::flush(T* out)
{
    const int64_t written = d_state->write(out, d_state->line.view().end);
    d_state->line.clear();
    d_state->filter.restart();
    d_state->next = {};
    return written;
}

template <class T>
resample_stream<T>::resample_stream(double in_rate, double out_rate, double bandwidth,
                                    double error_db,
                                    const std::optional<interpolator>& design)
    : stream<T>([&] {
          kernel::resampler<T> filter({ in_rate, out_rate }, bandwidth, error_db, design);
          const int64_t reach = filter.latency() + 2;
          return std::make_unique<typename stream<T>::state>(std::move(filter), reach, 0,
                                                             0);
      }())
{
}

template <class T>
delay_stream<T>::delay_stream(double delay, const interpolator& design,
                              std::optional<double> least_delay)
    : stream<T>(std::make_unique<typename stream<T>::state>(
          kernel::resampler<T>({ 1, 1 }, 0.8, -80, design), design.ntaps(),
          require_range("delay", delay, -limits::delay_range, limits::delay_range),
          require_range("least_delay", std::min(least_delay.value_or(delay), delay),
                        -limits::delay_range, limits::delay_range)))
{
}

template class stream<float>;
template class stream<std::complex<float>>;
template struct resample_stream<float>;
template struct resample_stream<std::complex<float>>;
template struct delay_stream<float>;
template struct delay_stream<std::complex<float>>;

} // namespace gr::fracdelay::arrays
