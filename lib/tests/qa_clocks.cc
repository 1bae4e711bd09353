// SPDX-License-Identifier: GPL-3.0-or-later
#include "harness.h"
#include "two_clocks.h"
#include <iostream>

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
        it.is_audio = between(0, 1) < 0.5;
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
        CPPUNIT_ASSERT(found.first_sound < (it.is_audio ? 0.15 : 1.75));
        // Behind an Audio Sink's silence, the first chunk's lateness is slewed away
        // first.
        check_settled(found, it.is_audio ? 30 : 20, is_busy ? 15 : 5);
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

//! Draws one of gr-audio's sinks, as it is at 48 kHz, or a card of another make.
void draw_sink(scene& it, const std::function<double(double, double)>& between)
{
    it.sink = static_cast<audio_api>(between(0, 4));
    if (it.sink == audio_api::jack) {
        it.period = std::exp2(std::floor(between(6, 13))) / 48000;
        it.device = 15 * it.period;
    } else if (it.sink == audio_api::portaudio) {
        it.period = 1024.0 / 48000;
        it.device = 4095.0 / 48000;
    } else if (it.sink == audio_api::macos) {
        it.period = 512.0 / 48000;
        it.device = 50000.0 / 48000;
    }
}

//! Draws a rough start, and returns when both sides run steadily.
double draw_start(scene& it, const std::function<double(double, double)>& between)
{
    const auto sometimes = [&](double most) {
        return between(0, 1) < 0.35 ? between(0, most) : 0;
    };
    it.backlog = sometimes(5);
    it.opens_at = sometimes(3);
    const double pause_start = it.burst + between(0.001, 0.5);
    it.pauses = { { pause_start, pause_start + sometimes(3) } };
    return std::max(it.opens_at, it.pauses[0].end) + it.burst;
}

FRACDELAY_TEST(a_thousand_scenes_lock_and_drop_only_what_is_late)
{
    int in_time = 0;
    for_random_scenes(1000, [&](scene& it, auto between) {
        draw_sink(it, between);
        it.burst = between(0, 1) < 0.2 ? between(0.05, 1) : between(0.002, 0.05);
        it.hiccup = between(0, 1) < 0.2 ? 4e-3 : 0;
        const double steady = draw_start(it, between);
        it.event = static_cast<mishap>(between(0, 5));
        it.event_time = steady + between(8, 9);
        it.event_length = between(0.05, 3);
        it.seconds = it.event_time + (it.event == mishap::none ? 0 : it.event_length + 9);
        const outcome found = two_clocks(it).run();
        in_time += !found.locks.empty() && found.locks[0] <= steady + 5;
        CPPUNIT_ASSERT(found.is_locked && !found.has_clicked);
        CPPUNIT_ASSERT(found.warned_ratios.empty());
        CPPUNIT_ASSERT(found.latency < it.latency + 0.03 + 1.2 * it.burst +
                                           3 * it.period + 0.4 * (it.burst > 0.2));
        // What was dropped could only have been played later than all that came after.
        const double late =
            it.backlog + it.opens_at + (it.is_audio ? 0 : 3.5) +
            (it.event == mishap::none ? 0 : it.event_length + it.burst + 0.1);
        CPPUNIT_ASSERT(
            found.dropped <=
            late + (late > 0 || it.burst > 0.36 ? it.burst + 3 * it.period + 0.1 : 0));
    });
    std::cout << "\nOf 1000 scenes, " << in_time << " lock within 5 s.";
    CPPUNIT_ASSERT(in_time >= 990);
}

FRACDELAY_TEST(a_talker_loses_nothing_and_the_sink_never_runs_dry)
{
    for_random_scenes(300, [](scene& it, auto between) {
        draw_sink(it, between);
        it.burst = between(0, 1) < 0.2 ? between(0.06, 0.36) : 0.02;
        it.device = std::max(it.device, 4 * it.period);
        if (it.is_audio && it.seed % 3 == 0) {
            it.latency = between(0.04, 1);
            it.opens_at = between(0, 1);
        }
        // Only an Audio Sink is known to have a clock before a call has filled it.
        double time = between(0, 2);
        it.pauses = { { -1, time } };
        // A first call that starts late must end before it is taken for a radio.
        time += it.is_audio ? between(it.burst, it.opens_at > 0 ? 4 : 12) : between(3, 4);
        for (int call = 0; call < 5; call++) {
            it.pauses.push_back({ time, time + std::pow(10, between(-0.5, 1)) });
            time =
                it.pauses.back().end + std::pow(10, between(-0.7, it.is_audio ? 1 : 0.6));
        }
        it.pauses.push_back({ time, HUGE_VAL });
        it.seconds = time + 4;
        const outcome found = two_clocks(it).run();
        CPPUNIT_ASSERT_EQUAL(0.0, found.dropped);
        CPPUNIT_ASSERT(found.unplayed < 2e-3);
        CPPUNIT_ASSERT(!found.has_clicked);
        const double settled =
            std::max(found.first_input, it.opens_at) + (it.is_audio ? 0.01 : 1.9);
        CPPUNIT_ASSERT(found.underruns.empty() || found.underruns.back() < settled);
    });
}

FRACDELAY_TEST(a_sink_that_tells_no_period_is_measured_as_well)
{
    for_random_scenes(20, [](scene& it, auto between) {
        it.sink = audio_api::portaudio;
        it.period = std::round(between(400, 1100)) / 48000;
        it.device = 4095.0 / 48000;
        it.burst = between(0.002, 0.02);
        it.sink_ppm *= 20;
        it.source_ppm /= 2;
        const outcome found = two_clocks(it).run();
        CPPUNIT_ASSERT_EQUAL(int64_t{ 0 }, found.slips + found.raises);
        CPPUNIT_ASSERT_DOUBLES_EQUAL((true_ratio(it) - 1) * 1e6, found.ppm, 5);
    });
}

FRACDELAY_TEST(a_file_on_either_side_loses_and_gains_nothing_under_load)
{
    for_random_scenes(200, [](scene& it, auto between) {
        draw_sink(it, between);
        draw_start(it, between);
        it.lateness = std::pow(10, between(-4, -1.5));
        it.hiccup = between(0, 0.5);
        it.seconds = 20;
        if (it.seed % 3 != 0) {
            it.backlog = HUGE_VAL;
            it.burst = 0.085;
            it.pauses.clear();
        }
        if (it.seed % 3 != 1) {
            it.sink = audio_api::file;
            it.is_audio = false;
        }
        const outcome found = two_clocks(it).run();
        CPPUNIT_ASSERT(found.dropped == 0 && found.padded == 0 && found.locks.empty());
        CPPUNIT_ASSERT(found.warned_ratios.empty() && found.ppm == 0);
    });
}

FRACDELAY_TEST(a_sink_that_is_first_watched_late_has_no_buffer_yet)
{
    clocks::watched_sink sink;
    sink.poll(100, { 60, 60 }, 60, 0);
    sink.poll(100.001, { 60.02, 60.02 }, 60.02, 0);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.02, sink.buffer(), 2e-3);
}

FRACDELAY_TEST(an_audio_sink_that_never_blocks_is_told_of_at_once)
{
    for_random_scenes(20, [](scene& it, auto) {
        it.sink = audio_api::file;
        it.is_audio = true;
        it.seconds = 5;
        const outcome found = two_clocks(it).run();
        CPPUNIT_ASSERT(found.told_to_block < 1 && found.dropped == 0);
        CPPUNIT_ASSERT(found.unplayed < 2 * it.burst);
    });
}

} // namespace
} // namespace gr::fracdelay::tests
