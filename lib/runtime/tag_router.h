// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/burst_marks.h"
#include "runtime/radio_tags.h"
#include "runtime/tag_mover.h"
#include "stream/driver.h"
#include <cstdint>
#include <gnuradio/block.h>

namespace gr::fracdelay
{

//! How a block's tags go through it.
struct tag_settings {
    //! Ports that carry tags: one for each channel, any number for a single channel, or
    //! one that has the tags of the first.
    int noutputs = 1;
    //! Rate tags are corrected, and the last output takes all leftover tags.
    bool changes_rate = false;
    double rate_unit = 0;     //!< see radio_tags
    std::string length_key{}; //!< of packets that are parts of one stream
    bool only_first = false;  //!< every port has the tags of the first channel
};

//! Carries tags from a block's inputs to the outputs that a driver makes of them. In
//! between, a tag's offset counts from the start of its stream or burst.
class tag_router
{
public:
    tag_router(block& owner, warner& log, const streaming::stream_settings& stream,
               const tag_settings& settings);

    //! If set, sees each tag of the first input as its item is taken.
    std::function<void(const tag_t&)> notice;

    //! For tag_settings::length_key: rewrites such a tag for the output that has this
    //! number and time. Returns false if the packet has no outputs.
    std::function<bool(tag_t&, int64_t output, kernel::position time)> rescale;

    const std::optional<burst_marks>& marks() const { return d_marks; }

    bool has_packets() const { return d_length_key || (d_marks && d_marks->length_key); }

    //! For start().
    void restart(bool new_run);

    /*!
     * \brief Gets the tags of an offer, and puts their marks in it.
     * \param is_open whether the last item taken may yet prove a burst's last
     * \param has_closed a squelch upstream has closed, so that item is the burst's last
     */
    void fetch(streaming::offer& offered, bool is_open, bool has_closed);

    //! Takes the tags of the \p count items that have just been consumed, which bring
    //! their stream or burst to \p end items. May deny a burst its lead-in.
    void take(int64_t count, int64_t end, streaming::extent& in);

    //! A run that has just been written.
    struct written_run {
        const streaming::placed_run& made;
        const streaming::extent& in;
        int64_t first_output; //!< of the stream, as the command queue numbers it
        int64_t end_in_call;  //!< outputs of this call so far
        double pace;
    };

    int noutputs() const { return static_cast<int>(d_lanes.size()); }

    //! Puts a port's tags on a run.
    void move(int port, const written_run& run, const streaming::timing& timing);

    //! Whether move_ends() has anything to look at.
    bool has_ends(int port) const { return d_lanes[port].tags.has_ends(); }

    //! Puts the end tags that come before time \p next on the run's last output, which
    //! cannot be tagged once this call returns.
    void move_ends(int port, const written_run& run, kernel::position next);

private:
    struct lane {
        tag_mover tags;
        radio_tags radio;
    };

    struct arrivals {
        std::vector<tag_t> tags;
        size_t taken = 0;
    };

    void begin_stream(streaming::extent& in);
    void push(lane& to, tag_t&& tag) const;
    void place(int port, const written_run& run, tag_t& tag, int64_t index);

    block& d_owner;
    warner& d_log;
    const bool d_changes_rate;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_tx_eob = pmt::mp("tx_eob");
    std::optional<burst_marks> d_marks;
    std::vector<arrivals> d_inputs;
    std::vector<lane> d_lanes;
};

} // namespace gr::fracdelay
