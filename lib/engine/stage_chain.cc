// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/stage_chain.h"

#include "simd/flush_denormals.h"

namespace gr::fracdelay::kernel
{
namespace
{

//! Samples that a stage makes at a time, so that they stay in the L1 cache.
template <class T>
constexpr int piece = 1024 / floats_in<T>;

//! Samples past the last one needed that the Farrow filter, or a strip, may read.
constexpr int overrun = 4 * loops::group;

position halved_times(position time, size_t halvings)
{
    for (; halvings > 0; halvings--)
        time = { time.whole >> 1, time.fraction >> 1 | static_cast<uint64_t>(time.whole)
                                                           << 63 };
    return time;
}

loops::fixed_times fixed_times_of(position start, position step)
{
    const auto fixed = [](position time) {
        constexpr int bits = loops::fixed_times::fraction_bits;
        return static_cast<uint64_t>(time.whole) << bits | time.fraction >> (64 - bits);
    };
    return { fixed({ 0, start.fraction }), fixed(step) };
}

} // namespace

template <class T>
T* stage_chain<T>::memo::make_room(int64_t from, int64_t until)
{
    if (from < first || from > end) {
        first = end = from;
    } else if (until + ahead - first + loops::group + overrun >
               static_cast<int64_t>(samples.size())) {
        std::copy(address(from), address(end), address(first));
        first = from;
    }
    return address(end);
}

template <class T>
template <class Function>
const T* stage_chain<T>::memo::get(int64_t from, int64_t until, Function make)
{
    make_room(from, until);
    while (end < until)
        end += make(address(end), end);
    return address(from);
}

template <class T>
signal_view<T> stage_chain<T>::memo::padded()
{
    std::fill_n(address(end), overrun, T{});
    return { address(first), first, end + overrun };
}

template <class T>
stage_chain<T>::stage_chain(std::shared_ptr<const resampling_plan> plan,
                            position usual_step)
    : d_plan(std::move(plan)), d_halved(d_plan->halvings.size()), d_usual_step(usual_step)
{
    d_band_step = for_band(usual_step);
    if (d_plan->is_sharp()) {
        d_sharp.emplace(d_plan->main_filter, d_plan->doubles_first);
        if (d_plan->doubles_first)
            d_on_time.ahead = d_midpoints.ahead = d_sharp->block();
        else
            d_band_step = halved_times(d_band_step, 1);
    }
    if (d_band.multiply)
        d_phases = polyphase::of(d_plan, d_band_step, d_band.strip_outputs, floats_in<T>);
    int inputs = 4 * piece<T>;
    if (d_phases) {
        const band_matrix& matrix = d_phases->matrix;
        const int periods =
            (piece<T> / (loops::band_periods * matrix.outputs) + 1) * loops::band_periods;
        d_band_piece = periods * matrix.outputs;
        // A lone period shares no loads of taps, and beats the stages only near a step
        // of 1.
        const double step = 1.0 * matrix.inputs / matrix.outputs;
        d_fewest_banded = d_sharp || (step > 0.65 && step < 1.6) ? 0 : 2 * matrix.outputs;
        inputs = std::max(
            { inputs, periods * matrix.inputs + matrix.strip_inputs, d_band_piece });
    }
    int taps = d_sharp ? 0 : d_plan->main_filter.ntaps();
    for (const octave_filter& each : d_plan->halvings)
        taps = std::max(taps, each.ntaps());
    const size_t size = inputs + 2 * (taps + short_farrow::most_reach + overrun);
    for (memo& each : d_halved)
        each.samples.resize(size);
    for (memo* each : { &d_on_time, &d_midpoints })
        each->samples.resize(
            size + (d_sharp ? d_sharp->block() + d_plan->main_filter.ntaps() : 0));
    d_edge.resize(size);
    d_spare.resize(size);
}

template <class T>
void stage_chain<T>::restart()
{
    for (memo& each : d_halved)
        each.clear();
    d_midpoints.clear();
    d_on_time.clear();
}

template <class T>
void stage_chain<T>::evaluate(T* out, int64_t count, const signal_view<T>& x,
                              const times& when)
{
    const flush_denormals guard;
    if (!d_plan->doubles_first &&
        !(when.start == d_expected.start && when.step == d_expected.step)) {
        d_midpoints.clear();
        d_on_time.clear();
        d_outputs = 0;
    }
    d_expected = when.after(count);
    d_doubled_until =
        (d_expected.start - when.step + position::from(time_tolerance)).whole +
        (d_plan->farrow.reach + 1) / 2 + 2;
    d_may_band = d_phases && when.step == d_usual_step && count >= d_fewest_banded;
    // Going down, a sharp filter comes after the band.
    const bool ends_in_band = d_may_band && (!d_sharp || d_plan->doubles_first);
    for (int64_t done = 0, n = 0; done < count; done += n, d_outputs += n) {
        n = ends_in_band ? go_by_band(out + done, count - done, x, for_band(when[done]))
                         : 0;
        if (n == 0)
            n = d_plan->doubles_first
                    ? go_up(out + done, count - done, x, when[done], when.step)
                    : go_down(out + done, count - done, x, when[done], when.step);
    }
}

//! A time in the samples that the band reads.
template <class T>
position stage_chain<T>::for_band(position time) const
{
    return d_plan->is_sharp() && d_plan->doubles_first
               ? time + time
               : halved_times(time, d_halved.size());
}

//! Samples of the signal after \p level halvings.
//! \param more how many further samples must be readable, whatever they hold
template <class T>
const T* stage_chain<T>::halved(size_t level, int64_t from, int64_t until, int more,
                                const signal_view<T>& x)
{
    if (level == 0)
        return x.read(from, until - from + more, d_edge.data());
    return d_halved[level - 1].get(from, until, [&](T* out, int64_t first) {
        // Far down, a sharp filter can reach over more padding than there is signal.
        const int64_t spread = d_plan->reach_of_halvings;
        const int64_t onset = (x.first - spread) >> level;
        const int64_t silence = ((x.end + spread) >> level) + 1;
        const int64_t end = first < onset ? onset : first < silence ? silence : until;
        const auto count =
            static_cast<int>(std::min({ end, until, first + 2 * piece<T> }) - first);
        if (first < onset || first >= silence)
            std::fill_n(out, count, T{});
        else
            halve(out, count, count + overrun, level - 1, 2 * first,
                  d_plan->halvings[level - 1], x);
        return count;
    });
}

//! \param first the sample, after \p level halvings, that the first output falls on
template <class T>
void stage_chain<T>::halve(T* out, int count, int room, size_t level, int64_t first,
                           const octave_filter& filter, const signal_view<T>& x)
{
    const int reach = filter.ntaps() - 1;
    const T* in = halved(level, first - reach, first + 2 * count - 1 + reach, 1, x);
    loops::halve(as_floats(out), count, room, as_floats(in), filter.taps.data(),
                 filter.ntaps(), as_floats(d_spare.data()), floats_in<T>);
}

//! Samples \p from to \p until, both included, and the midpoints between them.
template <class T>
std::pair<const T*, const T*> stage_chain<T>::doubled(int64_t from, int64_t until,
                                                      const signal_view<T>& x)
{
    if (d_sharp) {
        d_midpoints.make_room(from, until + 1);
        const T* samples = d_on_time.get(from, until + 1, [&](T* made, int64_t first) {
            const auto n = static_cast<int>(std::min<int64_t>(
                std::max(d_doubled_until, until + 1) - first, d_sharp->block()));
            d_sharp->twice(made, d_midpoints.address(first), n, x, first);
            d_midpoints.end += n;
            return n;
        });
        return { samples, d_midpoints.address(from) };
    }
    const octave_filter& main_filter = d_plan->main_filter;
    const int pairs = main_filter.ntaps() / 2;
    const T* midpoints = d_midpoints.get(from, until, [&](T* made, int64_t first) {
        const auto n = static_cast<int>(until - first);
        const T* in = halved(0, first + 1 - pairs, until + pairs, 0, x);
        loops::symmetric_fir(as_floats(made), n, as_floats(in), main_filter.taps.data(),
                             main_filter.ntaps(), floats_in<T>);
        return n;
    });
    return { halved(0, from, until + 1, overrun, x), midpoints };
}

//! Samples \p from to before \p until of twice the rate, and then zeros.
template <class T>
const T* stage_chain<T>::interleaved(int64_t from, int64_t until, const signal_view<T>& x)
{
    const int64_t last = (until - 1) >> 1;
    const auto count = static_cast<int>(last + 1 - (from >> 1));
    const auto [samples, midpoints] = doubled(from >> 1, last, x);
    loops::interleave(as_floats(d_edge.data()), count, as_floats(samples),
                      as_floats(midpoints), floats_in<T>);
    std::fill_n(&d_edge[2 * count], overrun, T{});
    return &d_edge[from & 1];
}

//! Makes none if a change of rate has left the times off the phases.
template <class T>
int stage_chain<T>::go_by_band(T* out, int64_t most, const signal_view<T>& x,
                               position start)
{
    const auto place = d_phases->place_of(start);
    if (!place)
        return 0;
    const band_matrix& matrix = d_phases->matrix;
    // Ending with a strip, so that the next piece has whole periods.
    const int whole = d_band_piece - place->output % matrix.strip_outputs;
    const auto n = static_cast<int>(std::min<int64_t>(whole, most));
    const int64_t from =
        place->period_start + matrix.at(matrix.strip_of(place->output)).input;
    // The last strip may cover outputs that are not due, and whose inputs have not come.
    const position last = start + d_band_step * (n - 1) + position::from(time_tolerance);
    const int64_t until =
        last.whole + (d_sharp ? d_plan->farrow.reach + 1 : d_plan->reach_after_halvings) +
        1;
    const T* in = d_sharp && d_plan->doubles_first
                      ? interleaved(from, until, x)
                      : halved(d_halved.size(), from, until, overrun, x);
    // The outputs that are due weigh those inputs by zero, but zero times NaN is NaN.
    if (!d_halved.empty())
        d_halved.back().padded();
    d_band.multiply({ as_floats(out), n, place->output, as_floats(in) }, matrix);
    d_banded_outputs += n;
    return n;
}

template <class T>
int stage_chain<T>::go_up(T* out, int64_t most, const signal_view<T>& x, position start,
                          position step)
{
    // The loop may write a group too many, so the last outputs go by way of a copy.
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
    if (const position time = start + start;
        d_sharp && step + step == position{ 1 } && time.fraction == 0) {
        std::copy_n(interleaved(time.whole, time.whole + count, x), count, out);
        return count;
    }

    // Midpoint i lies between samples i and i + 1.
    const int reach = (d_plan->farrow.reach + 1) / 2;
    const auto [samples, midpoints] =
        doubled(start.whole - reach, (start + step * (count - 1)).whole + reach + 1, x);
    loops::short_farrow_up(as_floats(is_last ? d_spare.data() : out), count,
                           as_floats(samples + reach), as_floats(midpoints + reach),
                           d_plan->farrow, fixed_times_of(start, step), floats_in<T>);
    if (is_last)
        std::copy_n(d_spare.data(), count, out);
    return count;
}

template <class T>
int stage_chain<T>::go_down(T* out, int64_t most, const signal_view<T>& x, position start,
                            position step)
{
    const auto count =
        static_cast<int>(std::min<int64_t>(d_sharp ? d_sharp->block() : piece<T>, most));
    const size_t level = d_halved.size();
    start = halved_times(start, level);
    step = halved_times(step, level);
    const octave_filter& main_filter = d_plan->main_filter;
    if (!d_sharp && step == position{ 2 } && start.fraction == 0) {
        halve(out, count, count, level, start.whole, main_filter, x);
        return count;
    }

    // The Farrow filter's outputs are numbered as ours, and each has a midpoint after it.
    const int pairs = main_filter.ntaps() / 2;
    const int64_t from = d_outputs - pairs;
    const int64_t until = d_outputs + count + pairs - 1;
    const times when{ start - step * pairs, step };
    d_midpoints.make_room(from, until);
    const T* on_time = d_on_time.get(from, until, [&](T* made, int64_t first) {
        const int n = interpolate_down(made, d_midpoints.address(first), until - first, x,
                                       when.after(first - from));
        d_midpoints.end += n;
        return n;
    });
    if (d_sharp)
        d_sharp->halve(out, count, d_on_time.padded(), d_midpoints.padded(), d_outputs);
    else
        loops::symmetric_fir(as_floats(out), count, as_floats(d_midpoints.address(from)),
                             main_filter.taps.data(), main_filter.ntaps(), floats_in<T>,
                             as_floats(on_time + pairs));
    return count;
}

//! Interpolates the signal that the halvings leave, at times in its own samples.
template <class T>
int stage_chain<T>::interpolate_down(T* on_time, T* midpoints, int64_t most,
                                     const signal_view<T>& x, const times& when)
{
    const auto deal = [&](const T* both, int count) {
        loops::deal_halves(as_floats(on_time), as_floats(midpoints), count,
                           as_floats(both), floats_in<T>);
        return count;
    };
    // The band can end on a sample, whose midpoint it then makes again.
    if (const int made = d_sharp && d_may_band
                             ? go_by_band(d_spare.data(), 2 * most, x, when.start)
                             : 0)
        return deal(d_spare.data(), made / 2);

    // A piece, and the inputs that a half-band filter adds to the first.
    const auto count = static_cast<int>(std::min<int64_t>(most, piece<T> * 5 / 4));
    const int64_t first = when.start.whole;
    if (when.step == position{ 2 } && when.start.fraction == 0)
        return deal(halved(d_halved.size(), first, first + 2 * count, 0, x), count);
    const int reach = d_plan->farrow.reach;
    const T* in =
        halved(d_halved.size(), first - reach, when[count].whole + reach + 2, overrun, x);
    loops::short_farrow_down(as_floats(on_time), as_floats(midpoints), count,
                             as_floats(in + reach), d_plan->farrow,
                             fixed_times_of(when.start, when.step), floats_in<T>);
    return count;
}

template class stage_chain<float>;
template class stage_chain<std::complex<float>>;

} // namespace gr::fracdelay::kernel
