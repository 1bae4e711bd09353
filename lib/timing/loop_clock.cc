// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/lock_detector.h"
#include "timing/timing_detectors.h"
#include <array>
#include <deque>
#include <utility>

namespace gr::fracdelay::kernel
{
namespace
{

constexpr int longest_batch = 16; // symbols between two updates of the loop

//! The mean power of the last 64 to 128 symbols. Unlike an exponential average, it
//! forgets a spike entirely.
class level_meter
{
public:
    double update(double energy, int symbols)
    {
        if (d_recent.symbols >= 64)
            d_older = std::exchange(d_recent, {});
        d_recent = { d_recent.energy + energy, d_recent.symbols + symbols };
        const double mean =
            (d_older.energy + d_recent.energy) / (d_older.symbols + d_recent.symbols);
        return std::max(mean, energy / symbols / 3); // rises at once when a burst starts
    }

private:
    struct tally {
        double energy = 0;
        int symbols = 0;
    };
    tally d_older;
    tally d_recent;
};

//! A second-order loop around any of the timing detectors.
template <class T>
class loop_clock final : public symbol_clock<T>
{
public:
    loop_clock(const clock_settings& settings, int64_t most_ahead)
        : d_settings(settings),
          d_detector(timing_detector::of(settings.kind)),
          d_inverse_gain(static_cast<float>(1 / d_detector.gain(settings.rolloff))),
          d_slicer(settings.constellation),
          d_lock(settings),
          d_period(settings.sps)
    {
        while (d_longest_batch > 1 && ahead() > most_ahead)
            d_longest_batch--;
    }

    void start(position, position expected) override
    {
        d_next = expected;
        d_period = d_settings.sps;
        d_age = 1;
        d_symbol = {};
        d_level = {};
        d_lock.start(expected.whole);
        d_slicer.forget();
        d_seeds.clear();
    }

    int64_t cursor() const override { return d_next.whole; }
    int64_t behind() const override
    {
        return d_lock.behind() + samples_in(longest_batch);
    }
    int64_t ahead() const override { return samples_in(d_longest_batch + 2) + 2; }
    double period() const override { return d_period; }
    bool locked() const override { return d_lock.locked(); }

    void seed(position time, std::optional<double> period) override
    {
        d_seeds.push_back({ time, period });
    }

    bool retune(const clock_settings& now) override
    {
        d_settings.loop_bw = now.loop_bw;
        d_settings.damping = now.damping;
        return true;
    }

    void advance(farrow<T>& engine, const signal_view<T>& x, symbol_queue& out) override
    {
        // A narrow loop would take ages to pull in, so it starts wide and then narrows.
        const bool is_searching = !d_settings.loop_bw && !locked();
        if (is_searching)
            d_age = std::min(d_age, 4 / clock_settings::usual_loop);
        const double loop_bw =
            std::max(d_settings.bandwidth(), std::min(0.015, 4 / d_age));
        // Symbols in a batch share a period, so the engine can work on them side by side.
        const int batch =
            std::clamp(static_cast<int>(0.08 / loop_bw), 1, d_longest_batch);
        const int count = obey_seeds(batch);

        const int64_t points = d_detector.needs_quarters ? 4 : 2;
        engine.evaluate(d_samples.data(), points * count + 1, x,
                        { d_next - position::from(d_period / 2),
                          position::from(d_period / static_cast<double>(points)) });
        const bool was_locked = locked();
        d_lock.update(x, d_next, d_period);
        const double error = detect(count, points);
        d_age = was_locked && !locked() ? 1 : d_age + count;
        out.push(d_next, d_period, count, d_period, d_errors.data(), false, locked());

        // The gains of a loop that updates once a batch, for this noise bandwidth.
        const double damping = d_settings.damping;
        const double theta = loop_bw * batch / (damping + 0.25 / damping);
        const double gain = 4 * theta / (1 + 2 * damping * theta + theta * theta) / batch;
        const double nudge = std::clamp(gain * damping * error, -0.25, 0.25);
        d_next = d_next + position::from((count + nudge) * d_period);
        set_period(d_period * (1 + gain * theta * error / batch));
    }

private:
    struct hint {
        position time;
        std::optional<double> period;
    };

    int64_t samples_in(double symbols) const
    {
        return std::llround(symbols * d_settings.sps * (1 + d_settings.max_deviation)) +
               1;
    }

    void set_period(double period)
    {
        const double most = d_settings.sps * d_settings.max_deviation;
        d_period = std::clamp(period, d_settings.sps - most, d_settings.sps + most);
    }

    //! Moves the next symbol onto a nearby seed. Returns \p batch, shortened if need be
    //! to end before the following seed.
    int obey_seeds(int batch)
    {
        // A seed is up to a sample from its tag, and moves the symbol that gets the tag.
        const double claim = std::min(d_period / 2 + 1, d_period);
        double move = 0;
        for (; !d_seeds.empty(); d_seeds.pop_front()) {
            const double distance = (d_seeds.front().time - d_next).to_double();
            if (distance > claim) {
                batch = static_cast<int>(
                    std::min<double>(std::ceil((distance - claim) / d_period), batch));
                break;
            }
            set_period(d_seeds.front().period.value_or(d_period));
            move = distance > 0 ? distance : std::remainder(distance, d_period);
        }
        d_next = d_next + position::from(move);
        return batch;
    }

    //! Fills d_errors, in symbols, and returns their sum.
    double detect(int count, int64_t points)
    {
        double centres = 0;
        for (int i = 0; i < count; i++)
            centres +=
                std::norm(std::complex<double>(d_samples[i * points + points / 2]));
        if (!(centres < 1e70 && centres > 1e-70)) { // silence or NaN: coast
            d_errors.fill(0);
            d_symbol = {};
            return 0;
        }

        const auto scale =
            static_cast<float>(1 / std::sqrt(d_level.update(centres, count)));
        double sum = 0;
        for (int i = 0; i < count; i++) {
            const T* at = &d_samples[i * points];
            symbol_samples& s = d_symbol;
            s.previous = s.centre;
            s.previous_decision = s.decision;
            s.before = scale * at[0];
            s.centre = scale * at[points / 2];
            if (d_detector.needs_quarters) {
                s.early = scale * at[1];
                s.late = scale * at[3];
                s.after = scale * at[4];
            }
            if (d_detector.needs_decisions)
                s.decision = d_slicer.decide(s.centre);
            const float error = d_inverse_gain * d_detector.error(s);
            d_errors[i] = std::abs(error) < 100 ? error : 0; // far past any self-noise
            sum += d_errors[i];
        }
        return sum;
    }

    clock_settings d_settings;
    timing_detector d_detector;
    float d_inverse_gain;
    slicer d_slicer;
    level_meter d_level;
    lock_detector<T> d_lock;
    std::deque<hint> d_seeds;
    int d_longest_batch = longest_batch;

    position d_next; // the next symbol
    double d_period;
    double d_age = 1; // symbols since the start, or since lock was lost
    symbol_samples d_symbol{};
    std::array<T, 4 * longest_batch + 1> d_samples{};
    std::array<float, longest_batch> d_errors{};
};

} // namespace

template <class T>
std::unique_ptr<symbol_clock<T>> make_loop_clock(const clock_settings& settings,
                                                 int64_t most_ahead)
{
    return std::make_unique<loop_clock<T>>(settings, most_ahead);
}

template std::unique_ptr<symbol_clock<float>> make_loop_clock(const clock_settings&,
                                                              int64_t);
template std::unique_ptr<symbol_clock<std::complex<float>>>
make_loop_clock(const clock_settings&, int64_t);

} // namespace gr::fracdelay::kernel
