// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/neighbours.h"
#include "runtime/tag_mover.h"
#include "runtime/warner.h"
#include "simd/vector_loops.h"
#include <atomic>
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
 * \brief What all blocks share: input goes into delay lines, tags wait for their output,
 * and the tail is flushed when the input ends. A block's write() only supplies times.
 *
 * Items are counted from the start of the stream, here, because the scheduler's counters
 * restart when a flowgraph is reconfigured. Inputs past the signals are controls,
 * read item for item with the output.
 */
template <class T, class Interface>
class stream_block : public without_work<Interface>, public holds_input
{
public:
    void forecast(int, gr_vector_int& required) final
    {
        std::fill(required.begin(), required.end(), 1);
        if (d_backlog || signals_have_ended())
            std::fill_n(required.begin(), d_channels.size(), 0);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final
    {
        const std::lock_guard lock(d_mutex);
        const auto controls = ninput_items.begin() + nsignals();
        for (auto available = controls; available != ninput_items.end(); ++available)
            noutput_items = std::min(noutput_items, *available);
        take_input(inputs, *std::min_element(ninput_items.begin(), controls),
                   noutput_items);
        d_ended = signals_have_ended();

        const int count = write(noutput_items, inputs, outputs);
        for (int port = nsignals(); port < static_cast<int>(inputs.size()); port++)
            this->consume(port, count);
        d_produced += count;
        d_backlog = count == noutput_items;
        return count == 0 && d_ended ? block::WORK_DONE : count;
    }

    // The scheduler sizes a buffer by the decimation of its readers, just after this
    // call. Posing as a decimator makes a fork at our input long enough for the
    // look-ahead.
    bool check_topology(int, int) override
    {
        const std::lock_guard lock(d_mutex);
        // GNU Radio records a run's buffer size as if the user had set that limit.
        if (d_least_call > 1 && this->max_output_buffer(0) == d_recorded_buffer)
            for (int port = 0; port < nsignals(); port++)
                this->set_max_output_buffer(port, -1);
        d_limited = this->max_output_buffer(0) > 0;
        this->set_relative_rate(1, std::max(ahead(), d_limited ? 1 : d_least_call));
        return true;
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        this->set_relative_rate(1 / pace());
        if (!d_limited)
            d_recorded_buffer = this->max_output_buffer(0);
        // lock() and unlock() keep the buffers, and so the stream; a new run does not.
        if (this->detail() != d_run.lock()) {
            d_run = this->detail();
            d_produced = 0;
            for (channel& each : d_channels) {
                each.line.clear();
                each.tags.clear();
            }
            begin_stream();
        }
        if (has_outputs())
            d_counted_from = d_produced - static_cast<int64_t>(this->nitems_written(0));
        d_backlog = true;
        if (const auto fork = find_tight_fork(*this, d_ahead))
            d_log.warn("a look-ahead of {} items can stall the path that forks at {} and "
                       "joins after this block: give that block a minimum output buffer "
                       "(set_min_output_buffer) of {}",
                       fork->lookahead, fork->writer->alias(), 2 * fork->lookahead);
        return true;
    }

    int64_t items_held() const final { return d_ahead; }

protected:
    explicit stream_block(int nsignals = 1) : d_log(this->d_logger), d_channels(nsignals)
    {
        this->set_tag_propagation_policy(block::TPP_DONT);
    }

    //! Writes up to \p noutput_items from the delay lines. The mutex is held.
    virtual int write(int noutput_items, gr_vector_const_void_star& inputs,
                      gr_vector_void_star& outputs) = 0;

    //! Forgets what belonged to an earlier stream.
    virtual void begin_stream() = 0;

    //! The input item that the block has got to.
    virtual int64_t cursor() const { return d_produced; }

    //! Nominal inputs per output.
    virtual double pace() const { return 1; }

    //! The end of the input that the next \p noutput_items outputs need.
    virtual int64_t needed_until(int noutput_items) const
    {
        return cursor() + std::llround(std::ceil(noutput_items * pace())) + d_ahead;
    }

    //! Sees each tag of the first input on arrival; its offset is the input item.
    virtual void notice(const tag_t&) {}

    //! May rewrite a tag as it is put on output \p item, whose time is \p time.
    virtual void retag(tag_t&, int64_t /*item*/, kernel::position /*time*/) {}

    //! Asks for buffers that allow calls of \p items, unless the user limits ours. The
    //! kernels are so fast that waking the thread is most of a short call.
    void prefer_calls_of(int64_t items)
    {
        for (int port = 0; port < nsignals(); port++)
            this->set_min_output_buffer(port, 2 * items);
        d_least_call = items;
    }

    //! Declares how far from cursor() an output may read. Allocates if that has grown.
    void set_reach(int64_t behind, int64_t ahead)
    {
        // The vector loops read a little further back than the taps, and discard it.
        d_behind = std::max<int64_t>(behind, 0) + kernel::loops::group;
        d_ahead = std::max<int64_t>(ahead, 0);
        for (channel& each : d_channels)
            each.line.reserve(d_behind + d_ahead);
    }

    //! The same, for a filter that reads at item - delay for any delay in a range.
    template <class Kernel>
    void set_reach(const Kernel& filter, double min_delay, double max_delay)
    {
        set_reach(std::llround(std::ceil(max_delay)) + filter.ntaps(),
                  filter.latency() - std::llround(std::floor(min_delay)));
    }

    int nsignals() const { return static_cast<int>(d_channels.size()); }
    int64_t ahead() const { return d_ahead; }
    int64_t produced() const { return d_produced; } //!< before this call of write()
    bool ended() const { return d_ended; }
    kernel::signal_view<T> signal(int port = 0) const
    {
        return d_channels[port].line.view();
    }

    //! Our count of the output item that the scheduler, and so the user, calls \p offset.
    int64_t own_item(int64_t offset) const { return offset + d_counted_from; }

    //! With one output for each input, how many of \p wanted can be made now.
    int ready(int wanted) const
    {
        const int64_t known = signal().end - (d_ended ? 0 : ahead());
        return static_cast<int>(std::clamp<int64_t>(known - d_produced, 0, wanted));
    }

    //! Writes outputs \p first to first + count - 1 of this call, with their tags.
    template <class Kernel>
    void render(Kernel& filter, gr_vector_void_star& outputs, int64_t first,
                int64_t count, const kernel::times& when, int port = 0)
    {
        filter.evaluate(static_cast<T*>(outputs[port]) + first, count, signal(port),
                        when);
        d_channels[port].tags.move(when, count, kernel::position::from(pace()),
                                   [&](tag_t& tag, int64_t i) {
                                       retag(tag, d_produced + first + i, when[i]);
                                       emit(tag, first + i, port);
                                   });
    }

    //! Puts every waiting tag on output \p index of this call, the stream's last.
    void flush_tags(int64_t index, kernel::position time)
    {
        d_channels[0].tags.flush([&](tag_t& tag) {
            retag(tag, d_produced + index, time);
            emit(tag, index);
        });
    }

    //! Puts a tag on output \p index of this call.
    void emit(tag_t& tag, int64_t index, int port = 0)
    {
        tag.offset = this->nitems_written(port) + index;
        this->add_item_tag(port, tag);
    }

    //! Opens a message port whose handler runs with the mutex held.
    template <class Function>
    void listen(const char* name, Function handler)
    {
        this->message_port_register_in(pmt::mp(name));
        this->set_msg_handler(pmt::mp(name), [this, handler](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            handler(message);
        });
    }

    //! Calls \p function with the mutex held.
    template <class Function>
    auto guarded(Function function) const
    {
        const std::lock_guard lock(d_mutex);
        return function();
    }

    mutable std::mutex d_mutex; //!< guards everything, here and in the block
    warner d_log;

private:
    struct channel {
        kernel::delay_line<T> line;
        tag_mover tags;
    };

    bool has_outputs() const { return this->output_signature()->max_streams() > 0; }

    bool signals_have_ended() const
    {
        for (int port = 0; port < nsignals(); port++)
            if (input_has_ended(*this, port))
                return true;
        return false;
    }

    // Takes no more than these outputs need, so that no input idles in the delay line.
    void take_input(gr_vector_const_void_star& inputs, int available, int noutput_items)
    {
        const int64_t first = signal().end;
        const int64_t wanted =
            std::clamp<int64_t>(needed_until(noutput_items) - first, 0, available);
        for (int port = 0; port < nsignals(); port++) {
            const int64_t count = d_channels[port].line.append(
                static_cast<const T*>(inputs[port]), wanted, cursor() - d_behind);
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

    std::vector<channel> d_channels;
    std::vector<tag_t> d_arrived;
    std::weak_ptr<block_detail> d_run;
    int64_t d_behind = 0;
    std::atomic<int64_t> d_ahead = 0; // neighbours read it while holding their own mutex
    int64_t d_least_call = 1;
    long d_recorded_buffer = -1;
    bool d_limited = false; // by the user, to short buffers
    int64_t d_produced = 0;
    int64_t d_counted_from = 0;
    bool d_ended = false;
    bool d_backlog = false; // the last call ran out of room, not of input
};

} // namespace gr::fracdelay
