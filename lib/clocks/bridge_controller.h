// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/observed_clock.h"
#include <cstdint>
#include <functional>

namespace gr::fracdelay::clocks
{

//! How things stand. Amounts are seconds of signal at the nominal rates.
struct look {
    //! How much of the output a sink has taken. A block on the way may have consumed what
    //! it has not yet produced, so that can be known only within bounds.
    struct progress {
        double at_least;
        double at_most;
    };

    double time = 0;             //!< seconds, by any steady clock
    double arrived = 0;          //!< input so far
    double position = 0;         //!< in the input, of the next output
    double made = 0;             //!< output so far, silence included
    std::vector<progress> taken; //!< by each sink
    bool is_silent = false;      //!< a fade out is complete
};

//! What the resampler is to do until the next look.
struct orders {
    double speed = 1;        //!< its step, over the nominal one
    double limit = 0;        //!< of look::made
    bool keeps_fade = false; //!< holds back enough input to fade out with
    bool mutes = false;      //!< fades out, and then writes silence
    double skip_to = 0;      //!< once it is silent, input before this is dropped
};

/*!
 * \brief Keeps a set amount of signal between a source and a sink that each have a clock.
 *
 * It is told the time and some counts, and knows no clock or scheduler itself.
 *
 * A sink shows its clock only while its own buffer is full. So the first second of input
 * is held, and then offered. A sink that takes it all has no clock, and nor has a source
 * that runs far ahead; nothing is then ever dropped or added. Otherwise the controller
 * drops what is left over, and from there on steers the speed by the two clocks' rates,
 * and by what they say the latency is.
 */
class bridge_controller
{
public:
    struct listener {
        std::function<void(double seconds)> latency_raised;
        //! Each side's rate over its nominal one.
        std::function<void(double source, double sink)> rates_disagree;
        std::function<void()> status_due;
    };

    //! \param latency seconds to keep in hand, just after the source has delivered
    //! \param held_back seconds of that which the resampler cannot put out
    bridge_controller(double latency, double held_back, listener told);

    //! Seconds of input that there must be room for.
    static double capacity_for(double latency);

    //! Makes way for a new stream.
    void restart();

    //! Finds out afresh which sides have a clock.
    //! \param lumps for each sink, the seconds that it takes at a time
    void connect(const std::vector<double>& lumps);

    //! After a pause in which other sinks may have come or gone.
    //! \param followed which of them is the one that followed_sink() was
    void reconnect(const std::vector<double>& lumps, size_t followed);

    orders see(const look& now);

    //! How long to wait after that, unless input comes first.
    int ms_until_next_look(const look& now) const;

    //! False once it is a plain resampler for good, and has no more use for looks.
    bool is_watching() const { return d_state != state::done; }
    bool has_locked() const
    {
        return d_state == state::locked || d_state == state::slipping;
    }
    size_t followed_sink() const { return d_followed; }

    bool is_locked() const { return d_state == state::locked; }
    double ppm() const;
    double latency() const { return d_latency_now; }
    int64_t slips() const { return d_slips; }

private:
    enum class state {
        waiting, //!< for the first input
        holding, //!< it, to fill the sink with
        probing, //!< whether both sides keep the nominal pace
        plain,   //!< no; but the source's pace may yet call for a warning
        done,    //!< the same, for good
        locked,
        slipping, //!< silent, until the latency is right again
    };

    struct sink {
        observed_clock clock;
        double lump;
        double top_offered =
            -HUGE_VAL;      //!< the greatest height of look::made in this epoch
        double backlog = 0; //!< what it has left unread in this epoch, times for how long
    };

    void enter(state next, double time);
    void end_epoch(const look& now);
    void probe(const look& now);
    void check_rates();
    void check_supply(const look& now);
    void steer(const look& now);
    void slip(const look& now, bool forgets_phases);
    void raise_latency_if_needed();
    orders while_slipping(const look& now);
    double feed_limit(const look& now) const;
    double position_due(const look& now) const;
    const sink& followed() const { return d_sinks[d_followed]; }

    const double d_asked_latency;
    const double d_held_back;
    const listener d_told;

    state d_state = state::waiting;
    double d_entered = 0; // the times of that, of the first lock and of the epoch's end
    double d_first_locked = 0;
    double d_epoch_end = 0;
    double d_last_look = 0;
    double d_first_made = 0; // when probing began

    observed_clock d_source;
    std::vector<sink> d_sinks;
    size_t d_followed = 0;
    double d_least_taken = 0; // by any sink, and when that last grew
    double d_last_taken = 0;
    std::optional<double> d_sink_pace;
    double d_device = 0; // seconds in the sink's own buffer

    bool d_knows_phases = false;
    double d_target = 0;
    double d_speed = 1;
    double d_latency_now = 0;
    int64_t d_slips = 0;
    bool d_stutters = false; // the last slip came soon after another
    bool d_has_raised = false;
    bool d_has_disagreed = false;
};

} // namespace gr::fracdelay::clocks
