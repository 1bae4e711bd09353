// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/command.h"
#include "runtime/scheduler_link.h"
#include "runtime/tag_mover.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/delay_line.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>
#include <mutex>

namespace gr::fracdelay
{

//! \p name with the suffix of the sample type.
template <class T>
std::string typed_name(const std::string& name)
{
    return name + (kernel::is_complex<T> ? "_cc" : "_ff");
}

template <class T>
io_signature::sptr ports(int count = 1)
{
    return io_signature::make(count, count, count ? sizeof(T) : 0);
}

//! A sync_block has to have a work(), though stream_block never calls it.
template <class Interface, bool = std::is_base_of_v<sync_block, Interface>>
class without_work : public Interface
{
};

template <class Interface>
class without_work<Interface, true> : public Interface
{
    int work(int, gr_vector_const_void_star&, gr_vector_void_star&) final
    {
        return block::WORK_DONE;
    }
};

/*!
 * \brief What all blocks share: input goes into delay lines, tags and commands wait for
 * their output, and the tail is flushed when the input ends. write() only supplies times.
 *
 * Items are counted from the start of the stream, here, because the scheduler's counters
 * restart when a flowgraph is reconfigured. Inputs past the signals are controls,
 * read item for item with the output. Hooks run with the mutex held.
 */
template <class T, class Interface>
class stream_block : public without_work<Interface>, public scheduler_link::holder
{
public:
    void forecast(int, gr_vector_int& required) final
    {
        d_link.forecast(required, d_backlog);
    }

    int general_work(int room, gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final
    {
        const auto controls = available.begin() + nsignals();
        for (auto each = controls; each != available.end(); ++each)
            room = std::min(room, *each);
        const int signals = *std::min_element(available.begin(), controls);
        guarded([&] {
            d_call = { &inputs, &outputs, 0 };
            take_input(signals, room);
            d_ended = d_link.input_has_ended();
            fill(room);
        });

        const auto count = static_cast<int>(d_call.written);
        for (int port = nsignals(); port < static_cast<int>(inputs.size()); port++)
            this->consume(port, count);
        d_backlog = count == room;
        if (count == 0 && d_ended)
            return block::WORK_DONE;
        if (count == 0 && signals == 0)
            d_link.idle();
        return count;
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
                d_produced = 0;
                d_commands.clear();
                for (channel& each : d_channels) {
                    each.line.clear();
                    each.tags.clear();
                }
                begin_stream();
            }
            this->set_relative_rate(1 / pace());
            if (has_outputs())
                d_counted_from =
                    d_produced - static_cast<int64_t>(this->nitems_written(0));
            d_backlog = true;
            d_link.check_forks(ahead(), d_log);
        });
        return true;
    }

protected:
    explicit stream_block(int nsignals = 1)
        : d_log(this->d_logger), d_link(*this, nsignals), d_channels(nsignals)
    {
        this->set_tag_propagation_policy(block::TPP_DONT);
    }

    //! Renders one run of up to \p most outputs, and returns how many; 0 if it must wait.
    virtual int64_t write(int64_t most) = 0;

    //! Forgets what belonged to an earlier stream.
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

    //! Calls \p function with the mutex held, which guards the block as well as its base.
    template <class Function>
    auto guarded(Function function) const
    {
        const std::lock_guard lock(d_mutex);
        return function();
    }

    //! Declares how far from cursor() an output may read. Allocates if that has grown.
    void set_reach(int64_t behind, int64_t ahead)
    {
        // The vector loops read a little further back than the taps, and discard it.
        d_behind = std::max<int64_t>(behind, 0) + kernel::loops::group;
        items_held = std::max<int64_t>(ahead, 0);
        for (channel& each : d_channels)
            each.line.reserve(d_behind + items_held);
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

    //! Takes a command from a message, or from a tag on item \p earliest.
    void receive(const pmt::pmt_t& message, int64_t earliest = 0)
    {
        if (auto wish = parse_command(message, d_keys, d_log)) {
            wish->offset = std::max(wish->offset + d_counted_from, earliest);
            submit(*wish);
        }
    }

    //! Takes a command from a setter.
    void set(std::optional<double> command::*field, double value, command wish = {})
    {
        wish.*field = value;
        guarded([&] { submit(wish); });
    }

    int nsignals() const { return static_cast<int>(d_channels.size()); }
    int64_t ahead() const { return items_held; }
    int64_t produced() const { return d_produced; }
    bool ended() const { return d_ended; }
    kernel::signal_view<T> signal(int port = 0) const
    {
        return d_channels[port].line.view();
    }

    //! Where the next output goes, or null if the port is not connected.
    template <class Item = T>
    Item* output(size_t port) const
    {
        const auto& all = *d_call.outputs;
        return port < all.size() ? static_cast<Item*>(all[port]) + d_call.written
                                 : nullptr;
    }

    //! The same, for the control input that goes with the next output.
    const float* control(size_t port) const
    {
        const auto& all = *d_call.inputs;
        return port < all.size() ? static_cast<const float*>(all[port]) + d_call.written
                                 : nullptr;
    }

    //! With one output for each input, how many of \p wanted can be made now.
    int64_t ready(int64_t wanted) const
    {
        const int64_t known = signal().end - (d_ended ? 0 : ahead());
        return std::clamp<int64_t>(known - d_produced, 0, wanted);
    }

    //! Writes the next \p count outputs, with their tags.
    template <class Kernel>
    void render(Kernel& filter, int64_t count, const kernel::times& when, int port = 0)
    {
        filter.evaluate(output(port), count, signal(port), when);
        d_channels[port].tags.move(when, count, kernel::position::from(pace()),
                                   [&](tag_t& tag, int64_t i) {
                                       retag(tag, d_produced + i, when[i]);
                                       emit(tag, i, port);
                                   });
    }

    //! Puts every waiting tag on output \p index of this run, the stream's last.
    void flush_tags(int64_t index, kernel::position time)
    {
        d_channels[0].tags.flush([&](tag_t& tag) {
            retag(tag, d_produced + index, time);
            emit(tag, index);
        });
    }

    //! Puts a tag on output \p index of this run.
    void emit(tag_t& tag, int64_t index, int port = 0)
    {
        tag.offset = this->nitems_written(port) + d_call.written + index;
        this->add_item_tag(port, tag);
    }

    warner d_log;
    scheduler_link d_link;
    command_queue d_commands;

private:
    struct channel {
        kernel::delay_line<T> line;
        tag_mover tags;
    };

    struct call {
        const gr_vector_const_void_star* inputs;
        const gr_vector_void_star* outputs;
        int64_t written;
    };

    bool has_outputs() const { return this->output_signature()->max_streams() > 0; }

    void submit(const command& wish)
    {
        d_commands.push(wish, d_produced, d_log);
        run_due();
    }

    int64_t run_due()
    {
        return d_commands.run_due(d_produced,
                                  [this](const command& wish) { obey(wish); });
    }

    void fill(int64_t room)
    {
        for (int64_t count = 1; count > 0;) {
            const int64_t most = std::min(room - d_call.written, run_due());
            count = most > 0 ? write(most) : 0;
            d_call.written += count;
            d_produced += count;
        }
    }

    // Takes no more than these outputs need, so that no input idles in the delay line.
    void take_input(int available, int room)
    {
        const int64_t first = signal().end;
        const int64_t span = std::llround(std::ceil(room * pace())) + ahead();
        const int64_t wanted = std::clamp<int64_t>(cursor() + span - first, 0, available);
        for (int port = 0; port < nsignals(); port++) {
            const int64_t count = d_channels[port].line.append(
                static_cast<const T*>((*d_call.inputs)[port]), wanted,
                cursor() - d_behind);
            if (count > 0 && has_outputs())
                take_tags(port, first, count);
            this->consume(port, static_cast<int>(count));
        }
    }

    void take_tags(int port, int64_t first, int64_t count)
    {
        const uint64_t read = this->nitems_read(port);
        this->get_tags_in_range(d_arrived, port, read, read + count);
        for (tag_t& tag : d_arrived) {
            tag.offset += first - read;
            if (port == 0 && tag.value)
                notice(tag);
            d_channels[port].tags.push(std::move(tag));
        }
    }

    mutable std::mutex d_mutex;
    std::vector<channel> d_channels;
    std::vector<command_key> d_keys;
    std::vector<tag_t> d_arrived;
    call d_call{};
    int64_t d_behind = 0;
    int64_t d_produced = 0;
    int64_t d_counted_from = 0; // our count of the output that the scheduler calls 0
    bool d_ended = false;
    bool d_backlog = false; // the last call ran out of room, not of input
};

} // namespace gr::fracdelay
