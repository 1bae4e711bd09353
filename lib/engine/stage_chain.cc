// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/stage_chain.h"

#include "simd/flush_denormals.h"

namespace gr::fracdelay::kernel
{
namespace
{

//! Samples that a stage makes at a time, in the first cache.
template <class T>
constexpr int piece = 1024 / floats_in<T>;

//! Samples past the last one needed that loops::bridge(), or a strip, may read.
constexpr int overrun = 4 * loops::group;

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
    if (d_band.multiply)
        d_phases = polyphase::of(d_plan, halved_times(usual_step, d_halved.size()),
                                 d_band.strip_outputs, floats_in<T>);
    int inputs = 4 * piece<T>;
    if (d_phases) {
        const band_matrix& matrix = d_phases->matrix;
        const int periods =
            (piece<T> / (loops::band_periods * matrix.outputs) + 1) * loops::band_periods;
        d_band_piece = periods * matrix.outputs;
        // One period alone goes at half speed, which beats the stages only near a ratio
        // of 1.
        const double step = 1.0 * matrix.inputs / matrix.outputs;
        d_fewest_banded = step > 0.65 && step < 1.6 ? 0 : 2 * matrix.outputs;
        inputs = std::max(inputs, periods * matrix.inputs + matrix.strip_inputs);
    }
    int taps = d_plan->sharp.ntaps();
    for (const half_band& each : d_plan->halvings)
        taps = std::max(taps, each.ntaps());
    const size_t size = inputs + 2 * (taps + short_farrow::most_reach + overrun);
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
    if (!d_plan->doubles_first &&
        !(when.start == d_expected.start && when.step == d_expected.step)) {
        d_doubled.end = d_doubled.first;
        d_outputs = 0;
    }
    d_expected = when.after(count);
    const bool may_band =
        d_phases && when.step == d_usual_step && count >= d_fewest_banded;
    for (int64_t done = 0, n = 0; done < count; done += n, d_outputs += n) {
        n = may_band ? go_by_band(out + done, count - done, x, when[done]) : 0;
        if (n == 0)
            n = d_plan->doubles_first
                    ? go_up(out + done, count - done, x, when[done], when.step)
                    : go_down(out + done, count - done, x, when[done], when.step);
    }
}

//! Samples of the signal after \p level halvings, with more that can be read after them.
template <class T>
const T* stage_chain<T>::halved(size_t level, int64_t from, int64_t until,
                                const signal_view<T>& x)
{
    if (level == 0)
        return x.read(from, until - from + overrun, d_edge.data());
    const half_band& filter = d_plan->halvings[level - 1];
    const int reach = filter.ntaps() - 1;
    return d_halved[level - 1].get(from, until, [&](T* out, int64_t first, int count) {
        halve(out, count,
              halved(level - 1, 2 * first - reach, 2 * (first + count) - 1 + reach, x),
              filter);
    });
}

template <class T>
void stage_chain<T>::halve(T* out, int64_t count, const T* in, const half_band& filter)
{
    loops::halve(as_floats(out), static_cast<int>(count), as_floats(in),
                 filter.taps.data(), filter.ntaps(), as_floats(d_spare.data()),
                 floats_in<T>);
}

//! Makes none if a change of rate has left the times off the phases.
template <class T>
int stage_chain<T>::go_by_band(T* out, int64_t most, const signal_view<T>& x,
                               position start)
{
    const auto place = d_phases->place_of(halved_times(start, d_halved.size()));
    if (!place)
        return 0;
    const band_matrix& matrix = d_phases->matrix;
    // Ending with a strip, so that the next piece has whole periods.
    const int whole = d_band_piece - place->output % matrix.strip_outputs;
    const auto n = static_cast<int>(std::min<int64_t>(whole, most));
    const int64_t from =
        place->period_start + matrix.at(matrix.strip_of(place->output)).input;
    // The last strip may go on to outputs that are not due, whose samples are yet to
    // come.
    const position last = halved_times(start + d_usual_step * (n - 1), d_halved.size());
    const int64_t until = (last + position::from(time_tolerance)).whole +
                          d_plan->reach_after_halvings() + 1;
    const T* in = halved(d_halved.size(), from, until, x);
    // That strip multiplies what follows by zero, which would not rid it of an old NaN.
    if (memo* held = d_halved.empty() ? nullptr : &d_halved.back())
        std::fill_n(held->samples.data() + (held->end - held->first), overrun, T{});
    d_band.multiply({ as_floats(out), n, place->output, as_floats(in) }, matrix);
    d_banded_outputs += n;
    return n;
}

template <class T>
int stage_chain<T>::go_up(T* out, int64_t most, const signal_view<T>& x, position start,
                          position step)
{
    // The bridge may write a group too many, so the last outputs go by way of a copy.
    const double piece_of_input = piece<T> / std::max(step.to_double(), 1.0 / 16);
    const bool is_last = most <= piece<T> + 2 * loops::group;
    const auto count = static_cast<int>(
        is_last ? most
                : std::min<int64_t>(most - loops::group, std::lrint(piece_of_input)) /
                      loops::group * loops::group);
    if (step == position{ 1 } && start.fraction == 0) {
        x.copy(start.whole, count, out);
        return count;
    }

    // Midpoint i lies between samples i and i + 1.
    const int reach = (d_plan->bridge.reach + 1) / 2;
    const int64_t from = start.whole - reach;
    const int64_t until = (start + step * (count - 1)).whole + reach + 1;
    const half_band& sharp = d_plan->sharp;
    const int pairs = sharp.ntaps() / 2;
    const T* midpoints = d_doubled.get(from, until, [&](T* made, int64_t first, int n) {
        const T* in = halved(0, first + 1 - pairs, first + n + pairs, x);
        loops::fir(as_floats(made), n, as_floats(in), sharp.taps.data(), sharp.ntaps(),
                   floats_in<T>);
    });
    const T* samples = halved(0, from, until + 1, x);
    bridge(is_last ? d_spare.data() : out, count, samples, midpoints, 2 * reach,
           { 0, start.fraction }, step);
    if (is_last)
        std::copy_n(d_spare.data(), count, out);
    return count;
}

template <class T>
int stage_chain<T>::go_down(T* out, int64_t most, const signal_view<T>& x, position start,
                            position step)
{
    const auto count = static_cast<int>(std::min<int64_t>(piece<T>, most));
    const size_t level = d_halved.size();
    start = halved_times(start, level);
    step = halved_times(step, level);

    // Sample 2 d_outputs of d_doubled is at the time `start`.
    const position half = halved_times(step, 1);
    const int64_t ahead = d_plan->sharp.ntaps() - 1;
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
    return count;
}

//! Interpolates the signal that the halvings leave, at times in its own samples.
template <class T>
void stage_chain<T>::bridge_halved(T* out, int count, const signal_view<T>& x,
                                   position start, position step)
{
    const int reach = d_plan->bridge.reach;
    const int64_t from = start.whole - reach;
    const int64_t until = (start + step * (count - 1)).whole + reach + 2;
    const T* samples = halved(d_halved.size(), from, until, x);
    T* even = d_spare.data();
    T* odd = even + d_spare.size() / 2;
    loops::deal(as_floats(even), as_floats(odd), static_cast<int>(until - from + 1) / 2,
                as_floats(samples), floats_in<T>);
    bridge(out, count, even, odd, reach, halved_times({ 0, start.fraction }, 1),
           halved_times(step, 1));
}

//! \param first the sample that time 0 falls on, counting the even and the odd together
//! \param start, step in pairs of samples
template <class T>
void stage_chain<T>::bridge(T* out, int count, const T* even, const T* odd, int first,
                            position start, position step)
{
    const short_farrow& filter = d_plan->bridge;
    const float* samples[2 * short_farrow::most_reach + 2];
    for (int i = 0, n = first - filter.reach; i < 2 * filter.reach + 2; i++, n++)
        samples[i] = as_floats((n % 2 ? odd : even) + n / 2);
    const auto fixed = [](position time) {
        constexpr int bits = loops::bridge_job::fraction_bits;
        return static_cast<uint64_t>(time.whole) << bits | time.fraction >> (64 - bits);
    };
    loops::bridge(as_floats(out), count,
                  { &filter, samples + filter.reach, fixed(start), fixed(step) },
                  floats_in<T>);
}

template class stage_chain<float>;
template class stage_chain<std::complex<float>>;

} // namespace gr::fracdelay::kernel
