// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/watched_sink.h"
#include "clocks/watched_source.h"
#include <cstdint>
#include <functional>

namespace gr::fracdelay::clocks
{

//! One poll of the source and the sinks. Amounts are seconds of signal at nominal rates.
struct poll {
    double time = 0;             //!< seconds, by any steady clock
    double arrived = 0;          //!< input so far
    double position = 0;         //!< in the input, of the next output
    double made = 0;             //!< output so far, silence included
    std::vector<progress> taken; //!< by each sink
    bool is_silent = false;      //!< a fade out is complete

    double in_hand() const { return arrived - position; }
};

//! What the resampler is to do until the next poll.
struct orders {
    double speed = 1;        //!< its step, over the nominal one
    double limit = 0;        //!< the most that poll::made may reach
    bool keeps_fade = false; //!< holds back enough input to fade out with
    bool mutes = false;      //!< fades out, and then writes silence
    double skip_to = 0;      //!< once silent, the input before this is dropped
};

//! What a flowgraph tells of the blocks around a bridge.
struct neighbours {
    std::vector<sink_info> sinks;
    bool reads_file = false;   //!< no silence may then come before the signal
    bool is_throttled = false; //!< a Throttle gives that file a pace
};

/*!
 * \brief Keeps a set amount of signal between a source and a sink that each have a clock.
 *
 * The caller supplies the time and the counts, so this knows no timer or scheduler.
 *
 * It watches both sides for as long as it runs, and follows them once both have shown a
 * steady pace. It then steers the speed by their rates, and by the latency that they
 * imply. It pads when it holds too little. It drops only when it holds too much of a
 * source that does not pause.
 *
 * A sink shows its pace only while its own buffer is full. An Audio Sink's is filled with
 * silence. Any other sink may be a file, so input is held back to fill it with.
 */
class bridge_controller
{
public:
    struct listener {
        std::function<void(double seconds)> latency_raised;
        //! Each side's rate over its nominal one.
        std::function<void(double source, double sink)> rates_disagree;
        std::function<void()> audio_never_blocks;
        std::function<void()> status_due;
    };

    //! All are seconds of input.
    struct amounts {
        double latency;   //!< to have buffered just after the source has delivered
        double held_back; //!< of that latency, which the resampler cannot output yet
        double capacity;  //!< the room for input; least_capacity_for() or more
    };

    bridge_controller(amounts asked, listener told);

    static double least_capacity_for(double latency);

    //! Prepares for a new stream.
    void restart();

    //! Finds out afresh which sides have a clock.
    void connect(const neighbours& around);

    //! After a pause in which other sinks may have come or gone.
    //! \param followed the new index of the sink that was being followed
    void reconnect(const neighbours& around, size_t followed);

    orders see(const poll& now);

    //! How long to wait after see(), unless input comes first.
    int ms_until_next_poll(const poll& now) const;

    bool has_clocks() const { return d_both_seen.has_value(); }
    size_t followed_sink() const { return d_followed; }

    //! Whether it follows both clocks, near the latency that it should have.
    bool is_locked() const
    {
        return d_state == state::playing && has_clocks() && !d_is_late;
    }
    double ppm() const;
    double latency() const { return d_latency_now; }
    int64_t slips() const { return d_slips; }

private:
    enum class state {
        waiting, //!< for the first input
        // While a side may be a file, no sample is dropped or added:
        holding, //!< the input back, to fill the sink's buffer with
        probing, //!< feeding the sink in small pieces, to see its pace
        passing, //!< all input on, as a plain resampler
        // Between two clocks, or before an Audio Sink:
        playing,
        silent, //!< until the sink is full, and the latency is long enough
    };

    void enter(state next, double time);
    void watch(const poll& now);
    void look_for_clocks(const poll& now);
    void end_epoch(const poll& now);
    std::pair<double, double> rates(double time) const;
    void check_rates(double time);
    void check_supply(const poll& now, double since_last_poll);
    void steer(const poll& now);
    void slip(double time);
    void raise_latency_if_needed(double present);
    orders while_playing(const poll& now) const;
    orders while_silent(const poll& now);
    double feed_limit(const poll& now) const;
    bool is_starved(const poll& now) const;
    bool may_drop(double time) const;
    double position_due(const poll& now) const;
    double borrowable() const;
    double rate_ratio() const;
    const watched_sink& sink() const { return d_sinks[d_followed]; }
    bool is_following() const { return d_state >= state::playing; }

    const amounts d_asked;
    const listener d_told;

    neighbours d_around;
    watched_source d_source;
    std::vector<watched_sink> d_sinks;
    size_t d_followed = 0;
    double d_least_taken = 0; // by any sink; d_last_taken is when it last grew
    double d_last_taken = 0;

    state d_state = state::waiting;
    double d_began = 0;
    double d_entered = 0; // when d_state was entered
    std::optional<double> d_both_seen;
    double d_next_probe = 0;
    double d_last_agreed = 0; // when the rates were last as they were said to be
    double d_last_far = 0;    // when the latency was last far too long
    double d_epoch_end = 0;
    double d_last_poll = 0;

    double d_target = 0;
    double d_speed = 1;
    double d_latency_now = 0;
    int64_t d_slips = 0;
    bool d_has_held_all = false;
    bool d_is_late = false;  // it holds too much, but may not drop it yet
    bool d_stutters = false; // the last slip came soon after another
    bool d_has_raised = false;
    bool d_has_complained = false;
};

} // namespace gr::fracdelay::clocks
