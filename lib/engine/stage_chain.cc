// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/stage_chain.h"

#include "engine/polyphase.h"
#include "simd/flush_denormals.h"

namespace gr::fracdelay::kernel
{
namespace
{

//! Samples that a stage makes at a time, in the first cache.
template <class T>
constexpr int piece = 1024 / floats_in<T>;

constexpr int overrun = 3 * loops::group; // see loops::bridge()
constexpr int most_pairs = short_farrow::most_pairs;

position halved_times(position time, size_t halvings)
{
    for (; halvings > 0; halvings--)
        time = { time.whole >> 1, time.fraction >> 1 | static_cast<uint64_t>(time.whole)
                                                           << 63 };
    return time;
}

} // namespace

template <class T>
template <class Function>
const T* stage_chain<T>::memo::get(int64_t from, int64_t until, Function make)
{
    if (from < first || from > end) {
        first = end = from;
    } else if (until - first + overrun > static_cast<int64_t>(samples.size())) {
        std::copy(samples.data() + (from - first), samples.data() + (end - first),
                  samples.data());
        first = from;
    }
    for (int count = 0; end < until; end += count) {
        count = static_cast<int>(std::min<int64_t>(until - end, 2 * piece<T>));
        make(samples.data() + (end - first), end, count);
    }
    return samples.data() + (from - first);
}

template <class T>
stage_chain<T>::stage_chain(std::shared_ptr<const resampling_plan> plan,
                            position usual_step)
    : d_plan(std::move(plan)), d_halved(d_plan->halvings.size()), d_usual_step(usual_step)
{
    if (d_rows)
        d_table = polyphase(d_plan, for_bridge(usual_step), floats_in<T>);
    size_t taps = d_plan->sharp.size();
    for (const auto& each : d_plan->halvings)
        taps = std::max(taps, each.size());
    const size_t size = 4 * piece<T> + 2 * (taps + most_pairs + overrun);
    for (memo& each : d_halved)
        each.samples.resize(size);
    d_doubled.samples.resize(size);
    d_edge.resize(size);
    d_spare.resize(size);
}

template <class T>
void stage_chain<T>::restart()
{
    for (memo& each : d_halved)
        each.end = each.first;
    d_doubled.end = d_doubled.first;
}

template <class T>
void stage_chain<T>::evaluate(T* out, int64_t count, const signal_view<T>& x,
                              const times& when)
{
    const flush_denormals guard;
    if (!d_plan->goes_up() &&
        !(when.start == d_expected.start && when.step == d_expected.step)) {
        d_doubled.end = d_doubled.first;
        d_outputs = 0;
    }
    d_expected = when.after(count);
    for (int64_t done = 0; done < count; done += piece<T>) {
        const auto n = static_cast<int>(std::min<int64_t>(piece<T>, count - done));
        if (d_table && when.step == d_usual_step &&
            go_by_rows(out + done, n, x, when[done]))
            d_outputs += n;
        else if (d_plan->goes_up())
            go_up(out + done, n, x, when[done], when.step);
        else
            go_down(out + done, n, x, when[done], when.step);
    }
}

//! Samples of the signal after \p level halvings, with more that can be read after them.
template <class T>
const T* stage_chain<T>::halved(size_t level, int64_t from, int64_t until,
                                const signal_view<T>& x)
{
    if (level == 0)
        return x.read(from, until - from + overrun, d_edge.data());
    const std::vector<float>& taps = d_plan->halvings[level - 1];
    const auto reach = static_cast<int64_t>(taps.size()) - 1;
    return d_halved[level - 1].get(from, until, [&](T* out, int64_t first, int count) {
        halve(out, count,
              halved(level - 1, 2 * first - reach, 2 * (first + count) - 1 + reach, x),
              taps);
    });
}

template <class T>
void stage_chain<T>::halve(T* out, int64_t count, const T* in,
                           const std::vector<float>& taps)
{
    loops::halve(as_floats(out), static_cast<int>(count), as_floats(in), taps.data(),
                 static_cast<int>(taps.size()), as_floats(d_spare.data()), floats_in<T>);
}

//! A time in input samples, as one in the bridge's.
template <class T>
position stage_chain<T>::for_bridge(position time) const
{
    return halved_times(time, d_halved.size() + d_plan->splits());
}

//! Does nothing, and returns false, if a change of rate has left the times off the
//! table's.
template <class T>
bool stage_chain<T>::go_by_rows(T* out, int count, const signal_view<T>& x,
                                position start)
{
    // Just past each time, so that rounding puts none before its sample.
    const position margin = position::from(time_tolerance / 2);
    const position first = for_bridge(start) + margin;
    const int row = row_at(*d_table, first);
    if (row < 0)
        return false;
    const position last = for_bridge(start + d_usual_step * (count - 1)) + margin * 4;
    const int64_t from = first.whole * d_plan->spacing() + d_table->oldest;
    const int64_t until =
        last.whole * d_plan->spacing() + d_table->oldest + d_table->width;
    const T* in = halved(d_halved.size(), from, until, x);
    d_rows(as_floats(out), count, as_floats(in), row, *d_table);
    return true;
}

template <class T>
void stage_chain<T>::go_up(T* out, int count, const signal_view<T>& x, position start,
                           position step)
{
    const int reach = d_plan->bridge.reach();
    const int64_t from = start.whole - reach + 1;
    const int64_t until = (start + step * (count - 1)).whole + reach + 1;
    const auto ntaps = static_cast<int>(d_plan->sharp.size());
    // Midpoint i lies between samples i and i + 1.
    const T* midpoints = d_doubled.get(from, until, [&](T* made, int64_t first, int n) {
        const T* in = halved(0, first + 1 - ntaps / 2, first + n + ntaps / 2, x);
        loops::fir(as_floats(made), n, as_floats(in), d_plan->sharp.data(), ntaps,
                   floats_in<T>);
    });
    const T* samples = halved(0, from, until, x) + reach - 1;
    const bool is_whole = count % loops::group == 0;
    bridge(is_whole ? out : d_spare.data(), count, samples, midpoints + reach - 1, start,
           step);
    if (!is_whole)
        std::copy_n(d_spare.data(), count, out);
}

template <class T>
void stage_chain<T>::go_down(T* out, int count, const signal_view<T>& x, position start,
                             position step)
{
    const size_t level = d_halved.size();
    start = halved_times(start, level);
    step = halved_times(step, level);
    if (step == position{ 1 } && start.fraction == 0) {
        std::copy_n(halved(level, start.whole, start.whole + count, x), count, out);
        return;
    }

    // Sample 2 d_outputs of d_doubled is at the time `start`.
    const position half = halved_times(step, 1);
    const auto ahead = static_cast<int64_t>(d_plan->sharp.size()) - 1;
    const int64_t from = 2 * d_outputs - ahead;
    const int64_t length = 2 * (count + ahead) - 1;
    const position origin = start - half * ahead;
    const T* doubled =
        half == position{ 1 } && origin.fraction == 0
            ? halved(level, origin.whole, origin.whole + length, x)
            : d_doubled.get(from, from + length, [&](T* made, int64_t first, int n) {
                  bridge_halved(made, n, x, origin + half * (first - from), half);
              });
    halve(out, count, doubled, d_plan->sharp);
    d_outputs += count;
}

//! Interpolates the signal that the halvings leave, at times in its own samples.
template <class T>
void stage_chain<T>::bridge_halved(T* out, int count, const signal_view<T>& x,
                                   position start, position step)
{
    const bool splits = d_plan->splits();
    start = halved_times(start, splits);
    step = halved_times(step, splits);
    const int reach = d_plan->bridge.reach();
    const int64_t from = start.whole - reach + 1;
    const int64_t until = (start + step * (count - 1)).whole + reach + 2;
    const int each = d_plan->spacing();
    const T* samples = halved(d_halved.size(), each * from, each * until, x);
    if (!splits)
        return bridge(out, count, samples + reach - 1, nullptr, start, step);
    T* even = d_spare.data();
    T* odd = even + d_spare.size() / 2;
    loops::deal(as_floats(even), as_floats(odd), static_cast<int>(until - from),
                as_floats(samples), floats_in<T>);
    bridge(out, count, even + reach - 1, odd + reach - 1, start, step);
}

//! \param samples, midpoints those at start.whole, and half a sample after it
template <class T>
void stage_chain<T>::bridge(T* out, int count, const T* samples, const T* midpoints,
                            position start, position step)
{
    const short_farrow& filter = d_plan->bridge;
    const float* earlier[most_pairs];
    const float* later[most_pairs];
    for (int pair = 0; pair < filter.pairs; pair++) {
        const int k = midpoints ? pair / 2 : pair;
        const bool is_midpoint = midpoints && pair % 2 == 0;
        earlier[pair] = as_floats((is_midpoint ? midpoints : samples) - k);
        later[pair] = as_floats(is_midpoint ? midpoints + k : samples + k + 1);
    }
    const uint64_t fixed_step =
        static_cast<uint64_t>(step.whole) << 40 | step.fraction >> 24;
    loops::bridge(as_floats(out), count,
                  { earlier, later, filter.coefficients.data(), filter.pairs,
                    filter.branches, start.fraction >> 24, fixed_step },
                  floats_in<T>);
}

template class stage_chain<float>;
template class stage_chain<std::complex<float>>;

} // namespace gr::fracdelay::kernel
