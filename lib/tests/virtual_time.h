// SPDX-License-Identifier: GPL-3.0-or-later
// A radio and a sound card for GNU Radio's own scheduler, on a clock that moves only
// while every thread is at rest.
#pragma once

#include <atomic>
#include <chrono>
#include <cmath>
#include <gnuradio/block_detail.h>
#include <gnuradio/sync_block.h>
#include <thread>
#include <utility>

namespace gr::fracdelay::tests
{

//! Waits by sleeping, since a thread that yields loses its turn on a busy machine.
inline void nap() { std::this_thread::sleep_for(std::chrono::microseconds(20)); }

//! A block whose work() may wait for the virtual time.
class sleeper : public sync_block
{
public:
    sleeper(const char* name, int ninputs, int noutputs, const std::atomic<double>& now)
        : sync_block(name, ports(ninputs), ports(noutputs)), d_now(now)
    {
    }

    bool is_asleep() const { return d_now < d_alarm; }

    bool stop() override
    {
        d_alarm = 0;
        return true;
    }

protected:
    //! False if the scheduler wants a source's thread back. A sink throws instead, as
    //! PortAudio's wait does, which leaves GNU Radio counting its buffer as in use.
    bool sleep_until(double time)
    {
        for (d_alarm = time; is_asleep(); nap()) {
            if (output_signature()->max_streams() == 0)
                boost::this_thread::interruption_point();
            else if (boost::this_thread::interruption_requested())
                return false;
        }
        return true;
    }

    const std::atomic<double>& d_now;

private:
    static io_signature::sptr ports(int count)
    {
        return io_signature::make(count, count, count ? sizeof(float) : 0);
    }

    std::atomic<double> d_alarm = 0;
};

//! Delivers bursts of a cosine and a sine, with an rx_time at the start and after a loss,
//! and a tag that numbers every 1000th item.
class radio : public sleeper
{
public:
    static constexpr double omega = 0.05; //!< radians an item
    static constexpr int64_t nominal_rate = 10000;

    radio(const std::atomic<double>& now, double rate, int64_t burst)
        : sleeper("radio", 0, 2, now), d_rate(rate), d_burst(burst)
    {
    }

    std::atomic<double> back_at = 0; //!< bursts until this time are lost

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        const auto end = [&] { return (d_item / d_burst + 1) * d_burst; };
        for (;; d_item = end()) {
            if (!sleep_until(static_cast<double>(end()) / d_rate))
                return 0;
            if (d_now >= back_at)
                break;
            d_owes_time = true;
        }
        const auto count = static_cast<int>(std::min<int64_t>(room, end() - d_item));
        for (int i = 0; i < count; i++, d_item++) {
            static_cast<float*>(outputs[0])[i] =
                static_cast<float>(std::cos(omega * static_cast<double>(d_item)));
            static_cast<float*>(outputs[1])[i] =
                static_cast<float>(std::sin(omega * static_cast<double>(d_item)));
            if (std::exchange(d_owes_time, false))
                add_item_tag(0, nitems_written(0) + i, pmt::mp("rx_time"),
                             pmt::make_tuple(pmt::from_uint64(d_item / nominal_rate),
                                             pmt::from_double(static_cast<double>(
                                                                  d_item % nominal_rate) /
                                                              nominal_rate)));
            if (d_item % 1000 == 0)
                add_item_tag(0, nitems_written(0) + i, pmt::mp("item"),
                             pmt::from_uint64(d_item));
        }
        return count;
    }

private:
    const double d_rate;
    const int64_t d_burst;
    int64_t d_item = 0;
    bool d_owes_time = true;
};

//! Records what it plays. As audio.sink does, it returns once all that it was given is in
//! a buffer of some periods, which starts to play at half full. An endless rate makes it
//! a file.
class sound_card : public sleeper
{
public:
    sound_card(const std::atomic<double>& now, double rate, int period, int periods,
               const char* name)
        : sleeper(name, 2, 0, now), d_tick(period / rate), d_periods(periods)
    {
        set_output_multiple(period);
    }

    std::vector<std::complex<float>> heard;
    std::vector<tag_t> tags; //!< with offsets into heard
    int underruns = 0;

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        std::vector<tag_t> found;
        get_tags_in_window(found, 0, 0, count);
        for (tag_t& tag : found) {
            tag.offset += heard.size() - nitems_read(0);
            tags.push_back(tag);
        }
        for (int i = 0; i < count; i++) {
            if (d_tick > 0 && i % output_multiple() == 0 && !wait_for_room())
                return i;
            heard.emplace_back(static_cast<const float*>(inputs[0])[i],
                               static_cast<const float*>(inputs[1])[i]);
        }
        return count;
    }

private:
    bool wait_for_room()
    {
        if (d_began) {
            if (!sleep_until(*d_began + (d_written + 1 - d_periods) * d_tick))
                return false;
            if (d_now > *d_began + d_written * d_tick) {
                underruns++;
                d_began.reset();
                d_written = 0;
            }
        }
        if (2 * ++d_written >= d_periods && !d_began)
            d_began = d_now;
        return true;
    }

    const double d_tick;
    const int d_periods;
    std::optional<double> d_began;
    int d_written = 0;
};

//! Returns once no block can do more before the time moves.
inline void come_to_rest(const std::vector<block_sptr>& blocks)
{
    const auto progress = [&] {
        uint64_t sum = 0;
        for (const block_sptr& each : blocks)
            sum += each->detail()->ninputs() > 0 ? each->nitems_read(0) : 0;
        for (const block_sptr& each : blocks)
            sum += each->detail()->noutputs() > 0 ? each->nitems_written(0) : 0;
        return sum;
    };
    // A thread clears this flag as it begins a turn, so after two it has finished one.
    // A stock block that gave no output waits for its readers to leave work(), where they
    // may be asleep: so one that stays deaf for long is at rest too.
    const auto take_a_turn = [](block& it) {
        const auto* device = dynamic_cast<const sleeper*>(&it);
        tpb_detail& thread = it.detail()->d_tpb;
        const auto limit = std::chrono::steady_clock::now() + std::chrono::seconds(1);
        const auto is_at_rest = [&] {
            return device ? device->is_asleep()
                          : std::chrono::steady_clock::now() > limit;
        };
        for (int turn = 0; turn < 2; turn++) {
            thread.notify_msg();
            const auto is_woken = [&] {
                const thread::scoped_lock lock(thread.mutex);
                return thread.input_changed && thread.output_changed;
            };
            while (is_woken() && !is_at_rest())
                nap();
        }
    };
    for (uint64_t before = UINT64_MAX; progress() != before;) {
        before = progress();
        for (const block_sptr& each : blocks)
            take_a_turn(*each);
    }
}

} // namespace gr::fracdelay::tests
