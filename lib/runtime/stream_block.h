// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/block_types.h"
#include "runtime/radio_tags.h"
#include "runtime/scheduler_link.h"
#include "runtime/stream_input.h"
#include "runtime/work_call.h"
#include <cstdint>
#include <mutex>

namespace gr::fracdelay
{

/*!
 * \brief What all blocks share: input goes into delay lines, tags and commands wait for
 * their output, and the tail is flushed when the input ends. write() only supplies times.
 *
 * To a block, each burst is a stream of its own. Items are counted from its start, since
 * the scheduler's counters restart when a flowgraph is reconfigured. An input past the
 * signals is a control. Hooks run with the mutex held.
 */
template <class T, class Interface>
class stream_block : public without_work<Interface>, public scheduler_link::holder
{
public:
    void forecast(int, gr_vector_int& required) final
    {
        d_link.forecast(required, d_backlog || squelch_has_closed());
    }

    int general_work(int room, gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final
    {
        const int signals =
            *std::min_element(available.begin(), available.begin() + nsignals());
        d_call = { &outputs, room, signals };
        if (static_cast<int>(inputs.size()) > nsignals())
            d_call.control = { static_cast<const float*>(inputs.back()),
                               available.back() };
        guarded([&] {
            offer_input(inputs);
            // Outputs make way for more input: a packet's next items, or the next burst.
            for (int64_t before = -1; d_call.written > before;) {
                before = burst() ? d_call.written : room;
                take_input();
                fill();
            }
        });

        d_backlog = d_call.written == room;
        if (d_call.written > 0 || d_call.lacks_control)
            return static_cast<int>(d_call.written);
        if (d_call.is_last)
            return block::WORK_DONE;
        if (signals == 0)
            d_link.idle();
        return 0;
    }

    bool check_topology(int, int) final
    {
        guarded([this] { d_link.size_buffers(ahead()); });
        return true;
    }

    bool start() final
    {
        guarded([this] {
            if (d_link.begins_run()) {
                d_commands.clear();
                d_radio.clear();
                next_stream();
                d_before = 0;
            }
            this->set_relative_rate(1 / pace());
            if (has_outputs())
                d_counted_from = total() - static_cast<int64_t>(this->nitems_written(0));
            d_backlog = true;
            d_link.check_forks(items_held, d_log);
        });
        return true;
    }

protected:
    //! \param fan_out the outputs that a lone input feeds
    explicit stream_block(int nsignals = 1, size_t fan_out = 1)
        : d_log(this->d_logger),
          d_link(*this, nsignals),
          d_radio(d_log),
          d_inputs(nsignals)
    {
        d_inputs[0].tags.resize(fan_out);
        this->set_tag_propagation_policy(block::TPP_DONT);
    }

    //! Renders one run of up to \p most outputs, and returns how many; 0 if it must wait.
    virtual int64_t write(int64_t most) = 0;

    //! Forgets what belonged to an earlier stream or burst.
    virtual void begin_stream() {}

    //! Carries out a command, whose item is the next output.
    virtual void obey(const command&) {}

    //! The input item that the block has got to.
    virtual int64_t cursor() const { return d_produced; }

    //! Nominal inputs per output.
    virtual double pace() const { return 1; }

    //! Sees each tag of the first input on arrival; its offset is the input item.
    virtual void notice(const tag_t&) {}

    //! May rewrite a tag as it is put on output \p item, whose time is \p time.
    virtual void retag(tag_t&, int64_t /*item*/, kernel::position /*time*/) {}

    //! How many more outputs a burst of \p length items gives. A block that cannot tell
    //! may promise fewer, and is asked again for a further packet.
    virtual int64_t promise(int64_t length) { return length; }

    //! Calls \p function with the mutex held, which guards the block as well as its base.
    template <class Function>
    auto guarded(Function function) const
    {
        const std::lock_guard lock(d_mutex);
        return function();
    }

    /*!
     * \brief Cuts the input into bursts, if \p marks are given. Precedes set_reach().
     * \param preview the items of a packet to see before promising its length
     */
    void take_bursts(const std::optional<bursts>& marks, int64_t preview = 4096)
    {
        if (!marks)
            return;
        d_inputs[0].cut_into(*marks, d_log);
        d_tails = marks->tails;
        d_preview = marks->length_key.empty() ? 1 : preview;
        this->set_fixed_rate(false);
    }

    //! Declares how far from cursor() an output may read. Allocates if that has grown.
    void set_reach(int64_t behind, int64_t ahead)
    {
        // The vector loops read a little further back than the taps, and discard it.
        d_behind = std::max<int64_t>(behind, 0) + kernel::loops::group;
        d_ahead = std::max<int64_t>(ahead, 0);
        items_held = d_ahead + d_preview;
        for (auto& input : d_inputs)
            input.reserve(d_behind + items_held);
    }

    //! The same, for a filter that reads at item - delay for any delay in a range.
    template <class Kernel>
    void set_reach(const Kernel& filter, double min_delay, double max_delay)
    {
        set_reach(std::llround(std::ceil(max_delay)) + filter.ntaps(),
                  filter.latency() - std::llround(std::floor(min_delay)));
    }

    //! Opens a message port for commands with these keys; a bare number sets the first.
    void listen(const char* port, std::vector<command_key> keys)
    {
        d_keys = std::move(keys);
        this->message_port_register_in(pmt::mp(port));
        this->set_msg_handler(pmt::mp(port), [this](const pmt::pmt_t& message) {
            guarded([&] { receive(message); });
        });
    }

    //! Takes a command from a message, or from a tag that acts at output \p item.
    void receive(const pmt::pmt_t& message, int64_t item = 0)
    {
        if (auto wish = parse_command(message, d_keys, d_log)) {
            wish->offset = std::max(wish->offset + d_counted_from, d_before + item);
            submit(*wish);
        }
    }

    //! Takes a command from a setter.
    void set(std::optional<double> command::*field, double value, command wish = {})
    {
        wish.*field = value;
        set(wish);
    }
    void set(const command& wish)
    {
        guarded([&] { submit(wish); });
    }

    //! Makes the commands still to come wait for output \p item.
    void hold_commands(int64_t item) { d_commands.hold_until(d_before + item); }

    //! See command_queue::rehearse().
    template <class Run, class Obey>
    int64_t rehearse(int64_t item, Run run, Obey obey) const
    {
        return d_commands.rehearse(d_before + item, run, obey);
    }

    int nsignals() const { return static_cast<int>(d_inputs.size()); }
    int64_t ahead() const { return d_ahead; }
    int64_t produced() const { return d_produced; }
    bool ended() const { return d_inputs[0].ended(); }
    bool tails() const { return d_tails; }
    const std::optional<burst_cutter>& burst() const { return d_inputs[0].cutter(); }
    kernel::signal_view<T> signal(int port = 0) const { return d_inputs[port].signal(); }

    //! Where the next output goes, or null if the port is not connected.
    template <class Item = T>
    Item* output(size_t port) const
    {
        const auto& all = *d_call.outputs;
        return port < all.size() ? static_cast<Item*>(all[port]) + d_call.written
                                 : nullptr;
    }

    bool has_control() const { return d_call.control.data; }

    control_items control(int64_t wanted, bool peek = false)
    {
        return d_call.take_control(wanted, peek);
    }

    //! With one output for each input from \p item on, how many of \p wanted can be made.
    int64_t ready(int64_t wanted, int64_t item) const
    {
        return std::clamp<int64_t>(signal().end - (ended() ? 0 : ahead()) - item, 0,
                                   wanted);
    }

    //! Writes the next \p count outputs, with their tags.
    template <class Kernel>
    void render(Kernel& filter, int64_t count, const kernel::times& when, int port = 0)
    {
        filter.evaluate(output(port), count, signal(port), when);
        move_tags(count, when, port);
    }

    //! Only the tags, for outputs that the block has written itself.
    void move_tags(int64_t count, const kernel::times& when, int port)
    {
        tag_mover& tags = tags_of(port);
        if (burst() && d_produced == 0)
            tags.take_first([&](tag_t& tag) { place(tag, 0, when[0], port); });
        tags.move(when, count, pace(), [&](tag_t& tag, int64_t i) {
            place(tag, i, when[std::max<int64_t>(i, 0)], port);
        });
        tags.expect(when.delays ? when[count - 1] + kernel::position::from(pace())
                                : when[count]);
    }

    //! Says when the next output reads, where that is not in line with the last run.
    void expect(kernel::position time, int port = 0) { tags_of(port).expect(time); }

    //! Makes output \p index of this run the stream's last, with every waiting tag.
    void finish(int64_t index, kernel::position time)
    {
        for (int port = 0; port < noutputs(); port++)
            tags_of(port).flush([&](tag_t& tag) { place(tag, index, time, port); });
        d_finished = true;
    }

    //! Puts a new tag on the next output.
    void emit(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        this->add_item_tag(0, this->nitems_written(0) + d_call.written, key, value,
                           this->alias_pmt());
    }

    warner d_log;
    scheduler_link d_link;
    radio_tags d_radio;

private:
    bool has_outputs() const { return this->output_signature()->max_streams() > 0; }
    int noutputs() const
    {
        return nsignals() * static_cast<int>(d_inputs[0].tags.size());
    }
    tag_mover& tags_of(int port)
    {
        return nsignals() > 1 ? d_inputs[port].tags[0] : d_inputs[0].tags[port];
    }
    int64_t preview_end() const { return std::max<int64_t>(cursor(), 0) + items_held; }
    int64_t total() const { return d_before + d_produced; }

    void submit(const command& wish)
    {
        d_commands.push(wish, total(), d_log);
        run_due();
    }

    int64_t run_due()
    {
        return d_commands.run_due(total(), [this](const command& wish) { obey(wish); });
    }

    void next_stream()
    {
        d_before += std::exchange(d_produced, 0);
        d_promised = 0;
        d_finished = false;
        for (auto& input : d_inputs)
            input.clear();
        begin_stream();
    }

    void offer(int port, const void* samples, int64_t count)
    {
        const uint64_t item = this->nitems_read(port);
        d_inputs[port].offer(static_cast<const T*>(samples), count, item,
                             [&](std::vector<tag_t>& tags, int64_t items) {
                                 this->get_tags_in_range(tags, port, item, item + items);
                             });
    }

    // No more than the outputs need, so that no input idles in the delay line.
    void offer_input(gr_vector_const_void_star& inputs)
    {
        const int64_t span = std::llround(std::ceil(d_call.room * pace()));
        const int64_t needed =
            std::max<int64_t>(preview_end() + span - signal().end, !d_backlog);
        for (int port = 0; port < nsignals(); port++)
            offer(port, inputs[port], std::min(needed, d_call.available));
    }

    bool squelch_has_closed()
    {
        if (!burst() || !burst()->peek())
            return false;
        offer(0, nullptr, 0);
        return d_inputs[0].has_tags_on_offer();
    }

    void take_input()
    {
        // A promise has to rest on the same items, however the stream is cut.
        const int64_t until =
            burst() && burst()->length_key() ? preview_end() : kernel::forever;
        int64_t count = 0;
        for (int port = 0; port < nsignals(); port++) {
            count =
                d_inputs[port].take(cursor() - d_behind, until, [&](const tag_t& tag) {
                    if (port == 0 && tag.value)
                        notice(tag);
                    return has_outputs();
                });
            this->consume(port, static_cast<int>(count));
        }
        d_call.available -= count;
        d_call.is_last = d_call.available == 0 && d_link.input_has_ended();
        if (d_call.is_last)
            for (auto& input : d_inputs)
                input.end();
    }

    void fill()
    {
        for (int64_t count = 1; count > 0;) {
            const int64_t most = std::min(d_call.room - d_call.written, run_due());
            const int64_t allowed =
                most > 0 && !d_finished ? std::min(most, promised()) : 0;
            count = allowed > 0 ? write(allowed) : 0;
            d_call.written += count;
            d_produced += count;
        }
        if (const int64_t used = std::exchange(d_call.controls_used, 0))
            this->consume(nsignals(), static_cast<int>(used));
        for (int port = 0; port < noutputs() && d_call.written > 0 && d_produced > 0;
             port++)
            tags_of(port).move_ends(
                pace(), [&](tag_t& tag, int64_t i) { place(tag, i, {}, port); });
        if (d_finished && burst())
            next_stream();
    }

    //! How many more outputs may go out before a length has to be promised.
    int64_t promised()
    {
        if (!burst())
            return kernel::forever;
        if (signal().end == 0)
            return 0;
        if (!burst()->has_length_tag())
            return kernel::forever;
        if (d_produced == d_promised) {
            if (!ended() && signal().end + 1 < preview_end())
                return 0;
            const int64_t length = burst()->length();
            d_promised += length == kernel::forever ? length : promise(length);
            if (d_produced > 0)
                begin_further_packet();
        }
        return d_promised - d_produced;
    }

    void begin_further_packet()
    {
        d_log.warn(
            "the burst at item {} is too long for its outputs to be counted ahead, "
            "and leaves as several packets",
            burst()->first_item());
        emit(burst()->length_key(), pmt::from_long(d_promised - d_produced));
    }

    //! Puts a tag on output \p index of this run; -1 is the one before, if still at hand.
    void place(tag_t& tag, int64_t index, kernel::position time, int port)
    {
        if (burst() && tag.key == burst()->length_key() && d_promised < kernel::forever)
            tag.value = count_like(tag.value, d_promised);
        else if (index >= 0)
            retag(tag, d_produced + index, time);
        tag.offset = this->nitems_written(port) + d_call.written +
                     std::max(index, -std::min(d_call.written, d_produced));
        this->add_item_tag(port, tag);
    }

    mutable std::mutex d_mutex;
    std::vector<stream_input<T>> d_inputs;
    command_queue d_commands;
    std::vector<command_key> d_keys;
    work_call d_call;
    int64_t d_behind = 0;
    int64_t d_ahead = 0;
    int64_t d_preview = 0;
    bool d_tails = false;

    int64_t d_before = 0;       // outputs of earlier bursts
    int64_t d_produced = 0;     // of this one
    int64_t d_promised = 0;     // by its length tags
    int64_t d_counted_from = 0; // our total() at the output that the scheduler calls 0
    bool d_finished = false;
    bool d_backlog = false; // the last call ran out of room, not of input
};

} // namespace gr::fracdelay
