// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/tag_router.h"

#include "runtime/scheduler_link.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::fracdelay
{

tag_router::tag_router(block& owner, warner& log,
                       const streaming::stream_settings& stream,
                       const tag_settings& settings)
    : d_owner(owner),
      d_log(log),
      d_changes_rate(settings.changes_rate),
      d_length_key(optional_key(settings.length_key)),
      d_inputs(settings.only_first ? 1
                                   : std::clamp(settings.noutputs, 1, stream.nchannels)),
      d_lanes(settings.noutputs, { {}, { log, settings.rate_unit } })
{
    if (stream.marks)
        d_marks.emplace(*stream.marks, log);
    owner.set_tag_propagation_policy(block::TPP_DONT);
}

void tag_router::restart(bool new_run)
{
    if (d_marks)
        d_marks->restart();
    for (size_t port = 0; new_run && port < d_lanes.size(); port++)
        d_lanes[port].radio.clear();
}

void tag_router::fetch(streaming::offer& offered, bool is_open, bool has_closed)
{
    for (size_t port = 0; port < d_inputs.size() && !d_lanes.empty(); port++) {
        const buffer_reader_sptr input = d_owner.detail()->input(port);
        const uint64_t first = input->nitems_read();
        get_tags(d_inputs[port].tags, *input->buffer(), first, first + offered.count);
        d_inputs[port].taken = 0;
    }
    if (!d_marks)
        return;
    if (has_closed)
        d_inputs[0].tags = { d_marks->early_end(offered.first_item) };
    d_marks->read(d_inputs[0].tags, offered.first_item, is_open, offered.marks);
}

void tag_router::begin_stream(streaming::extent& in)
{
    for (lane& each : d_lanes) {
        each.tags.clear();
        each.radio.begin_stream();
    }
    if (!in.leads_in)
        return;
    // A lead-in makes a burst start earlier, which its time tag then has to say.
    const auto& [tags, taken] = d_inputs[0];
    const auto first = tags.begin() + static_cast<ptrdiff_t>(taken);
    const auto last = std::find_if(first, tags.end(), [&](const tag_t& tag) {
        return item_of(tag) > in.first_item;
    });
    in.leads_in = d_lanes[0].radio.can_move_times(first, last);
    if (!in.leads_in)
        d_log.warn("added no samples before the burst at item {}: it has a time tag, and "
                   "the sample rate is unknown. That comes from the bursts' samp_rate, "
                   "or an rx_rate tag",
                   in.first_item);
}

void tag_router::take(int64_t count, int64_t end, streaming::extent& in)
{
    if (count > 0 && count == end)
        begin_stream(in);
    for (size_t port = 0; port < d_inputs.size(); port++) {
        auto& [tags, taken] = d_inputs[port];
        const auto until = static_cast<int64_t>(d_owner.nitems_read(port));
        for (; taken < tags.size() && item_of(tags[taken]) < until; taken++) {
            tag_t& tag = tags[taken];
            tag.offset += end - until;
            if (port == 0 && tag.value && notice)
                notice(tag);
            for (size_t copy = d_inputs.size(); copy < d_lanes.size(); copy++)
                push(d_lanes[copy], tag_t(tag));
            push(d_lanes[port], std::move(tag));
        }
    }
}

void tag_router::push(lane& to, tag_t&& tag) const
{
    to.radio.notice(tag);
    if (d_length_key && tag.key == d_length_key)
        to.tags.begin_packet(item_of(tag));
    const bool is_end = tag.key == d_tx_eob || (d_marks && tag.key == d_marks->end_key);
    to.tags.push(std::move(tag), is_end);
}

void tag_router::move(int port, const written_run& run, const streaming::timing& timing)
{
    tag_mover& tags = d_lanes[port].tags;
    radio_tags& radio = d_lanes[port].radio;
    const streaming::placed_run& made = run.made;
    const auto add = [&](tag_t tag) {
        tag.srcid = d_owner.alias_pmt();
        place(port, run, tag, 0);
    };
    if (made.begins_packet && made.first > 0) {
        tag_t length;
        length.key = d_marks->length_key;
        add(length);
    }
    if (const auto rate =
            d_changes_rate ? radio.rate_tag_if_changed(timing.rates) : std::nullopt)
        add(*rate);
    if (const auto time = timing.has_jumped
                              ? radio.time_at(timing.last_run[0], timing.rates)
                              : std::nullopt)
        add(*time);

    const auto put = [&](tag_t& tag, int64_t index) {
        if (index >= 0 && radio.is_time(tag)) {
            // A burst's first tags date the burst, or else they would undo its delay.
            const bool dates_burst =
                run.in.is_burst && tag.offset == 0 && !d_changes_rate;
            const kernel::position time = dates_burst
                                              ? kernel::position{ -timing.lead_in }
                                              : timing.last_run[index];
            if (!radio.retime(tag, time, timing.rates))
                return;
        } else if (index >= 0 && radio.is_rate(tag)) {
            radio.rescale(tag, timing.rates);
        } else if (index >= 0 && d_length_key && tag.key == d_length_key) {
            if (!rescale(tag, run.first_output + made.first + index,
                         timing.last_run[index]))
                return;
        }
        place(port, run, tag, index);
    };
    if (d_length_key && run.in.ended)
        tags.begin_packet(run.in.end);
    if (run.in.is_burst && run.in.ended)
        tags.keep_from(run.in.end - 1);
    if (run.in.is_burst && made.first == 0)
        tags.take_first([&](tag_t& tag) { put(tag, 0); });
    tags.move(timing.last_run, made.count, run.pace, put);
    if (made.last && (run.in.is_burst || d_changes_rate))
        tags.flush([&](tag_t& tag) { put(tag, made.count - 1); });
}

void tag_router::move_ends(int port, const written_run& run, kernel::position next)
{
    d_lanes[port].tags.move_ends(next, run.pace, [&](tag_t& tag, int64_t) {
        place(port, run, tag, run.made.count - 1);
    });
}

//! Puts a tag on output \p index of a run. -1 means the output before the run, if this
//! call wrote it for the same burst, and otherwise output 0.
void tag_router::place(int port, const written_run& run, tag_t& tag, int64_t index)
{
    if (run.made.packet_length < kernel::forever && tag.key == d_marks->length_key)
        tag.value = count_like(tag.value, run.made.packet_length);
    const int64_t start = run.end_in_call - run.made.count;
    tag.offset = d_owner.nitems_written(port) + start +
                 std::max(index, -std::min(start, run.made.first));
    d_owner.detail()->add_item_tag(port, tag);
}

} // namespace gr::fracdelay
