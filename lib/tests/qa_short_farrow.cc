// SPDX-License-Identifier: GPL-3.0-or-later
// The resampler's short Farrow filter, of every shape, against a plain sum in doubles.
#include "design/short_farrow.h"
#include "harness.h"
#include "simd/vector_loops.h"

namespace gr::fracdelay::tests
{
namespace
{

namespace loops = kernel::loops;

constexpr uint64_t one = uint64_t{ 1 } << loops::fixed_times::fraction_bits;
constexpr int margin = short_farrow::most_reach; // samples before time 0

struct trial {
    short_farrow filter;
    int stride;
    int count;
    loops::fixed_times when;

    double time_of(double output) const
    {
        return (static_cast<double>(when.start) +
                output * static_cast<double>(when.step)) /
               one;
    }

    //! \param sample gives a sample by its number
    template <class Samples>
    void check(float made, double time, Samples sample) const
    {
        const auto before = static_cast<int>(time);
        double expected = 0;
        for (int n = before - filter.reach; n <= before + 1 + filter.reach; n++)
            expected += filter.tap(time - n) * sample(n);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(expected, made, 2e-6);
    }

    //! With as much more as the loops may read.
    std::vector<float> signal() const
    {
        const auto samples = static_cast<size_t>(time_of(count)) + 2 * margin + 2;
        return noise<float>((samples + 4 * loops::group) * stride);
    }
};

//! Every other one has a step and a start in eighths, so that times fall on samples.
trial draw(std::mt19937& random, bool keeps_samples, double least_step, double most_step)
{
    const auto up_to = [&](int least, int most) {
        return std::uniform_int_distribution(least, most)(random);
    };
    short_farrow filter{ keeps_samples,
                         up_to(short_farrow::fewest_branches,
                               short_farrow::most_branches),
                         up_to(1, short_farrow::most_reach),
                         {} };
    for (int i = 0; i < filter.branches * (filter.reach + 1); i++) {
        const float any = std::uniform_real_distribution(-0.1F, 0.1F)(random);
        const bool is_fixed = keeps_samples && i % filter.branches == 0;
        filter.coefficients.push_back(is_fixed ? static_cast<float>(i == 0) : any);
    }
    const uint64_t grain = up_to(0, 1) ? one / 8 : 1;
    const auto time_in = [&](double least, double most) {
        const auto time = static_cast<uint64_t>(
            std::uniform_real_distribution(least, most)(random) * one);
        return time / grain * grain;
    };
    return { filter,
             up_to(1, 2),
             up_to(1, 1 << up_to(3, 10)),
             { time_in(0, 1), std::max(time_in(least_step, most_step), grain) } };
}

int check_going_up(const trial& t)
{
    const std::vector<float> samples = t.signal();
    const std::vector<float> midpoints(samples.rbegin(), samples.rend());
    std::vector<float> y((t.count + loops::group) * t.stride);
    const int unshuffled =
        loops::short_farrow_up(y.data(), t.count, &samples[margin * t.stride],
                               &midpoints[margin * t.stride], t.filter, t.when, t.stride);
    for (int i = 0; i < t.count; i++) {
        for (int part = 0; part < t.stride; part++) {
            t.check(y[i * t.stride + part], 2 * t.time_of(i), [&](int n) {
                return (n % 2 ? midpoints
                              : samples)[(n + 2 * margin) / 2 * t.stride + part];
            });
        }
    }
    return unshuffled;
}

FRACDELAY_TEST(the_short_farrow_filter_going_up)
{
    std::mt19937 random(1);
    on_every_target([&] {
        for (int i = 0; i < 60; i++)
            check_going_up(draw(random, true, i % 2 ? 0.01 : 0.9, 1.1));
    });
}

FRACDELAY_TEST(the_short_farrow_filter_skips_its_shuffles_near_a_step_of_0_or_1)
{
    std::mt19937 random(2);
    on_every_target([&] {
        for (int i = 0; i < 40; i++) {
            trial t = draw(random, true, 1, 2);
            t.count = 1000;
            const double slip = std::uniform_real_distribution(-0.003, 0.003)(random);
            t.when.step = static_cast<uint64_t>(std::abs(i % 2 + slip) * one);
            CPPUNIT_ASSERT(check_going_up(t) > 850);
        }
    });
}

FRACDELAY_TEST(the_short_farrow_filter_going_down)
{
    std::mt19937 random(3);
    on_every_target([&] {
        for (int i = 0; i < 60; i++) {
            const trial t = draw(random, false, 1, i % 2 ? 1.1 : 3);
            const std::vector<float> x = t.signal();
            std::vector<float> on_time((t.count + loops::group) * t.stride);
            std::vector<float> midpoints(on_time.size() + t.stride);
            loops::short_farrow_down(on_time.data(), &midpoints[t.stride], t.count,
                                     &x[margin * t.stride], t.filter, t.when, t.stride);
            for (int k = 0; k < t.count * t.stride; k++) {
                const int output = k / t.stride;
                const auto sample = [&](int n) {
                    return x[(n + margin) * t.stride + k % t.stride];
                };
                t.check(on_time[k], t.time_of(output), sample);
                t.check(midpoints[k + t.stride], t.time_of(output + 0.5), sample);
            }
        }
    });
}

} // namespace
} // namespace gr::fracdelay::tests
