// SPDX-License-Identifier: GPL-3.0-or-later
// What is built on the kernels, on every instruction set.
#include "channel/path_sum.h"
#include "engine/resampler.h"
#include "harness.h"
#include <gnuradio/fracdelay/arrays.h>
#include <gnuradio/fracdelay/hardware_core.h>
#include <gnuradio/fracdelay/streams.h>

namespace gr::fracdelay::tests
{
namespace
{

template <class T>
T tone_at(double radians)
{
    if constexpr (std::is_same_v<T, float>)
        return static_cast<float>(std::cos(radians));
    else
        return complex(std::polar(1.0, radians));
}

template <class T>
void check_resampling(double step)
{
    const double omega = 2.4 / std::max(step, 1.0);
    const auto edge = static_cast<size_t>(std::max(200.0, 80 / step));
    std::vector<T> x(static_cast<size_t>(6.665 * step * static_cast<double>(edge)));
    for (size_t i = 0; i < x.size(); i++)
        x[i] = tone_at<T>(omega * static_cast<double>(i));
    std::vector<T> y(arrays::resampled_count(x.size(), step, 1));
    arrays::resample(y.data(), x.data(), x.size(), step, 1);
    for (size_t i = edge; i < y.size() - edge; i++)
        CPPUNIT_ASSERT(
            std::abs(y[i] - tone_at<T>(omega * step * static_cast<double>(i))) < 1e-4);

    arrays::resample_stream<T> stream(step, 1);
    std::vector<T> joined(y.size());
    int64_t made = 0;
    for (size_t done = 0, n = 1; done < x.size(); done += n, n += 7)
        made +=
            stream.process(joined.data() + made, &x[done], std::min(n, x.size() - done));
    CPPUNIT_ASSERT_EQUAL(static_cast<int64_t>(y.size()),
                         made + stream.flush(joined.data() + made));
    for (size_t i = 0; i < y.size(); i++)
        CPPUNIT_ASSERT(std::abs(y[i] - joined[i]) < 2e-6);
}

FRACDELAY_TEST(resampling_up_and_down_whole_and_in_chunks)
{
    on_every_target([] {
        for (const double step : { 0.011, 0.125, 0.5, 0.99, 1.0001, 1.012, 1.06, 1.5,
                                   1.997, 2.0, 2.82, 3.0, 4.0, 11.3 }) {
            check_resampling<float>(step);
            check_resampling<complex>(step);
        }
    });
}

constexpr resampling_spec half_band{ 0.8, -80, 1.2 };
constexpr resampling_spec sharp{ 0.91, -80, 1 };

//! One resampler is built for the rates, and so may tabulate them. The other comes to
//! them.
template <class T>
void check_same_filter(kernel::rates rates, resampling_spec spec)
{
    const auto x = noise<T>(9000);
    const kernel::signal_view<T> view{ x.data(), 0, 9000 };
    kernel::resampler<T> built(rates, spec, {});
    kernel::resampler<T> moved({ rates.in, rates.out * (1 + 1e-9) }, spec, {});
    kernel::position time;
    for (int count = 1; time.whole < 9100; count = count * 5 % 1301) {
        // Twice it leaves the rates, and the second time makes up for the first.
        const double nudge = count == 125 ? 1e-4 : count == 523 ? -1e-4 : 0;
        const int outputs = nudge == 0 ? count : 64;
        const auto step = rates.step() + kernel::position::from(nudge);
        std::vector<T> first(outputs);
        std::vector<T> second(outputs);
        built.evaluate(first.data(), outputs, view, { time, step });
        moved.evaluate(second.data(), outputs, view, { time, step });
        for (int i = 0; i < outputs; i++)
            CPPUNIT_ASSERT_DOUBLES_EQUAL(0, std::abs(first[i] - second[i]), 1.5e-6);
        time = time + step * outputs;
    }
    CPPUNIT_ASSERT_EQUAL(int64_t{ 0 }, moved.stages()->banded_outputs());
    if (kernel::loops::band(1).multiply)
        CPPUNIT_ASSERT(built.stages()->banded_outputs() > 0);
}

FRACDELAY_TEST(a_simple_ratio_gets_the_same_filter_as_any_other)
{
    on_every_target([] {
        for (const kernel::rates rates : { kernel::rates{ 48000, 44100 },
                                           { 44100, 48000 },
                                           { 1, 2 },
                                           { 3, 1 },
                                           { 2048, 500 },
                                           { 2048, 1000 },
                                           { 5, 2 },
                                           { 250, 48 },
                                           { 6, 1 } }) {
            check_same_filter<float>(rates, half_band);
            check_same_filter<complex>(rates, half_band);
            check_same_filter<complex>(rates, { 0.5, -120, 1.5 });
            if (rates.out != 2 * rates.in) { // which takes no Farrow filter
                check_same_filter<float>(rates, sharp);
                check_same_filter<complex>(rates, sharp);
            }
        }
    });
}

FRACDELAY_TEST(random_simple_ratios_get_the_same_filter_too)
{
    std::mt19937 random(1);
    on_every_target([&] {
        for (int i = 0; i < 8; i++) {
            const double out = std::uniform_int_distribution(3, i % 2 ? 12 : 200)(random);
            const double in =
                std::round(out * std::uniform_real_distribution(0.5, 2.7)(random));
            if (std::fmod(in, out) != 0) {
                const resampling_spec spec = i < 4 || out == 2 * in ? half_band : sharp;
                check_same_filter<float>({ in, out }, spec);
                check_same_filter<complex>({ in, out }, spec);
            }
        }
    });
}

FRACDELAY_TEST(a_nan_spoils_only_the_outputs_near_it)
{
    on_every_target([] {
        for (const double step : { 0.7, 0.7001, 1.0001, 1.5, 1.5001, 3.0, 7.5 }) {
            std::vector<float> x(30000, 1);
            x[3000] = NAN;
            arrays::resample_stream<float> stream(step, 1);
            std::vector<float> y(stream.room_for(30000));
            int64_t made = 0;
            for (size_t done = 0; done < x.size(); done += 750)
                made += stream.process(y.data() + made, &x[done], 750);
            for (int64_t i = 0; i < made; i++)
                CPPUNIT_ASSERT(!std::isnan(y[i]) ||
                               std::abs(static_cast<double>(i) * step - 3000) <
                                   100 * std::max(step, 1.0));
        }
    });
}

FRACDELAY_TEST(random_plans_meet_their_error_and_their_reach)
{
    std::mt19937 random(2);
    std::uniform_real_distribution<double> uniform;
    for (int i = 0; i < 90; i++) {
        const double step =
            std::exp2(i % 4 ? 2.3 * uniform(random) - 0.3 : 10 * uniform(random));
        const double bandwidth = 0.5 + 0.48 * uniform(random);
        const double error_db = -10 - 110 * uniform(random);
        const double stopbands[] = {
            1, 2 - bandwidth, bandwidth + 0.02 + (1.98 - 2 * bandwidth) * uniform(random)
        };
        const resampling_spec spec{ bandwidth, error_db, stopbands[i % 3] };
        const auto plan = resampling_plan::of(step, spec);
        CPPUNIT_ASSERT(plan->serves(step) &&
                       plan->worst_error <= std::pow(10, error_db / 20));
        CPPUNIT_ASSERT(plan->reach <= resampling_plan::most_reach(step, spec));
    }
}

FRACDELAY_TEST(no_plan_reaches_past_the_history_kept_for_it)
{
    for (const resampling_spec spec : { half_band,
                                        sharp,
                                        { 0.3, -20, 1.7 },
                                        { 0.65, -120, 1.35 },
                                        { 0.1, -20, 0.5 },
                                        { 0.98, -120, 1 } }) {
        for (const double step : { 0.5, 1.0, 1.89, 1.999, 2.0, 2.83, 5.66, 724.1 }) {
            CPPUNIT_ASSERT(resampling_plan::of(step, spec)->reach <=
                           resampling_plan::most_reach(step, spec));
        }
    }
}

FRACDELAY_TEST(a_nudged_rate_allocates_nothing)
{
    const auto x = noise<complex>(20000);
    std::vector<complex> out(64);
    for (int trial = 0; trial < 8; trial++) {
        const double step = std::array{ 0.5, 1.0, 2.0, 3.0 }[trial / 2];
        kernel::resampler<complex> resampler({ step, 1 }, trial % 2 ? half_band : sharp,
                                             {});
        kernel::position time;
        const int64_t before = allocations();
        for (int i = 0; i < 50; i++, time = time + resampler.step() * 64) {
            resampler.set_rates({ step, 1 + 1e-4 * (i % 3 - 1) });
            resampler.evaluate(out.data(), 64, { x.data(), 0, 20000 },
                               { time, resampler.step() });
        }
        const int64_t after = allocations();
        CPPUNIT_ASSERT_EQUAL(before, after);
    }
}

FRACDELAY_TEST(a_linear_core_rounds_the_midpoint)
{
    const hardware_core core(interpolator::lagrange(1));
    std::vector<int32_t> x;
    for (const float value : noise<float>(700))
        x.push_back(static_cast<int32_t>(32767 * value));
    const std::vector<int64_t> halves(x.size(), 1 << 15);
    on_every_target([&] {
        std::vector<int32_t> y(x.size());
        core.filter(y.data(), x.data(), halves.data(), 700);
        for (size_t i = 1; i < x.size(); i++)
            CPPUNIT_ASSERT_EQUAL((x[i] + x[i - 1] + 1) >> 1, y[i]);
    });
}

FRACDELAY_TEST(paths_sum_alike_apart_and_collapsed)
{
    const auto x = noise<complex>(3000);
    std::vector<kernel::path_run> paths(12);
    for (int p = 0; p < 12; p++)
        paths[p] = { { p }, {}, std::polar(0.1, 1.0 * p), std::polar(1e-4, 2.0 * p) };
    on_every_target([&] {
        kernel::path_sum<complex> sum(paths.size(), interpolator::lagrange(3));
        std::vector<complex> y(2900);
        for (int run = 0; run < 2; run++) { // the second finds the delays steady
            sum.evaluate(y.data(), 2900, { x.data(), 0, 3000 }, 20, paths);
            for (int i = 0; i < 2900; i++) {
                std::complex<double> expected;
                for (int p = 0; p < 12; p++)
                    expected += (paths[p].gain + 1.0 * i * paths[p].slope) *
                                std::complex<double>(x[20 + i - p]);
                CPPUNIT_ASSERT(std::abs(y[i] - complex(expected)) < 1e-5);
            }
        }
    });
}

FRACDELAY_TEST(the_symbols_of_a_square_wave_are_found)
{
    const auto signs = noise<float>(600);
    std::vector<float> x(3000);
    for (size_t i = 0; i < x.size(); i++)
        x[i] = std::copysign(1.0F, signs[i / 5]);
    on_every_target([&] {
        const auto found = arrays::recover_symbols(x.data(), 3000, 5);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1502, found.times.at(300), 0.3);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(5, arrays::estimate_sps(x.data(), 3000).sps, 0.01);
        const auto blind = arrays::recover_symbols(x.data(), 3000, std::nullopt);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1502, blind.times.at(300), 0.3);
        CPPUNIT_ASSERT(blind.locked.at(300));
    });
}

} // namespace
} // namespace gr::fracdelay::tests
