// SPDX-License-Identifier: GPL-3.0-or-later
#include "clocks/observed_clock.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace gr::fracdelay::clocks
{
namespace
{

//! Seconds of polls that give the rate. A warming crystal moves a few ppm in that time.
constexpr double rate_window = 60;
constexpr auto most_tops = static_cast<size_t>(rate_window / observed_clock::epoch);

//! Seconds of polls that give the phase. A lost sample shows after so long.
constexpr double phase_window = 3;

//! Groups into which the window is cut. A longer group has a better highest poll, but is
//! likelier to hold a step.
constexpr size_t most_groups = 16;

//! Seconds. No device loses so little, so a smaller change is taken for jitter.
constexpr double smallest_step = 2e-4;

//! A step stands so far above the median change. Lateness has a long tail: at 5, false
//! steps put a simulated PortAudio sink's rate over 5 ppm out in 1 run of 20.
constexpr double step_over_jitter = 8;

//! Seconds. A long chunk passes through the scheduler's buffers in no more than this.
constexpr double piece_time = 0.03;

constexpr double least_dip = 1e-3; // seconds; polls are about so far apart

//! A rate that is known no better than this is drawn towards the nominal one.
constexpr double likely_rate_error = 5e-3;
constexpr double most_rate_error = 0.03;

//! A few values, on the stack.
class sample
{
public:
    void add(double value) { d_values[d_size++] = value; }
    size_t size() const { return d_size; }

    double median()
    {
        std::sort(d_values.data(), d_values.data() + d_size);
        return (d_values[(d_size - 1) / 2] + d_values[d_size / 2]) / 2;
    }

private:
    std::array<double, most_groups> d_values{};
    size_t d_size = 0;
};

} // namespace

observed_clock::observed_clock() { d_tops.reserve(most_tops); }

void observed_clock::poll(double time, double count)
{
    if (d_count && count > *d_count) {
        const double before = height_of(time, *d_count);
        d_lowest = d_top ? std::min(d_lowest, before) : before;
        const double swing =
            std::max(d_top ? d_top->swing : 0, height_of(time, count) - d_lowest);
        if (!d_top || height_of(time, count) > height_of(*d_top))
            d_top = { time, count, d_stretch, 0 };
        d_top->swing = swing;
    }
    d_count = std::max(count, d_count.value_or(count));
}

void observed_clock::end_epoch(bool is_exact)
{
    std::optional<sighting> top = std::exchange(d_top, {});
    if (!top || (!is_exact && height_of(*top) <= d_origin))
        return;
    // A chunk that comes in pieces can straddle two epochs.
    if (!d_tops.empty() && top->time < d_tops.back().time + piece_time &&
        height_of(*top) > height_of(d_tops.back()) + piece_time) {
        top->swing += d_tops.back().swing;
        d_tops.pop_back();
    }
    if (d_tops.size() == most_tops)
        d_tops.erase(d_tops.begin());
    d_tops.push_back(*top);
    fit_rate();
    d_origin = height_of(*top);
    for (const sighting& each : d_tops)
        if (each.stretch == d_stretch && each.time > top->time - phase_window)
            d_origin = std::max(d_origin, height_of(each));
}

// Least squares through the highest poll of each group, with a new intercept after each
// pause and each step. The median slope tells where the steps are.
void observed_clock::fit_rate()
{
    const size_t size = 1 + (d_tops.size() - 1) / most_groups;
    const size_t groups = d_tops.size() / size;
    std::array<sighting, most_groups> highest{};
    sample slopes;
    for (size_t i = 0; i < groups; i++) {
        const sighting* first = &d_tops[d_tops.size() - (groups - i) * size];
        highest[i] = *std::max_element(first, first + size, [&](auto& a, auto& b) {
            return height_of(a) < height_of(b);
        });
    }
    for (size_t i = 2; i < groups; i++) {
        const sighting& before = highest[i - 2];
        if (before.stretch != highest[i].stretch)
            continue;
        const double slope =
            (highest[i].count - before.count) / (highest[i].time - before.time);
        slopes.add(slope);
        // A poll well below both neighbours was late, and marks no step.
        sighting& middle = highest[i - 1];
        if (std::min(height_of(before), height_of(highest[i])) >
            height_of(middle) + least_dip)
            middle.count = before.count + slope * (middle.time - before.time);
    }
    if (slopes.size() < 3 || 2 * slopes.size() + 2 < groups)
        return;

    const double rough = slopes.median();
    const auto height = [&](size_t i) {
        return highest[i].count - rough * highest[i].time;
    };
    sample changes;
    for (size_t i = 1; i < groups; i++)
        changes.add(std::abs(height(i) - height(i - 1)));
    const double jitter = changes.median();
    const double least_step = std::max(step_over_jitter * jitter, smallest_step);

    double spread = 0; // of the times
    double covariance = 0;
    for (size_t first = 0, end = 1; first < groups; first = end++) {
        double sum = highest[first].time;
        for (; end < groups && highest[end].stretch == highest[first].stretch &&
               std::abs(height(end) - height(end - 1)) <= least_step;
             end++)
            sum += highest[end].time;
        for (size_t i = first; i < end; i++) {
            const double time = highest[i].time - sum / static_cast<double>(end - first);
            spread += time * time;
            covariance += time * (height(i) - height(first));
        }
    }
    if (spread == 0)
        return;
    const double error =
        std::clamp(rough + covariance / spread - 1, -most_rate_error, most_rate_error);
    d_rate = 1 + error / (1 + std::pow(jitter / likely_rate_error, 2) / spread);
}

void observed_clock::forget_phase()
{
    d_stretch++;
    d_top.reset();
    d_origin = -HUGE_VAL;
}

void observed_clock::forget_rate()
{
    if (!d_tops.empty())
        d_origin += (d_rate - 1) * d_tops.back().time;
    d_rate = 1;
    d_tops.clear();
}

void observed_clock::keep_last(double seconds)
{
    d_tops.erase(d_tops.begin(), first_within(seconds));
}

std::optional<double> observed_clock::top_height() const
{
    return d_top ? std::optional(height_of(*d_top)) : std::nullopt;
}

//! The top from which there are three or more, over so many seconds; else the end.
auto observed_clock::first_within(double seconds) const
    -> std::vector<sighting>::const_iterator
{
    for (auto first = d_tops.end(); first != d_tops.begin();)
        if (d_tops.end() - --first >= 3 && d_tops.back().time - first->time >= seconds)
            return first;
    return d_tops.end();
}

std::optional<double> observed_clock::pace(double seconds, double slack) const
{
    const auto first = first_within(seconds);
    if (first == d_tops.end())
        return {};
    const auto last = d_tops.end() - 1;
    const double slope = (last->count - first->count) / (last->time - first->time);
    // Seconds. A block that is limited only by the CPU strays further from a line.
    const double most_lateness = 0.015 * std::max(seconds, 1.0) + slack;
    for (auto each = first; each < last; each++)
        if (std::abs(each->time - first->time - (each->count - first->count) / slope) >
            most_lateness)
            return {};
    return slope;
}

double observed_clock::swing(bool with_tail) const
{
    std::array<double, 9> largest{};
    for (const sighting& each : d_tops) {
        largest.back() = std::max(largest.back(), each.swing);
        std::sort(largest.rbegin(), largest.rend());
    }
    const double usual = largest[std::min<size_t>(d_tops.size() / 2, 2)];
    // The third largest swing is 3 times rarer than the ninth. If swings fall off
    // exponentially, each further step of that size is 3 times rarer again.
    const double step = d_tops.size() >= largest.size() ? usual - largest.back() : 0;
    return usual + (with_tail ? 4 * step : 0);
}

} // namespace gr::fracdelay::clocks
