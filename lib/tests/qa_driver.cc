// SPDX-License-Identifier: GPL-3.0-or-later
// Bursts and commands on the driver alone, with no thread and no scheduler.
#include "harness.h"
#include "stream/delay_processor.h"
#include "stream/driver.h"
#include "stream/multitap_processor.h"
#include "stream/resampler_processor.h"
#include <gnuradio/fracdelay/streams.h>
#include <numeric>

namespace gr::fracdelay::tests
{
namespace
{

using namespace streaming;

struct dice {
    explicit dice(unsigned seed) : engine(seed) {}
    int64_t below(int64_t limit) { return static_cast<int64_t>(engine() % limit); }
    double between(double low, double high)
    {
        return low + (high - low) * static_cast<double>(below(1000003)) / 1000003;
    }
    template <class Value>
    Value one_of(std::initializer_list<Value> values)
    {
        return values.begin()[below(values.size())];
    }

    std::mt19937 engine;
};

struct outcome {
    std::vector<float> y;
    std::vector<int64_t> ends; //!< of each burst
};

//! Feeds \p x at most \p call items at a time, into as little room.
template <class Processor>
outcome drive(driver<Processor>& subject, const std::vector<float>& x,
              const std::vector<mark>& marks, int64_t call)
{
    outcome result;
    const void* const channel = x.data();
    offer offered{ &channel, 0, 0, marks };
    std::vector<float> room(call);
    void* const port = room.data();
    for (bool moved = true; moved;) {
        offered.count = std::min<int64_t>(offered.taken + call, x.size());
        moved = subject.take(offered) > 0;
        if (offered.taken == static_cast<int64_t>(x.size()))
            subject.end();
        outputs out{ &port, 1, call };
        const placed_run made = subject.make(out);
        result.y.insert(result.y.end(), room.begin(), room.begin() + made.count);
        if (made.last)
            result.ends.push_back(static_cast<int64_t>(result.y.size()));
        if (made.last && made.packet_length < forever)
            CPPUNIT_ASSERT_EQUAL(made.packet_length, made.first + made.count);
        moved = moved || made.count > 0 || made.last;
    }
    CPPUNIT_ASSERT_EQUAL(static_cast<int64_t>(x.size()), offered.taken);
    return result;
}

//! Draws bursts and commands, and checks that calls of any size make the same of them.
template <class Processor, class Command, class... Arguments>
void check_any_calls(Command draw_command, const Arguments&... arguments)
{
    for (unsigned seed = 0; seed < 40; seed++) {
        std::optional<outcome> first;
        for (const int64_t call : { 20000, 333, 7 }) {
            dice draw(seed);
            stream_settings settings;
            const bool by_length = seed % 3 == 1;
            if (seed % 3 > 0)
                settings.marks.emplace(by_length ? "len" : "", "a", "b",
                                       draw.below(3) > 0);
            std::vector<mark> marks;
            int64_t size = 0;
            for (int burst = 0; burst < 4; burst++) {
                const int64_t length = 1 + draw.below(draw.one_of({ 3, 200, 7000 }));
                marks.push_back({ size, false, by_length ? length : 0 });
                size += length;
                if (!by_length)
                    marks.push_back({ size - 1, true });
            }
            driver<Processor> subject([](const std::string&) {}, settings, arguments...);
            for (int i = 0; i < 6; i++) {
                auto request = draw_command(draw);
                subject.schedule(request, draw.below(size));
            }
            const outcome found = drive(subject, noise<float>(size), marks, call);
            if (!first)
                first = found;
            CPPUNIT_ASSERT(!settings.marks ||
                           (found.ends == first->ends && found.ends.size() == 4));
            CPPUNIT_ASSERT_EQUAL(first->y.size(), found.y.size());
            for (size_t i = 0; i < found.y.size(); i++)
                CPPUNIT_ASSERT_DOUBLES_EQUAL(first->y[i], found.y[i], 1e-4);
        }
    }
}

double any_delay(dice& draw)
{
    return draw.one_of(
        { draw.between(-40, 40), draw.between(-6000, 6000), 1e300, -1e300 });
}

FRACDELAY_TEST(a_driven_delay_does_not_depend_on_its_calls)
{
    double fastest = 0.5; // from 1 on, only a limit ends a tail
    const auto command = [&](dice& draw) {
        return delay_command{
            any_delay(draw), draw.one_of({ 0.0, draw.between(1, 3000) }),
            draw.one_of({ 0.0, draw.between(-0.1, 0.1), draw.between(-3, fastest) })
        };
    };
    check_any_calls<delay_processor<float, kernel::farrow<float>>>(
        command, delay_settings::checked(2.4, {}, {}, false), interpolator::lagrange(3));
    fastest = 3;
    check_any_calls<delay_processor<float, kernel::farrow<float>>>(
        command, delay_settings::checked(2.4, {}, 4000, false),
        interpolator::lagrange(3));
}

FRACDELAY_TEST(driven_paths_do_not_depend_on_their_calls)
{
    const auto command = [](dice& draw) {
        return paths_command{ gain_list{ any_delay(draw), any_delay(draw) },
                              gain_list{ draw.between(-1, 1), draw.between(-1, 1) },
                              draw.one_of({ 0.0, draw.between(1, 3000) }) };
    };
    check_any_calls<multitap_processor<float>>(
        command, multitap_settings{ { 0, 2.4 },
                                    { 1, 1 },
                                    false,
                                    interpolator::lagrange(3),
                                    delay_range::around(0, 2.4, {}, {}) });
}

FRACDELAY_TEST(a_driven_resampler_does_not_depend_on_its_calls)
{
    const auto command = [](dice& draw) {
        return rate_command{
            {}, draw.one_of({ 0.011, 0.37, 0.9, draw.between(1, 3), 1e300 })
        };
    };
    check_any_calls<resampler_processor<float>>(
        command, resampler_settings{ { 1, 0.7 }, { 0.91, -80, 1 }, {}, 1, true });
}

FRACDELAY_TEST(one_refused_value_does_not_hide_another)
{
    std::string said;
    streaming::warner log([&](const std::string& text) { said += text; });
    log.allows("delay", 2, 0, 1);
    log.allows("ramp", -1, 0, 1);
    CPPUNIT_ASSERT(said.find("ignored ramp -1") != std::string::npos);
}

FRACDELAY_TEST(streams_take_new_delays_and_rates)
{
    std::vector<float> ramp(100);
    std::iota(ramp.begin(), ramp.end(), 0);
    std::vector<float> y(400);

    arrays::delay_stream<float> late(0, interpolator::lagrange(1));
    const int64_t before = late.process(y.data(), ramp.data(), 50);
    late.set_delay(5, 10);
    const int64_t count = before + late.process(&y[before], &ramp[50], 50);
    CPPUNIT_ASSERT_EQUAL(100 - count, late.flush(&y[count]));
    for (int i = 0; i < 100; i++)
        CPPUNIT_ASSERT_DOUBLES_EQUAL(i - std::clamp(0.5 * (i - before), 0.0, 5.0), y[i],
                                     1e-4);

    arrays::resample_stream<float> faster(1, 1, 0.8, -80, interpolator::lagrange(1));
    faster.set_out_rate(4);
    CPPUNIT_ASSERT_THROW(faster.set_in_rate(0), std::invalid_argument);
    const int64_t room = faster.room_for(100);
    CPPUNIT_ASSERT_EQUAL(room, faster.process(y.data(), ramp.data(), 100));
    CPPUNIT_ASSERT_DOUBLES_EQUAL(301 / 4.0, y[301], 1e-4);
}

} // namespace
} // namespace gr::fracdelay::tests
