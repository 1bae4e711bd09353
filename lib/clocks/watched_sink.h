// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/observed_clock.h"
#include <array>

namespace gr::fracdelay::clocks
{

//! What a flowgraph tells of a sink.
struct sink_info {
    double period = 0;     //!< the seconds that it takes at a time, if it says
    bool is_audio = false; //!< an Audio Sink, which has a clock and plays from the start
};

//! How much of the output a sink has taken. A block on the way may have consumed what it
//! has not yet produced, so that can be known only within bounds.
struct progress {
    double at_least;
    double at_most;
};

/*!
 * \brief What the polls tell of one of a bridge's sinks. Amounts are seconds.
 *
 * A sink shows its clock only while its own buffer is full, and more is on offer.
 * Otherwise it takes what comes, as a file does.
 */
class watched_sink
{
public:
    explicit watched_sink(sink_info info = {}) : d_info(info) {}

    //! \param made the output so far
    //! \param in_hand the input that waits to be output
    void poll(double time, progress taken, double made, double in_hand);

    //! \param is_probed it was fed in pieces of changing sizes
    void end_epoch(bool is_probed);

    void forget_phase();

    const sink_info& info() const { return d_info; }
    const observed_clock& clock() const { return d_clock; }

    //! What it takes at a time: as it says, or else as it is seen to.
    double period() const { return std::max(d_info.period, d_found_period); }
    bool knows_period() const { return period() >= shortest_told; }

    //! Since it first took anything.
    double time_running() const { return d_time - d_first_take.value_or(d_time); }

    //! The size of its own buffer. A sink with no clock seems to have as much as it has
    //! ever taken ahead of time.
    double buffer() const { return std::max(d_buffer, 2 * period()); }

    //! Output that it left unread in the last epoch, integrated over that.
    double backlog() const { return d_last_backlog; }

    //! Whether it left enough waiting, all through the last epoch, to show a clock.
    bool was_behind() const { return d_was_behind; }

    bool is_full() const { return d_is_full; }

    //! Its pace while it was full, however far from nominal.
    std::optional<double> pace() const { return d_has_clock ? d_clock.rate() : d_pace; }
    bool has_clock() const { return d_has_clock; }

    //! The most of \p count that ends with a period. A sink that does not tell its period
    //! blocks until all is in, so only such an offer shows just when it had room.
    double whole_periods_of(double count, double made) const;

private:
    //! A block that says nothing has a period of one item. JACK's is at least 64.
    static constexpr double shortest_told = 1e-3;

    void note_wait_ended(double time);

    sink_info d_info;
    observed_clock d_clock;
    std::optional<double> d_pace;
    bool d_has_clock = false;
    bool d_is_full = false;
    bool d_is_new = true;

    double d_time = 0; // of the last poll
    double d_taken = 0;
    std::optional<double> d_first_take;
    std::optional<double> d_offered_at; // when it was first seen not to take an offer
    double d_fill = 0; // of its buffer, if that drains at the nominal rate
    double d_buffer = 0;

    // In this epoch: the greatest observed_clock::height_of() of the output, the unread
    // output integrated, and the least that waited for the sink anywhere.
    double d_top_offered = -HUGE_VAL;
    double d_backlog = 0;
    double d_least_waiting = HUGE_VAL;
    double d_last_backlog = 0;
    bool d_was_behind = false;

    double d_wait_ended = -HUGE_VAL;
    std::array<double, 32> d_intervals{}; // between the ends of waits
    size_t d_nintervals = 0;
    double d_found_period = 0;
    double d_best_time = -HUGE_VAL; // of the take that came soonest for its count
    double d_best_count = 0;
};

} // namespace gr::fracdelay::clocks
