// SPDX-License-Identifier: GPL-3.0-or-later
#include "clocks/bridge_controller.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::fracdelay::clocks
{
namespace
{

constexpr double epoch = observed_clock::epoch;
constexpr double unlimited = HUGE_VAL;

//! Seconds of input that are held back at first: ALSA's buffer of 0.32 s, and a margin.
double hold_for(double latency) { return std::max(1.0, latency + 0.8); }

//! Seconds written ahead of the sinks, beyond one period, in case this thread runs late.
constexpr double least_lead = 0.03;
constexpr double most_lead = 0.1;

//! Seconds. A sink that leaves less unread is limited by its supply, and not by a clock.
constexpr double least_backlog = 0.1;

//! A rate this near to nominal is taken for a crystal's. No finer limit could be measured
//! in the first second, when a poll may be 5 ms late.
constexpr double pace_tolerance = 0.02;

//! No crystals differ by more than 5000 ppm, so a rate past this was typed wrongly.
constexpr double widest_crystals = 5.5e-3;

// The speed follows the measured rates, and a feedback loop on the latency corrects the
// rest. The loop responds very slowly to a small error, which may be only the uncertainty
// in a clock's phase.
constexpr double small_error_time = 200; // seconds, so 0.2 ms moves the speed by 1 ppm

//! The largest latency error that counts as small, in seconds. It is 0 at first, so that
//! the latency settles in the middle of this dead band.
double small_error(double since_lock)
{
    return 7e-4 * std::clamp(since_lock / 4 - 2, 0.0, 1.0);
}

//! The time constant for larger errors. It starts short, while the rates are rough.
double time_constant(double since_lock) { return std::min(10.0, 1 + since_lock / 6); }

//! The most that the speed is changed to catch up; under 2 cents of pitch.
constexpr double most_slew = 1e-3;

} // namespace

bridge_controller::bridge_controller(double latency, double held_back, listener told)
    : d_asked_latency(latency), d_held_back(held_back), d_told(std::move(told))
{
    connect({});
}

double bridge_controller::capacity_for(double latency) { return hold_for(latency) + 1; }

void bridge_controller::restart()
{
    std::vector<double> periods;
    for (const sink& each : d_sinks)
        periods.push_back(each.period);
    connect(periods);
    d_slips = 0;
}

void bridge_controller::connect(const std::vector<double>& periods)
{
    d_slips += is_locked();
    d_state = state::waiting;
    d_source = {};
    d_sinks.clear();
    for (const double period : periods)
        d_sinks.push_back({ {}, period });
    d_followed = 0;
    d_sink_pace.reset();
    d_speed = 1;
    d_target = d_asked_latency;
    d_latency_now = 0;
    d_stutters = d_has_raised = d_has_disagreed = false;
}

void bridge_controller::reconnect(const std::vector<double>& periods, size_t followed)
{
    const observed_clock kept = d_sinks[d_followed].clock;
    d_sinks.clear();
    for (const double period : periods)
        d_sinks.push_back({ kept, period });
    d_followed = followed;
    d_last_poll = -unlimited;
}

double bridge_controller::ppm() const
{
    return has_locked() ? (d_source.rate() / followed().clock.rate() - 1) * 1e6 : 0;
}

void bridge_controller::enter(state next, double time)
{
    d_state = next;
    d_entered = time;
    d_told.status_due();
}

orders bridge_controller::see(const poll& now)
{
    if (d_state == state::done || d_sinks.empty())
        return { 1, unlimited };
    // A pause that outlasts the sink's buffer has let it run dry.
    const double pause = now.time - std::exchange(d_last_poll, now.time);
    if (has_locked() && pause > d_device + most_lead) {
        d_last_taken = now.time;
        slip(now, true);
    }
    if (d_state == state::waiting) {
        if (now.arrived <= now.position)
            return {};
        d_epoch_end = now.time + epoch;
        enter(state::holding, now.time);
    }

    d_source.poll(now.time, now.arrived);
    double least_taken = unlimited;
    for (size_t i = 0; i < d_sinks.size(); i++) {
        sink& each = d_sinks[i];
        each.clock.poll(now.time, now.taken[i].at_least);
        each.top_offered =
            std::max(each.top_offered, each.clock.height_of(now.time, now.made));
        each.backlog += std::max(now.made - now.taken[i].at_most - each.period, 0.0) *
                        std::min(pause, epoch);
        least_taken = std::min(least_taken, now.taken[i].at_most);
    }
    if (std::exchange(d_least_taken, least_taken) != least_taken ||
        least_taken >= now.made)
        d_last_taken = now.time;
    const double in_hand = now.arrived - now.position;
    if (!has_locked())
        d_latency_now = in_hand + now.made - least_taken;

    // A source that has filled all the room is being held up, and shows no clock.
    const bool is_full = in_hand >= capacity_for(d_asked_latency);
    if (is_full && !has_locked()) {
        enter(state::done, now.time);
        check_rates();
    } else if (is_full && is_locked()) {
        slip(now, true);
    }
    if (d_state == state::holding &&
        (in_hand >= hold_for(d_asked_latency) ||
         now.time >= d_entered + hold_for(d_asked_latency) + 2 * epoch)) {
        d_first_made = now.made;
        enter(state::probing, now.time);
    }
    if (is_locked())
        check_supply(now);
    if (now.time >= d_epoch_end && is_watching())
        end_epoch(now);

    switch (d_state) {
    case state::holding:
        return {};
    case state::probing:
        return { 1, feed_limit(now) };
    case state::locked:
        return { d_speed, feed_limit(now), true };
    case state::slipping:
        return while_slipping(now);
    default:
        return { 1, unlimited };
    }
}

// Waking a thread is most of the bridge's cost. A sink takes a period as soon as it has
// room for one, so poll most often around that moment.
int bridge_controller::ms_until_next_poll(const poll& now) const
{
    constexpr int longest = 5;
    const double period = followed().period;
    if (!is_locked() || period * 1e3 < longest)
        return d_state == state::probing || d_state == state::slipping ? 1 : 2;
    const double past =
        followed().clock.count_at(now.time) - now.taken[d_followed].at_least;
    const double since_room = past - std::floor(past / period) * period;
    if (past >= period && since_room < 1e-3)
        return 1;
    return std::clamp(static_cast<int>((period - since_room) * 1e3) - 1, 1, longest);
}

//! What the sinks do not need yet stays here, where it can still be faded or dropped. A
//! sink that stops, perhaps for want of more, is offered more as time goes by.
double bridge_controller::feed_limit(const poll& now) const
{
    double limit = unlimited;
    for (size_t i = 0; i < d_sinks.size(); i++)
        limit = std::min(limit, now.taken[i].at_most + d_sinks[i].period);
    // Once locked, a sink that stops has more likely paused, and will have to play all of
    // this before new signal. So the offer then grows slowly.
    const double waited = std::max(now.time - d_last_taken - epoch, 0.0);
    return limit + std::clamp(d_target, least_lead, most_lead) +
           (has_locked() ? waited / 20 : waited);
}

void bridge_controller::end_epoch(const poll& now)
{
    d_epoch_end = now.time + epoch;
    d_source.end_epoch();
    for (sink& each : d_sinks) {
        // A starved sink takes all that it is offered.
        const double unread = std::exchange(each.top_offered, -unlimited) -
                              each.clock.top_height().value_or(0);
        each.clock.end_epoch(!is_locked() || unread > each.period + 2e-3);
    }
    // A sink with no clock keeps up with the others, so follow the one furthest behind.
    const double margin = has_locked() ? least_lead / 3 * epoch : 0;
    for (size_t i = 0; i < d_sinks.size() && d_state != state::slipping; i++)
        if (d_sinks[i].backlog > followed().backlog + margin)
            d_followed = i;
    for (sink& each : d_sinks)
        each.backlog = 0;

    if (d_state == state::probing)
        probe(now);
    else if (is_locked())
        steer(now);
    else if (d_state == state::plain && now.time > d_entered + 10)
        enter(state::done, now.time);
    check_rates();
    d_told.status_due();
}

void bridge_controller::probe(const poll& now)
{
    const observed_clock& sink = followed().clock;
    // Between deliveries the backlog only seems small, so the counts are raised to what
    // the clocks gave an epoch ago.
    const double arrived = std::max(now.arrived, d_source.count_at(now.time - epoch));
    const double taken =
        std::max(now.taken[d_followed].at_most, sink.count_at(now.time - epoch));
    const double backlog = arrived - now.position + now.made - taken;
    if (backlog < least_backlog + followed().period)
        return enter(state::plain, now.time);

    const std::optional<double> sink_pace = sink.pace(0.3);
    const std::optional<double> source_pace = d_source.pace(0.8);
    if (sink_pace)
        d_sink_pace = sink.pace(1).value_or(*sink_pace);
    if (!sink_pace || !source_pace || std::abs(*source_pace - 1) > pace_tolerance ||
        std::abs(*sink_pace - 1) > pace_tolerance)
        return;
    d_device = std::max(sink.count_at(d_entered) - d_first_made, 2 * followed().period);
    d_first_locked = now.time;
    d_speed = d_source.rate() / sink.rate();
    d_knows_phases = true;
    raise_latency_if_needed();
    enter(state::slipping, now.time);
}

void bridge_controller::check_rates()
{
    double source = d_source.rate();
    double sink = followed().clock.rate();
    // Just under the limit for locking, so that a rate too far off to lock is warned of.
    double tolerance = 0.9 * pace_tolerance;
    if (has_locked()) {
        // The uncertainty of a rate falls about as the square of the time.
        tolerance = widest_crystals + 0.1 / std::pow(d_epoch_end - d_first_locked, 2);
    } else {
        // A sink that showed no steady rate has no clock, unless the source was too slow
        // to fill the sink's buffer.
        const std::optional<double> pace = d_source.pace(1);
        if (!pace || (d_state == state::probing && d_epoch_end < d_entered + 2))
            return;
        source = *pace;
        sink = d_sink_pace.value_or(source < 0.8 ? 1 : source);
    }
    if (std::abs(source / sink - 1) > tolerance && !std::exchange(d_has_disagreed, true))
        d_told.rates_disagree(source, sink);
}

//! Late input is made up for by the sink's own buffer, until that is nearly dry.
void bridge_controller::check_supply(const poll& now)
{
    const double used = followed().clock.count_at(now.time) - now.made;
    const double usable = d_device - followed().period;
    const bool is_starved = now.arrived - now.position <= d_held_back + 1e-3;
    const bool has_stopped =
        now.time - d_last_taken > d_device + d_target + followed().period;
    if (used > (is_starved ? 0.8 * usable : d_device) || has_stopped)
        slip(now, true);
}

//! Where the next output should be in the input.
double bridge_controller::position_due(const poll& now) const
{
    return d_source.count_at(followed().clock.time_of(now.made)) - d_target;
}

void bridge_controller::steer(const poll& now)
{
    const double surplus = position_due(now) - now.position;
    d_latency_now = d_target + surplus;
    // A larger error would take too long to slew away, so slip. After slips in quick
    // succession more is tolerated, as slewing is better than stuttering.
    if (std::abs(surplus) > std::clamp(d_target / 2, 0.01, d_stutters ? 0.2 : 0.02))
        return slip(now, false);
    const double tau = time_constant(now.time - d_first_locked);
    const double most_small = small_error(now.time - d_first_locked);
    const double small = std::clamp(surplus, -most_small, most_small);
    const double slew = small / small_error_time + (surplus - small) / tau;
    const double wanted = d_source.rate() / followed().clock.rate() *
                          (1 + std::clamp(slew, -most_slew, most_slew));
    d_speed += (wanted - d_speed) * std::min(1.0, 4 * epoch / tau); // critically damped
}

void bridge_controller::slip(const poll& now, bool forgets_phases)
{
    d_stutters = is_locked() && d_slips > 0 && now.time < d_entered + 60;
    d_slips += is_locked();
    d_knows_phases = !forgets_phases;
    if (forgets_phases) {
        d_source.forget_phase();
        for (sink& each : d_sinks)
            each.clock.forget_phase();
    }
    enter(state::slipping, now.time);
}

void bridge_controller::raise_latency_if_needed()
{
    // The sink must have a period waiting, or it would never show its clock. And between
    // the source's deliveries, it may use up only some of its own buffer.
    const double period = followed().period;
    const double borrowed = 0.55 * (d_device - period);
    const double needed =
        d_held_back +
        std::max(period + 4e-3, d_source.swing(d_stutters) + period / 2 - borrowed);
    if (needed <= d_target)
        return;
    d_target = std::min(1.15 * needed, capacity_for(d_asked_latency) / 2);
    if (!std::exchange(d_has_raised, true))
        d_told.latency_raised(d_target);
}

orders bridge_controller::while_slipping(const poll& now)
{
    if (!d_knows_phases) {
        // A backlog has to come through first, and the sink's buffer to fill.
        const double tolerance = 5e-3 + (now.time - d_entered) * 5e-3;
        d_knows_phases =
            d_source.has_phase(tolerance) && followed().clock.has_phase(tolerance);
        if (!d_knows_phases)
            return { d_speed, feed_limit(now), false, true,
                     now.arrived - d_target - d_source.swing(false) };
        raise_latency_if_needed();
    }
    const double due = position_due(now);
    if (!now.is_silent || due < now.position) {
        const double needed = now.is_silent ? now.position - due : d_held_back;
        return { d_speed, std::min(feed_limit(now), now.made + needed), false, true };
    }
    d_latency_now = d_target;
    enter(state::locked, now.time);
    return { d_speed, feed_limit(now), true, false, due };
}

} // namespace gr::fracdelay::clocks
