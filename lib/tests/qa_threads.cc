// SPDX-License-Identifier: GPL-3.0-or-later
// Drives each block's general_work() as a scheduler would, while other threads steer it.
// GNU Radio's own scheduler is not built for ThreadSanitizer, which could not judge it.
#include "harness.h"
#include <atomic>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/fracdelay/aligner.h>
#include <gnuradio/fracdelay/fading_channel.h>
#include <gnuradio/fracdelay/farrow_delay.h>
#include <gnuradio/fracdelay/farrow_resampler.h>
#include <gnuradio/fracdelay/multitap_delay.h>
#include <gnuradio/fracdelay/profile_delay.h>
#include <gnuradio/fracdelay/sinc_delay.h>
#include <gnuradio/fracdelay/symbol_sync.h>
#include <thread>

// Loading GNU Radio starts a pool of Thrift threads, which race with its unloading.
extern "C" const char* __tsan_default_suppressions() { return "race:libthrift"; }

namespace gr::fracdelay::tests
{
namespace
{

constexpr int call_size = 500;

//! Hands a message to its handler in the calling thread.
struct messenger : basic_block {
    static void send(basic_block& to, const char* port, const pmt::pmt_t& message)
    {
        (to.*&messenger::dispatch_msg)(pmt::mp(port), message);
    }
};

void run_while(const block_sptr& subject, const std::function<void(int)>& steer)
{
    const int ports = subject->input_signature()->min_streams();
    const block_detail_sptr detail = make_block_detail(ports, ports);
    for (int port = 0; port < ports; port++) {
        const auto buffer = [&] {
            return make_buffer(8192, sizeof(complex), 1, 1, subject, subject);
        };
        detail->set_input(port, buffer_add_reader(buffer(), 0, subject));
        detail->set_output(port, buffer());
    }
    subject->set_detail(detail);
    subject->start();

    // The mutex is not fair, so the two sides keep pace, or one could shut the other out
    // for minutes. A stronger order would hide races.
    constexpr int steps_a_call = 3;
    constexpr auto relaxed = std::memory_order_relaxed;
    std::atomic<int> steps = 0;
    std::atomic<int> calls = 0;
    std::atomic<bool> running = true;
    const auto keep_steering = [&] {
        while (running) {
            if (steps.load(relaxed) <= steps_a_call * (calls.load(relaxed) + 1))
                steer(steps.fetch_add(1, relaxed));
            std::this_thread::yield();
        }
    };
    std::thread first(keep_steering);
    std::thread second(keep_steering);

    const auto x = noise<complex>(call_size);
    std::vector<std::vector<complex>> y(ports, std::vector<complex>(call_size));
    gr_vector_const_void_star inputs(ports, x.data());
    gr_vector_void_star outputs;
    for (auto& samples : y)
        outputs.push_back(samples.data());
    gr_vector_int available(ports, call_size);

    int64_t produced = 0;
    bool sane = true;
    for (int call = 0; call < 100; call++) {
        const int count =
            std::max(subject->general_work(call_size, available, inputs, outputs), 0);
        for (int i = 0; i < count; i++)
            sane = sane && std::abs(y[0][i]) < 5;
        produced += count;
        calls.store(call + 1, relaxed);
        while (steps.load(relaxed) < steps_a_call * call)
            std::this_thread::yield();
    }
    running = false;
    first.join();
    second.join();
    CPPUNIT_ASSERT(sane && produced > 5000);
}

FRACDELAY_TEST(delays_are_steered_from_other_threads)
{
    const auto farrow = farrow_delay_cc::make(0.5);
    run_while(farrow, [&](int step) {
        farrow->set_delay(farrow->delay() / 2 + step % 100, step % 7);
        pmt::pmt_t request =
            pmt::dict_add(pmt::make_dict(), pmt::mp("rate"), pmt::mp(0.01));
        messenger::send(*farrow, "delay",
                        pmt::dict_add(request, pmt::mp("offset"), pmt::mp(step * 50L)));
    });

    const auto sinc = sinc_delay_cc::make(0.5);
    run_while(sinc, [&](int step) {
        sinc->set_delay(sinc->delay() / 2 + 0.3);
        messenger::send(*sinc, "delay", pmt::mp(step % 9 * 0.7));
    });

    const auto profile = profile_delay_cc::make(1e3, { 0, 1e6 }, { 0, 1 }, 0, 1e5);
    run_while(profile, [&](int) { profile->delay(); });
}

FRACDELAY_TEST(rates_are_steered_from_other_threads)
{
    const auto resampler = farrow_resampler_cc::make(100, 100);
    run_while(resampler, [&](int step) {
        resampler->set_in_rate(resampler->out_rate());
        messenger::send(*resampler, "rate", pmt::mp(60.0 + step % 100));
    });

    for (const detector kind : { detector::feedforward, detector::gardner }) {
        const auto sync = symbol_sync_cc::make(2, kind, 0.05);
        run_while(sync, [&](int step) {
            sync->set_sps(sync->locked() ? sync->sps() : 2 + step / 20 % 3);
            sync->set_loop_bw(step / 50 % 2 ? 0.04 : 0.05);
        });
    }
}

FRACDELAY_TEST(paths_are_steered_from_other_threads)
{
    const auto echoes = multitap_delay_cc::make({ 0, 2.5 });
    run_while(echoes, [&](int step) {
        echoes->set_delays({ echoes->delays()[1], step % 9 * 0.7 }, 100);
        messenger::send(*echoes, "paths", pmt::init_f64vector(2, { 1, 0.1 * step }));
    });

    const auto channel = fading_channel_cc::make(1e6, multipath({ 0 }, { 0 }), 5);
    run_while(channel, [&](int step) {
        channel->set_doppler(std::abs(channel->gains({ step })[0]));
    });
}

FRACDELAY_TEST(the_aligner_is_frozen_from_other_threads)
{
    const auto block = aligner_cc::make(2, 64, 256);
    run_while(block, [&](int step) {
        block->set_frozen(block->locked() && block->delay() > 1);
        messenger::send(*block, "freeze", pmt::from_bool(step % 5 == 0));
    });
}

} // namespace
} // namespace gr::fracdelay::tests
