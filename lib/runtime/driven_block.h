// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/block_types.h"
#include "runtime/scheduler_link.h"
#include "runtime/tag_router.h"
#include <cstdint>
#include <mutex>
#include <volk/volk.h>

namespace gr::fracdelay
{

//! Items. With a shorter buffer, waking the thread would cost more than the filtering.
constexpr long long_buffer = 16384;

struct block_settings {
    streaming::stream_settings stream{};
    tag_settings tags{};
    long output_buffer = 0; //!< the items to ask for; 0 for the scheduler's choice
};

//! The settings that the delay blocks share.
inline block_settings delay_block_settings(const std::optional<bursts>& marks,
                                           int nchannels, int noutputs)
{
    return { { nchannels, marks },
             { noutputs, false, marks ? marks->samp_rate : 0 },
             long_buffer };
}

/*!
 * \brief The GNU Radio block around a driver. It turns messages into commands, routes the
 * tags, and holds the mutex. An input after the channels is the control input.
 */
template <class Interface, class Processor>
class driven_block : public without_work<Interface>
{
public:
    using command = typename Processor::command;

    void forecast(int, gr_vector_int& required) final
    {
        d_link.forecast(required,
                        has_output_without_input() || d_backlog || squelch_has_closed());
    }

    int general_work(int room, gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final
    {
        const int signals =
            *std::min_element(available.begin(), available.begin() + d_nchannels);
        streaming::outputs out{ outputs.data(), outputs.size(), room };
        std::unique_lock lock(d_mutex);
        streaming::control_items& control = d_driver.in().control;
        if (d_driver.in().has_control)
            control = { static_cast<const float*>(inputs.back()), available.back() };
        const bool is_last = take_and_write(inputs, signals, out);
        if (d_driver.in().has_control)
            this->consume(d_nchannels,
                          available.back() - static_cast<int>(control.count));
        d_link.hold(d_driver.held_back());
        const bool lacks_control = control.ran_dry;
        lock.unlock();

        d_backlog = out.written == room;
        if (out.written > 0)
            return static_cast<int>(out.written);
        if (is_last && !lacks_control)
            return block::WORK_DONE;
        if (signals == 0 && !lacks_control)
            d_link.idle();
        return d_link.no_output();
    }

    bool check_topology(int ninputs, int noutputs) final
    {
        const std::lock_guard lock(d_mutex);
        d_driver.in().has_control = ninputs > d_nchannels;
        d_link.forget_buffer_sizes(noutputs);
        this->set_relative_rate(1 / d_driver.processor.reads().pace);
        return ninputs >= d_nchannels;
    }

    bool start() final
    {
        const std::lock_guard lock(d_mutex);
        const bool new_run = d_link.begins_run();
        if (new_run)
            d_driver.start();
        d_tags.restart(new_run);
        d_counted_from =
            d_driver.commands.now() - d_link.prepare_buffers(d_tags.has_packets());
        d_backlog = true;
        return true;
    }

    // A block with no outputs is ended without being called again.
    bool stop() final
    {
        const std::lock_guard lock(d_mutex);
        if (d_link.input_has_ended())
            d_driver.end();
        let_go_of_neighbours();
        return true;
    }

protected:
    //! Fills a command from a message, by way of read_command().
    using reader = std::optional<int64_t> (*)(const pmt::pmt_t&, command&, warner&);

    //! \param arguments the processor's, after its warner
    template <class... Arguments>
    explicit driven_block(const block_settings& settings, Arguments&&... arguments)
        : d_driver([log = this->d_logger](
                       const std::string& text) { log->warn("{:s}", text); },
                   settings.stream, std::forward<Arguments>(arguments)...),
          d_tags(*this, d_driver.log, settings.stream, settings.tags),
          d_nchannels(settings.stream.nchannels),
          d_link(*this, d_nchannels, d_driver.log)
    {
        d_driver.reserve();
        if (settings.output_buffer > 0)
            d_link.prefer_buffers_of(settings.output_buffer);
        if (d_tags.marks())
            this->set_fixed_rate(false);
        // A squelch that closes writes nothing, so nobody wakes us.
        if (d_tags.marks() && d_tags.marks()->are_squelched)
            this->set_blkd_input_timer_value(squelch_polling_ms);
        this->set_relative_rate(1 / d_driver.processor.reads().pace);
        float none = 0; // VOLK reads its preferences from a file when it is first called
        volk_32f_s32f_multiply_32f(&none, &none, 1, 1);
    }

    //! Whether there are outputs to write although no input has come. The scheduler asks
    //! before each call, and whenever its wait for input times out.
    virtual bool has_output_without_input() { return false; }

    //! Called on stop() and lock(), which may replace the buffers. The mutex is held.
    virtual void let_go_of_neighbours() {}

    //! Returns function(processor), with the mutex held.
    template <class Function>
    auto ask(Function function) const
    {
        const std::lock_guard lock(d_mutex);
        return std::invoke(function, d_driver.processor);
    }

    //! Like ask(), for a change to the processor that is not a command.
    template <class Function>
    void tell(Function function)
    {
        const std::lock_guard lock(d_mutex);
        function(d_driver.processor);
    }

    int items_ahead() const { return static_cast<int>(ask(&Processor::reads).ahead); }

    //! Sends a setter's command, which acts at once unless a length tag defers it.
    void submit(command request)
    {
        const std::lock_guard lock(d_mutex);
        const double pace = d_driver.processor.reads().pace;
        d_driver.submit(std::move(request));
        if (d_driver.processor.reads().pace != pace)
            this->set_relative_rate(1 / d_driver.processor.reads().pace);
    }

    //! Opens a message port for commands.
    void listen(const char* port, reader read)
    {
        this->message_port_register_in(pmt::mp(port));
        this->set_msg_handler(pmt::mp(port), [this, read](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            command request;
            if (const auto offset = read(message, request, d_driver.log))
                d_driver.submit(std::move(request), *offset + d_counted_from);
        });
    }

    //! Takes a command from a tag that acts at \p output of the present stream or burst.
    void obey_tag(const tag_t& tag, int64_t output, reader read)
    {
        command request;
        if (const auto offset = read(tag.value, request, d_driver.log))
            d_driver.schedule(
                std::move(request),
                std::max(*offset + d_counted_from, d_driver.first_output() + output));
    }

    //! A reader may need a whole packet in the output buffer.
    void fit_packet(int64_t in, int64_t out) { d_link.fit_packet(in, out); }

    // The mutex is held wherever the router or the processor calls back.
    streaming::driver<Processor> d_driver;
    tag_router d_tags;

private:
    static constexpr unsigned squelch_polling_ms = 10;

    //! Returns whether the input has ended.
    bool take_and_write(gr_vector_const_void_star& inputs, int available,
                        streaming::outputs& out)
    {
        // Take only what the outputs need, so that no input idles in the delay line.
        const int64_t wanted = std::max<int64_t>(d_driver.wants(out.room), !d_backlog);
        streaming::offer offered{ inputs.data(), std::min<int64_t>(wanted, available),
                                  static_cast<int64_t>(this->nitems_read(0)) };
        d_tags.fetch(offered, burst_is_open(), available == 0 && squelch_has_closed());
        bool is_last = false;
        // Writing outputs lets more input in: a packet's next items, or the next burst.
        for (int64_t before = -1; before < offered.taken + out.written;) {
            before = offered.taken + out.written;
            const int64_t count = d_driver.take(offered);
            for (int port = 0; port < d_nchannels && count > 0; port++)
                this->consume(port, static_cast<int>(count));
            d_tags.take(count, d_driver.taken(), d_driver.in());
            // If a squelch has closed, the stream ends only after another call has
            // fetched the end tag.
            is_last = offered.taken == available && d_link.input_has_ended() &&
                      !squelch_has_closed();
            if (is_last)
                d_driver.end();
            write(out);
            if (offered.taken == offered.count || out.written == out.room)
                break;
        }
        return is_last;
    }

    void write(streaming::outputs& out)
    {
        const Processor& processor = d_driver.processor;
        streaming::placed_run last;
        const auto written = [&] {
            return tag_router::written_run{ last, d_driver.in(), d_driver.first_output(),
                                            out.written, processor.reads().pace };
        };
        for (streaming::placed_run made; (made = d_driver.make(out)).count > 0;) {
            last = made;
            for (int port = 0; port < d_tags.noutputs(); port++)
                d_tags.move(port, written(), processor.timing_of(port));
            if (made.begins_packet)
                fit_packet(d_driver.burst_length(), made.packet_length);
        }
        for (int port = 0; port < d_tags.noutputs() && last.count > 0; port++)
            if (d_tags.has_ends(port))
                d_tags.move_ends(port, written(), processor.timing_of(port).next);
    }

    bool burst_is_open() const { return d_driver.taken() > 0 && !d_driver.in().ended; }

    bool squelch_has_closed() const
    {
        const auto& marks = d_tags.marks();
        return marks && marks->are_squelched && burst_is_open() &&
               d_link.finds_tag_past_the_end(marks->end_key);
    }

    mutable std::mutex d_mutex;
    const int d_nchannels;
    scheduler_link d_link;
    int64_t d_counted_from = 0; // the driver's number for the scheduler's output 0
    bool d_backlog = false;     // the last call ran out of room, not of input
};

} // namespace gr::fracdelay
