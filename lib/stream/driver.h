// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/stream_input.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

//! How many items of a packet are read before its outputs are counted. The length tag
//! then allows for any marks and commands among those items.
constexpr int64_t usual_preview = 4096;

//! The preview where it would matter to miss one of those.
constexpr int64_t long_preview = 1 << 20;

struct stream_settings {
    int nchannels = 1;
    std::optional<bursts> marks{};
    int64_t preview = usual_preview;
};

//! A run, and its place in its stream or burst.
struct placed_run : run {
    int64_t first = 0;
    int64_t packet_length = forever; //!< in outputs; forever without a length tag
    bool begins_packet = false;
};

/*!
 * \brief Feeds a processor: it keeps the past, cuts bursts, obeys each command at its
 * output, and flushes a stream that has ended.
 *
 * The caller alternates take() and make() until neither makes progress. Every block,
 * array function and stream works this way; only the caller knows of threads, tags or a
 * scheduler. docs/restarting.md has a table of the state that each event keeps.
 */
template <class Processor>
class driver
{
public:
    using sample = typename Processor::sample;
    using command = typename Processor::command;

    //! \param arguments the processor's, after its warner
    template <class... Arguments>
    driver(warner::sink say, const stream_settings& settings, Arguments&&... arguments)
        : log(std::move(say)),
          processor(log, std::forward<Arguments>(arguments)...),
          d_input(settings.nchannels, settings.marks, log),
          d_preview(!settings.marks                      ? 0
                    : settings.marks->length_key.empty() ? 1
                                                         : settings.preview)
    {
        in().make_room = [this](const reach& wanted) { return make_room(wanted); };
        start();
    }
    driver(const driver&) = delete;
    driver& operator=(const driver&) = delete;

    warner log;
    Processor processor;
    command_queue<command> commands;
    bool keeps_past = true; //!< false if no command will come

    input<sample>& in() { return d_input.shown(); }
    const input<sample>& in() const { return d_input.shown(); }

    //! Items taken of the present stream or burst.
    int64_t taken() const { return d_input.size(); }

    //! The items that the present burst has in all; forever until that is known.
    int64_t burst_length() const
    {
        return d_input.cutter() ? d_input.cutter()->length() : forever;
    }

    //! The first output of the present stream or burst, as the command queue numbers it.
    int64_t first_output() const { return commands.now() - d_made; }

    //! The most inputs that are held, with no output yet, until later ones come.
    int64_t held_back() const { return processor.reads().ahead + d_preview; }

    //! How many more inputs it would take to make \p count outputs.
    int64_t wants(int64_t count) const
    {
        const reach now = processor.reads();
        const double span = std::ceil(static_cast<double>(count) * now.pace);
        return preview_end(now) + now.early + std::llround(span) - in().end;
    }

    //! Allocates the delay lines, ahead of any input. \throws std::invalid_argument
    void reserve()
    {
        if (!make_room(processor.reads()))
            refuse("the memory for the delay lines",
                   fmt::format("{:.0f} MB",
                               d_input.bytes_for(kept_for(processor.reads())) / 1e6),
                   "no more than the system grants");
    }

    //! Begins a new run. Settings stay, and so does every command that was due.
    void start()
    {
        commands.restart();
        begin_stream(true);
    }

    //! Obeys \p request at output \p item, or at once if that is past.
    void schedule(command request, int64_t item)
    {
        if (!commands.push(std::move(request), item))
            log.warn("ignored a command for item {}: at most {} can be pending", item,
                     limits::pending_commands);
        obey_due();
    }

    //! Like schedule(), for a command from a setter or a message. No output is waiting on
    //! it, so the processor may prepare() it first.
    void submit(command request, int64_t item = 0)
    {
        processor.prepare(request);
        schedule(std::move(request), item);
    }

    //! Takes the next part of an offer, and returns how many items. Input after the end
    //! of a stream begins a new one.
    int64_t take(offer& from)
    {
        if (d_finished && (in().is_burst || from.taken < from.count))
            begin_stream(false);
        if (in().ended)
            return 0;
        // The lead-in depends on the first control value.
        if (in().tails && in().has_control && in().control.count == 0 && taken() == 0) {
            in().control.ran_dry = from.taken < from.count;
            return 0;
        }
        const reach now = processor.reads();
        d_input.keep(kept_for(now));
        // A packet must be counted from the same items, whatever the sizes of the calls.
        const int64_t most = d_preview > 1 ? preview_end(now) - taken() : forever;
        return d_input.take(from, most, kept_for(now));
    }

    //! Declares that the input has ended.
    void end() { d_input.end(); }

    //! Begins a run whose whole input is \p count items, read in place. Any samples that
    //! \p samples holds around them are read too.
    void borrow(const kernel::signal_view<sample>& samples, int64_t count)
    {
        start();
        d_input.borrow(samples, count);
    }

    //! Writes the next run of outputs; none if it has to wait for input or for room.
    placed_run make(outputs& out)
    {
        int64_t most = std::min(out.room - out.written, obey_due());
        if (most == 0 || d_finished || in().end == 0)
            return {};
        placed_run made{ {}, d_made };
        if (d_input.cutter() && d_input.cutter()->has_length_tag()) {
            if (d_made == d_counted && !count_packet())
                return {};
            most = std::min(most, d_counted - d_made);
            made.begins_packet = d_made == d_packet_start;
            made.packet_length =
                d_counted == forever ? forever : d_counted - d_packet_start;
        }
        static_cast<run&>(made) = processor.make(in(), out, most);
        out.written += made.count;
        d_made += made.count;
        commands.advance(made.count);
        if ((d_finished = made.last))
            commands.release();
        return made;
    }

private:
    int64_t preview_end(const reach& now) const
    {
        return std::max<int64_t>(now.cursor, 0) + now.ahead + d_preview;
    }

    reach kept_for(reach now) const
    {
        // The vector loops read a little further back than the taps, and discard it.
        now.behind += kernel::loops::group;
        now.ahead += d_preview;
        now.past *= keeps_past;
        return now;
    }

    bool make_room(const reach& wanted)
    try {
        d_input.keep(kept_for(wanted));
        return true;
    } catch (const std::bad_alloc&) {
        return false;
    }

    int64_t obey_due()
    {
        return commands.obey_due([this](const command& request) {
            processor.obey(request);
            if (taken() > 0)
                d_input.keep(kept_for(processor.reads()));
        });
    }

    void begin_stream(bool new_run)
    {
        d_input.clear();
        d_made = d_counted = d_packet_start = 0;
        d_finished = false;
        processor.begin(in(), new_run);
        obey_due();
    }

    //! Returns false if too little of the packet has come.
    bool count_packet()
    {
        if (!in().ended && taken() < preview_end(processor.reads()))
            return false;
        if (d_made > 0)
            log.warn("the burst at item {} is too long for its outputs to be counted "
                     "ahead, and leaves as several packets",
                     in().first_item);
        const int64_t length = burst_length();
        d_packet_start = d_made;
        d_counted = length == forever
                        ? forever
                        : d_made + processor.count_outputs(in(), length, commands);
        return true;
    }

    stream_input<sample> d_input;
    const int64_t d_preview;

    // Outputs of the present stream or burst.
    int64_t d_made = 0;
    int64_t d_packet_start = 0;
    int64_t d_counted = 0; // announced so far by length tags
    bool d_finished = false;
};

} // namespace gr::fracdelay::streaming
