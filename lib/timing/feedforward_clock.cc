// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/maths.h"
#include "timing/symbol_clock.h"
#include "timing/timing_line.h"
#include "timing/timing_smoother.h"
#include <utility>

namespace gr::fracdelay::kernel
{
namespace
{

constexpr double nearly_half = 0.4; // cycles

//! The lock is reported once a batch.
constexpr int knots_in_batch = 16;

//! Symbols lie where the smoothed phase of the timing line crosses whole cycles.
template <class T>
class feedforward_clock final : public symbol_clock<T>
{
public:
    feedforward_clock(const clock_settings& settings, int64_t most_ahead)
        : d_line(settings, most_ahead),
          d_spacing(d_line.spacing()),
          d_turns(d_line.cycles_per_symbol()),
          d_nominal(d_line.cycles_apart(settings.sps)),
          d_half(std::max<int>(
              8, std::lround(3 / settings.bandwidth() * d_turns / d_nominal))),
          d_smoother({ d_half, (most_ahead - d_line.reach()) / d_spacing,
                       d_nominal * settings.rate_deviation(), d_line.variance(),
                       d_line.level_looks(), d_nominal })
    {
    }

    void start(position earliest, position) override
    {
        d_line.start();
        d_smoother.start();
        d_knots = d_knots_end;
        d_start = d_cursor = earliest.whole;
        d_frequency = 0;
        d_locked = false;
    }

    int64_t cursor() const override { return d_cursor - d_spacing; }
    int64_t behind() const override { return d_line.reach(); }
    int64_t ahead() const override
    {
        return d_smoother.ahead() * d_spacing + d_line.reach();
    }
    double period() const override
    {
        return d_turns * static_cast<double>(d_spacing) / (d_nominal + d_frequency);
    }
    bool locked() const override { return d_locked; }

    void advance(farrow<T>&, const signal_view<T>& x, symbol_queue& out) override
    {
        const auto measure = [&](line_reading* readings, int64_t first, int64_t count) {
            const int64_t centre = d_start + first * d_spacing;
            count = std::clamp<int64_t>((x.end - centre) / d_spacing + 1, 0, count);
            d_line.measure(readings, count, x, centre);
            const std::complex<double> back = turn(-d_nominal);
            std::complex<double> undo = turn(-d_nominal * static_cast<double>(first));
            for (int64_t i = 0; i < count; i++, undo *= back) {
                readings[i].line *= gr_complex(undo);
                readings[i].middle *= gr_complex(undo);
                readings[i].product *= gr_complex(undo);
            }
            return count;
        };
        if (d_knots == d_knots_end) {
            const auto& all = d_smoother.step(std::ref(measure));
            d_knots = all.data();
            d_knots_end = d_knots + all.size();
        }
        const auto count =
            static_cast<int>(std::min<int64_t>(d_knots_end - d_knots, knots_in_batch));
        const timing_smoother::knot* knots = std::exchange(d_knots, d_knots + count);
        // A long window's clock is straight enough to be taken at every eighth knot.
        const bool is_straight = d_half >= 100 && d_cursor > d_start && d_was_smooth &&
                                 std::all_of(knots, knots + count, [this](auto& each) {
                                     return each.is_smooth && locks_at(each) == d_locked;
                                 });
        d_was_smooth = knots[count - 1].is_smooth;
        for (int i = -1; i < count - 1;) {
            const int stride = is_straight ? std::min(8, count - 1 - i) : 1;
            i += stride;
            const double phase = std::arg(knots[i].phasor) / (2 * pi);
            if (d_cursor < x.end)
                d_locked = locks_at(knots[i]);
            if (d_cursor == d_start)
                d_symbols = phase / d_turns - std::ceil(phase / d_turns);
            else
                push_symbols(phase, knots[i].frequency, stride, out);
            d_phase = phase;
            d_cursor += stride * d_spacing;
        }
    }

private:
    bool locks_at(const timing_smoother::knot& knot) const
    {
        return knot.evidence > (d_locked ? to_stay_locked : to_lock);
    }

    //! Queues the symbols between the last knot and this one, which is \p stride later.
    void push_symbols(double phase, double frequency, int stride, symbol_queue& out)
    {
        // The phase is known only within a cycle: take the nearest to the expected.
        d_frequency = frequency;
        const double lead = phase - d_phase - stride * frequency;
        double surprise = lead - std::floor(lead + 0.5);
        // Sliced bits near 2 samples each keep to exactly 2, and then step by half a
        // cycle. Nothing shows which way, so the step goes towards the nominal rate.
        if (std::abs(surprise) > nearly_half && surprise * frequency > 0)
            surprise -= std::copysign(1, surprise);
        const double symbols = (stride * (d_nominal + frequency) + surprise) / d_turns;
        const auto count = static_cast<int>(std::ceil(d_symbols + symbols));
        const double spacing = static_cast<double>(stride * d_spacing) / symbols;
        const auto error = static_cast<float>(-surprise / d_turns);
        out.push(position{ cursor() } + position::from(-d_symbols * spacing), spacing,
                 count, period(), &error, true, d_locked);
        d_symbols += symbols - count;
    }

    timing_line<T> d_line;
    int64_t d_spacing; // samples between readings, and between knots
    int d_turns;       // cycles of the timing line in a symbol
    double d_nominal;  // the line's cycles from knot to knot
    int d_half;        // of the longest window, in knots
    timing_smoother d_smoother;
    const timing_smoother::knot* d_knots = nullptr; // the knots not yet used
    const timing_smoother::knot* d_knots_end = nullptr;
    bool d_was_smooth = false;
    int64_t d_start = 0;  // the first knot's sample
    int64_t d_cursor = 0; // the next knot's sample
    double d_phase = 0;   // of the last knot
    double d_frequency = 0;
    // The symbol phase at the last knot, from -1 to 0. The next symbol lies at 0.
    double d_symbols = 0;
    bool d_locked = false;
};

} // namespace

template <class T>
std::unique_ptr<symbol_clock<T>> make_feedforward_clock(const clock_settings& settings,
                                                        int64_t most_ahead)
{
    return std::make_unique<feedforward_clock<T>>(settings, most_ahead);
}

template std::unique_ptr<symbol_clock<float>>
make_feedforward_clock(const clock_settings&, int64_t);
template std::unique_ptr<symbol_clock<std::complex<float>>>
make_feedforward_clock(const clock_settings&, int64_t);

} // namespace gr::fracdelay::kernel
