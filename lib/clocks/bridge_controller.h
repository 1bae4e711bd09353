// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/observed_clock.h"
#include <cstdint>
#include <functional>

namespace gr::fracdelay::clocks
{

//! One poll of the source and the sinks. Amounts are seconds of signal at nominal rates.
struct poll {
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

//! What the resampler is to do until the next poll.
struct orders {
    double speed = 1;        //!< its step, over the nominal one
    double limit = 0;        //!< the most that poll::made may reach
    bool keeps_fade = false; //!< holds back enough input to fade out with
    bool mutes = false;      //!< fades out, and then writes silence
    double skip_to = 0;      //!< once silent, the input before this is dropped
};

/*!
 * \brief Keeps a set amount of signal between a source and a sink that each have a clock.
 *
 * The caller supplies the time and the counts, so this knows no timer or scheduler.
 *
 * A sink shows its clock only while its own buffer is full. So the first second of input
 * is held back, and then offered. If the sink takes it all, the sink has no clock; if the
 * source runs far ahead, the source has none. In either case nothing is ever dropped or
 * added. Otherwise the controller drops the excess, and from then on steers the speed by
 * the two clocks' rates and by the latency that they imply.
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

    //! \param latency seconds to have buffered just after the source has delivered
    //! \param held_back seconds of that latency which the resampler cannot output yet
    bridge_controller(double latency, double held_back, listener told);

    //! Seconds of input that there must be room for.
    static double capacity_for(double latency);

    //! Prepares for a new stream.
    void restart();

    //! Finds out afresh which sides have a clock.
    //! \param periods for each sink, the seconds of signal that it takes at a time
    void connect(const std::vector<double>& periods);

    //! After a pause in which other sinks may have come or gone.
    //! \param followed the new index of the sink that was being followed
    void reconnect(const std::vector<double>& periods, size_t followed);

    orders see(const poll& now);

    //! How long to wait after see(), unless input comes first.
    int ms_until_next_poll(const poll& now) const;

    //! False once the bridge is a plain resampler for good, and needs no more polls.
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
        holding, //!< the input back, to fill the sink's buffer with
        probing, //!< whether both sides keep the nominal pace
        plain,   //!< they do not; the source's rate may yet need a warning
        done,    //!< as plain, with no more checks
        locked,
        slipping, //!< silent, until the latency is right again
    };

    struct sink {
        observed_clock clock;
        double period;
        //! The greatest observed_clock::height_of() of poll::made in this epoch.
        double top_offered = -HUGE_VAL;
        double backlog = 0; //!< unread output, integrated over this epoch
    };

    void enter(state next, double time);
    void end_epoch(const poll& now);
    void probe(const poll& now);
    void check_rates();
    void check_supply(const poll& now);
    void steer(const poll& now);
    void slip(const poll& now, bool forgets_phases);
    void raise_latency_if_needed();
    orders while_slipping(const poll& now);
    double feed_limit(const poll& now) const;
    double position_due(const poll& now) const;
    const sink& followed() const { return d_sinks[d_followed]; }

    const double d_asked_latency;
    const double d_held_back;
    const listener d_told;

    state d_state = state::waiting;
    double d_entered = 0; // when d_state was entered
    double d_first_locked = 0;
    double d_epoch_end = 0;
    double d_last_poll = 0;
    double d_first_made = 0; // poll::made when probing began

    observed_clock d_source;
    std::vector<sink> d_sinks;
    size_t d_followed = 0;
    double d_least_taken = 0; // by any sink; d_last_taken is when it last grew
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
