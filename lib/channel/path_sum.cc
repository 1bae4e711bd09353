// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/path_sum.h"

#include "simd/flush_denormals.h"
#include "simd/vector_loops.h"
#include <utility>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

// Costs, in taps of a filter.
constexpr double weighing = 10;
constexpr double any_fft = 64;
constexpr int longest_collapsed = 1 << 16;

//! A delay's whole samples, rounded as the Farrow kernel does, so both use the same taps.
int64_t whole_of(position delay)
{
    return (delay + position::from(time_tolerance)).whole;
}

} // namespace

template <class T>
path_sum<T>::path_sum(size_t count, const interpolator& design, double frequency)
    : d_carrier(frequency), d_delayed(piece), d_weighed(piece), d_last(count)
{
    d_engines.reserve(count);
    while (d_engines.size() < count)
        d_engines.emplace_back(design);
}

template <class T>
void path_sum<T>::evaluate(T* out, int64_t count, const signal_view<T>& x, int64_t item,
                           const path_run& path, size_t index, bool adds)
{
    const flush_denormals guard;
    for (int64_t done = 0; done < count; done += piece) {
        const auto n = static_cast<int>(std::min<int64_t>(piece, count - done));
        const path_run later = path.after(done);
        delay(n, x, item + done, later, index);
        weigh(out + done, n, later, adds);
    }
}

template <class T>
void path_sum<T>::delay(int count, const signal_view<T>& x, int64_t item,
                        const path_run& path, size_t index)
{
    d_engines[index].evaluate(
        d_delayed.data(), count, x,
        { position{ item } - path.delay, position{ 1 } - path.rate });
    if (!(path.rate == position{}))
        d_carrier.apply(d_delayed.data(), count, path.delay, path.rate);
}

template <class T>
void path_sum<T>::weigh(T* out, int count, const path_run& path, bool adds)
{
    const std::complex<double> phasor =
        path.rate == position{} ? d_carrier.phasor(path.delay) : 1;
    if constexpr (is_complex<T>) {
        if (path.gains)
            volk_32fc_x2_multiply_32fc(d_weighed.data(), d_delayed.data(), path.gains,
                                       count);
    }
    loops::weigh(as_floats(out), as_floats((path.gains ? d_weighed : d_delayed).data()),
                 count, std::complex<float>(path.gains ? phasor : phasor * path.gain),
                 std::complex<float>(phasor * path.slope), adds, floats_in<T>);
}

template <class T>
void path_sum<T>::evaluate(T* out, int64_t count, const signal_view<T>& x, int64_t item,
                           const std::vector<path_run>& paths)
{
    const bool is_collapsed = collapse(paths, count);
    const flush_denormals guard;
    const auto most = static_cast<int64_t>(is_collapsed ? d_delayed.size() : piece);
    for (int64_t done = 0; done < count; done += most) {
        const auto n = static_cast<int>(std::min(most, count - done));
        for (size_t i = 0; !is_collapsed && i < paths.size(); i++)
            evaluate(out + done, n, x, item + done, paths[i].after(done), i, i > 0);
        for (size_t i = 0; is_collapsed && i < d_parts.size(); i++) {
            if (i > 0 && !d_parts[i].is_used)
                continue;
            d_parts[i].filter.filter(d_delayed.data(), n, x,
                                     item + done - d_earliest + design().latency());
            const std::complex<float> unit = i % 2 ? std::complex(0.0F, 1.0F) : 1;
            const bool is_slope = i >= 2;
            loops::weigh(as_floats(out + done), as_floats(d_delayed.data()), n,
                         is_slope ? unit * static_cast<float>(done) : unit,
                         is_slope ? unit : 0, i > 0, floats_in<T>);
        }
    }
}

template <class T>
bool path_sum<T>::collapse(const std::vector<path_run>& paths, int64_t count)
{
    bool moves = false;
    bool changed = false;
    bool slopes = false;
    int64_t earliest = INT64_MAX;
    int64_t latest = INT64_MIN;
    for (size_t i = 0; i < paths.size(); i++) {
        const path_run& path = paths[i];
        moves |= !(path.delay == d_last[i].delay && path.rate == position{});
        changed |= path.gain != d_last[i].gain || path.slope != d_last[i].slope;
        slopes |= path.slope != 0.0;
        earliest = std::min(earliest, whole_of(path.delay));
        latest = std::max(latest, whole_of(path.delay));
    }
    d_last = paths;
    d_steady_for = moves ? 0 : d_steady_for + count;
    if (moves)
        d_taps.clear();

    const auto span = static_cast<double>(latest - earliest + design().ntaps());
    const double parts = floats_in<T> * (slopes ? 2 : 1);
    const double apart =
        static_cast<double>(d_engines.size()) * (design().ntaps() + weighing);
    d_is_stale |= changed;
    const double setting =
        changed ? 16 * parts * (apart + span) / static_cast<double>(count) : 0;
    const double together =
        parts * (weighing + (slopes ? span : std::min(span, any_fft))) + setting;
    // Collapsing pays only once the delays have held for a while, and an FFT needs runs
    // as long as its filter.
    if (span > longest_collapsed || together > apart ||
        static_cast<double>(d_steady_for) < 8 * span ||
        (static_cast<double>(count) < span && parts * span > apart)) {
        return false;
    }
    d_earliest = earliest;
    if (d_taps.empty() || (slopes && d_may_transform)) {
        place_taps(paths, static_cast<int>(span), !slopes);
        d_is_stale = true;
    }
    if (std::exchange(d_is_stale, false))
        set_parts(paths);
    return true;
}

template <class T>
void path_sum<T>::place_taps(const std::vector<path_run>& paths, int span,
                             bool may_transform)
{
    d_taps.clear();
    for (const path_run& path : paths)
        d_taps.push_back(design().taps(
            std::max((path.delay - position{ whole_of(path.delay) }).to_double(), 0.0)));
    d_sum.resize(span);
    d_may_transform = may_transform && span > any_fft;
    if (d_may_transform)
        d_delayed.resize(std::max<size_t>(8 * span, 16384));
    d_parts.clear();
    for (int i = 0; i < 4; i++)
        d_parts.push_back({ fir<T>(span, d_may_transform && i < floats_in<T>) });
}

template <class T>
void path_sum<T>::set_parts(const std::vector<path_run>& paths)
{
    for (size_t i = 0; i < d_parts.size(); i++) {
        std::fill(d_sum.begin(), d_sum.end(), 0);
        d_parts[i].is_used = false;
        for (size_t p = 0; p < paths.size(); p++) {
            const std::complex<double> value = d_carrier.phasor(paths[p].delay) *
                                               (i < 2 ? paths[p].gain : paths[p].slope);
            const double factor = i % 2 ? value.imag() : value.real();
            d_parts[i].is_used |= factor != 0;
            double* sum = &d_sum[whole_of(paths[p].delay) - d_earliest];
            for (const double tap : d_taps[p])
                *sum++ += factor * tap;
        }
        d_parts[i].filter.set_taps(d_sum.data());
    }
}

template class path_sum<float>;
template class path_sum<std::complex<float>>;

} // namespace gr::fracdelay::kernel
