// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock_bridge_impl.h"
#include "design/maths.h"
#include "harness.h"
#include "virtual_time.h"
#include <gnuradio/fracdelay/farrow_resampler.h>
#include <gnuradio/top_block.h>

namespace gr::fracdelay::tests
{
namespace
{

//! A radio at 10 kS/s, a bridge, and what a test connects after it.
struct bridge_rig {
    static constexpr double in_rate = radio::nominal_rate;
    static constexpr double out_rate = 8000;

    explicit bridge_rig(double ppm)
        : source(std::make_shared<radio>(now, in_rate * (1 + ppm * 1e-6), 550)),
          bridge(make_clock_bridge<float>(
              { { { in_rate, out_rate }, { 0.91, -80, 1 }, {}, 2, true }, 0.04 },
              [this] { return now.load(); }))
    {
        blocks = { source };
        connect(source, bridge);
    }
    bridge_rig(const bridge_rig&) = delete;
    bridge_rig& operator=(const bridge_rig&) = delete;
    ~bridge_rig() { stop(); }

    void connect(const block_sptr& from, const block_sptr& to)
    {
        for (int port = 0; port < 2; port++)
            top->connect(from, port, to, port);
        blocks.push_back(to);
    }

    std::shared_ptr<sound_card> add_card(const block_sptr& after, double rate, int period,
                                         const char* name = "card")
    {
        auto card = std::make_shared<sound_card>(now, rate, period, 8, name);
        connect(after, card);
        return card;
    }

    void run_until(double time)
    {
        for (come_to_rest(blocks); now < time; come_to_rest(blocks))
            now = now + 5e-4 + 3e-3 * std::generate_canonical<double, 53>(random);
    }

    void stop() const
    {
        top->stop();
        top->wait();
    }

    std::mt19937 random{ 1 };
    std::atomic<double> now = 0;
    top_block_sptr top = make_top_block("two clocks");
    std::shared_ptr<radio> source;
    clock_bridge_ff::sptr bridge;
    std::vector<block_sptr> blocks;
};

//! Checks that the radio's tone is clean between silences, fades into them, and has its
//! tags where they were. Returns how many silences there are.
int count_gaps(const sound_card& card, double step)
{
    const std::vector<complex>& y = card.heard;
    int gaps = 0;
    size_t whole = 2;            // samples in a row at full level
    constexpr size_t reach = 90; // outputs, of the filter across a gap's edge
    for (size_t i = 100; i < y.size(); i++) {
        gaps += y[i] == complex{} && y[i - 1] != complex{};
        CPPUNIT_ASSERT(std::abs(std::abs(y[i]) - std::abs(y[i - 1])) < 0.05);
        whole = std::abs(std::abs(y[i]) - 1) < 1e-4 ? whole + 1 : 0;
        const bool is_clean =
            whole > 2 && std::abs(y[i] * y[i - 2] - y[i - 1] * y[i - 1]) < 4e-4;
        CPPUNIT_ASSERT(is_clean ||
                       std::count(&y[i - reach], y.data() + std::min(i + reach, y.size()),
                                  complex{}) > 0);
    }
    size_t checked = 0;
    for (const tag_t& tag : card.tags) {
        if (tag.key == pmt::mp("rx_time"))
            continue;
        const complex heard = y.at(tag.offset);
        const double phase =
            radio::omega * static_cast<double>(pmt::to_uint64(tag.value));
        if (std::abs(std::abs(heard) - 1) < 1e-3 && ++checked)
            CPPUNIT_ASSERT(std::abs(heard - complex(std::polar(1.0, phase))) <
                           0.51 * step * radio::omega);
    }
    CPPUNIT_ASSERT(checked > card.tags.size() / 2);
    return gaps;
}

FRACDELAY_TEST(the_bridge_holds_through_a_fork_a_resampler_a_dropout_and_an_unlock)
{
    bridge_rig rig(-1800);
    const auto between = farrow_resampler_ff::make(8000, 9601, 0.8, -100, {}, "", {}, 2);
    rig.connect(rig.bridge, between);
    const auto card = rig.add_card(between, 9601, 96);
    const auto file = rig.add_card(rig.bridge, HUGE_VAL, 1);
    const auto check = [&](int64_t slips) {
        CPPUNIT_ASSERT(rig.bridge->locked());
        CPPUNIT_ASSERT_EQUAL(slips, rig.bridge->slips());
        CPPUNIT_ASSERT_DOUBLES_EQUAL(-1800, rig.bridge->ppm(), 25);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0.04, rig.bridge->latency(), 1.5e-3);
    };
    rig.top->start();
    rig.run_until(20);
    check(0);
    rig.source->back_at = 20.7;
    rig.run_until(26);
    check(1);
    rig.top->lock();
    rig.top->unlock();
    rig.run_until(29);
    check(2);
    rig.stop();
    CPPUNIT_ASSERT_EQUAL(0, card->underruns);
    CPPUNIT_ASSERT_EQUAL(3, count_gaps(*file, 1.25));

    // The start, the lock and each slip have one time tag, and that is true.
    std::vector<tag_t> times;
    std::copy_if(file->tags.begin(), file->tags.end(), std::back_inserter(times),
                 [](const tag_t& tag) { return tag.key == pmt::mp("rx_time"); });
    CPPUNIT_ASSERT_EQUAL(size_t{ 4 }, times.size());
    const auto check_time = [&](const tag_t& tag, int outputs, double radians) {
        const double seconds =
            static_cast<double>(pmt::to_uint64(pmt::tuple_ref(tag.value, 0))) +
            pmt::to_double(pmt::tuple_ref(tag.value, 1));
        const complex due(std::polar(
            1.0, radio::omega * (seconds * bridge_rig::in_rate + 1.25 * outputs)));
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0, std::arg(file->heard[tag.offset + outputs] / due),
                                     radians);
    };
    check_time(times[1], 1, 1e-3);
    for (const tag_t& tag : times) // past the filter's ringing, at a speed within 0.5%
        check_time(tag, 40, radio::omega / 3);
}

FRACDELAY_TEST(an_audio_sink_plays_all_of_every_call)
{
    bridge_rig rig(300);
    const auto card = rig.add_card(rig.bridge, 8000, 80, "audio_alsa_sink");
    rig.top->start();
    // A call of 6 s, and then one of three bursts.
    for (const auto& [end, next] : { std::pair(6.0, 7.0), std::pair(7.16, 99.0) }) {
        rig.run_until(end);
        CPPUNIT_ASSERT(rig.bridge->locked() || end > 7);
        rig.source->back_at = next;
    }
    rig.run_until(8);
    const auto sent = static_cast<double>(rig.source->nitems_written(0));
    rig.stop();
    CPPUNIT_ASSERT_EQUAL(0, card->underruns);
    CPPUNIT_ASSERT_EQUAL(2, count_gaps(*card, 1.25));
    const auto is_time = [](const tag_t& tag) { return tag.key == pmt::mp("rx_time"); };
    CPPUNIT_ASSERT_EQUAL(std::ptrdiff_t{ 3 }, // each call's, and the lock's
                         std::count_if(card->tags.begin(), card->tags.end(), is_time));
    const auto played = std::count_if(card->heard.begin(), card->heard.end(),
                                      [](complex y) { return y != complex{}; });
    // The start's lateness is slewed away at up to 0.5%; a burst is 0.9%.
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.9975, 1.25 * static_cast<double>(played) / sent, 3e-3);
}

FRACDELAY_TEST(a_bridge_from_a_radio_to_a_file_is_a_plain_resampler)
{
    for (const int period : { 1, 2500 }) {
        bridge_rig rig(2000);
        const auto file = rig.add_card(rig.bridge, HUGE_VAL, period);
        rig.top->start();
        rig.run_until(3.5);
        CPPUNIT_ASSERT(!rig.bridge->locked() && rig.bridge->slips() == 0);
        rig.stop();
        CPPUNIT_ASSERT(file->heard.size() > 24000);
        for (size_t i = 100; i < file->heard.size(); i++)
            CPPUNIT_ASSERT(std::abs(file->heard[i] - complex(turn(radio::omega * 1.25 *
                                                                  static_cast<double>(i) /
                                                                  (2 * pi)))) < 1e-4);
    }
}

} // namespace
} // namespace gr::fracdelay::tests
