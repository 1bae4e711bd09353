// SPDX-License-Identifier: GPL-3.0-or-later
#include "harness.h"
#include "two_clocks.h"

namespace gr::fracdelay::tests
{
namespace
{

//! Calls \p check with each of many scenes, and names the seed of one that fails.
void for_random_scenes(
    unsigned count,
    const std::function<void(scene&, const std::function<double(double, double)>&)>&
        check)
{
    for (unsigned seed = 1; seed <= count; seed++) {
        std::mt19937 random(seed);
        const auto between = [&](double low, double high) {
            return low + (high - low) * std::generate_canonical<double, 53>(random);
        };
        scene it;
        it.seed = seed;
        it.source_ppm = between(-1, 1) * (seed % 4 ? 1900 : 4900);
        it.sink_ppm = between(-100, 100);
        it.burst = seed % 2 ? 0.055 : between(0.005, 0.055);
        it.device = it.period * std::round(between(8, 40));
        it.has_file_beside = between(0, 1) < 0.3;
        it.event_time = between(22, 25);
        try {
            check(it, between);
        } catch (CppUnit::Exception& failure) {
            CppUnit::Message message = failure.message();
            message.addDetail("seed " + std::to_string(seed));
            failure.setMessage(message);
            throw;
        }
    }
}

//! From \p time on, the latency stays within 1 ms and the rate within \p ppm RMS.
void check_settled(const outcome& found, double time, double ppm)
{
    double squares = 0;
    int count = 0;
    for (const outcome::moment& each : found.log) {
        if (each.time < time)
            continue;
        CPPUNIT_ASSERT_DOUBLES_EQUAL(found.log.back().latency, each.latency, 1e-3);
        squares += each.rate_error * each.rate_error;
        count++;
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0, std::sqrt(squares / count), ppm);
    CPPUNIT_ASSERT(found.is_locked && !found.has_clicked && found.warned_ratios.empty());
}

double true_ratio(const scene& it) { return (1e6 + it.source_ppm) / (1e6 + it.sink_ppm); }

FRACDELAY_TEST(two_clocks_settle_with_no_underrun)
{
    for_random_scenes(90, [](scene& it, auto) {
        const bool is_busy = it.seed % 3 == 0;
        if (is_busy && it.seed % 2) {
            it.lateness = 1e-3;
            it.hiccup = 0.015;
        } else if (is_busy) {
            it.burst = 0.02;
            it.network = 5e-3;
            it.latency = 0.1;
        }
        const outcome found = two_clocks(it).run();
        CPPUNIT_ASSERT(found.underruns.empty() && found.slips == 0 && found.raises == 0);
        CPPUNIT_ASSERT(found.first_sound < 1.5);
        check_settled(found, 20, is_busy ? 15 : 5);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(it.latency, found.latency, 1e-3);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(it.latency + it.device, found.log.back().latency,
                                     it.period + 2e-3);
        CPPUNIT_ASSERT_DOUBLES_EQUAL((true_ratio(it) - 1) * 1e6, found.ppm,
                                     is_busy ? 15 : 5);
    });
}

FRACDELAY_TEST(a_mishap_costs_one_slip_and_keeps_the_rates)
{
    for_random_scenes(80, [](scene& it, auto between) {
        const mishap kinds[] = { mishap::loss, mishap::stall, mishap::suspend,
                                 mishap::freeze, mishap::loss };
        it.event = kinds[it.seed % 5];
        it.event_length = it.event == mishap::loss ? between(0.06, 1) : between(0.6, 5);
        const outcome found = two_clocks(it).run();
        CPPUNIT_ASSERT_EQUAL(int64_t{ 1 }, found.slips);
        CPPUNIT_ASSERT(found.raises == 0 &&
                       found.underruns.size() == (it.event == mishap::suspend ? 1U : 0U));
        check_settled(found, it.event_time + it.event_length + 5, 30);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(it.latency, found.latency, 1e-3);
        CPPUNIT_ASSERT_DOUBLES_EQUAL((true_ratio(it) - 1) * 1e6, found.ppm, 8);
    });
}

FRACDELAY_TEST(a_latency_that_is_too_short_is_raised_once)
{
    for_random_scenes(30, [](scene& it, auto between) {
        it.burst = between(0.1, 0.5);
        it.device = 0.04;
        it.latency = between(0, 0.04);
        const outcome found = two_clocks(it).run();
        CPPUNIT_ASSERT(found.raises == 1 && found.slips == 0 && found.underruns.empty());
        CPPUNIT_ASSERT(found.latency < 1.3 * it.burst);
        check_settled(found, 20, 15);
    });
}

FRACDELAY_TEST(a_wrong_rate_is_told_once_with_the_ratio)
{
    for_random_scenes(40, [](scene& it, auto between) {
        const double ratio =
            std::pow(2, (it.seed % 2 ? 1 : -1) * std::pow(80, between(-1, 0)));
        (it.seed % 4 < 2 ? it.source_ppm : it.sink_ppm) = (ratio - 1) * 1e6;
        it.device = 0.08;
        it.seconds = 20;
        const outcome found = two_clocks(it).run();
        if (std::abs(true_ratio(it) - 1) < 6e-3)
            return;
        CPPUNIT_ASSERT_EQUAL(size_t{ 1 }, found.warned_ratios.size());
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, found.warned_ratios[0] / true_ratio(it), 0.01);
    });
}

} // namespace
} // namespace gr::fracdelay::tests
