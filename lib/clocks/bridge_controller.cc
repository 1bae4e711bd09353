// SPDX-License-Identifier: GPL-3.0-or-later
#include "clocks/bridge_controller.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::fracdelay::clocks
{
namespace
{

// All amounts are seconds.
constexpr double epoch = observed_clock::epoch;
constexpr double unlimited = HUGE_VAL;

//! The input that is held back: a buffer like JACK's at a period of 4096, and a margin.
constexpr double hold = 1.6;
constexpr double longest_chunk = 1;

//! How long a sink is probed at a time, and then left to catch up.
constexpr double probe_time = 2.5;
constexpr double rest_time = 1;

//! No Audio Sink buffers more. The most is macOS's 50,000 samples, at 8 kHz.
constexpr double longest_audio_buffer = 8;

//! What is written ahead of the sinks, beyond one period, in case this thread runs late.
//! Silence gets the least, since signal that comes has to wait behind it. So does a sink
//! whose period is unknown, which would not show in larger pieces.
constexpr double least_lead = 0.01;
constexpr double usual_lead = 0.03;
constexpr double most_lead = 0.1;

//! No crystals differ by more than 5000 ppm, so a rate past this was typed wrongly.
constexpr double widest_crystals = 5.5e-3;

// The speed follows the measured rates, and a feedback loop on the latency corrects the
// rest. The loop responds very slowly to a small error, which may be only the uncertainty
// in a clock's phase.
constexpr double small_error_time = 200; // so 0.2 ms moves the speed by 1 ppm

//! The largest latency error that counts as small. It is 0 at first, so that the latency
//! settles in the middle of this dead band.
//! \param settling the time since the lock, the last slip or the last large error
double small_error(double settling)
{
    return 7e-4 * std::clamp(settling / 4 - 2, 0.0, 1.0);
}

//! The time constant for larger errors. It starts short, while the clocks are rough.
double time_constant(double settling) { return std::min(10.0, 1 + settling / 6); }

//! The most that the speed is changed to catch up; under 9 cents of pitch.
constexpr double most_slew = 5e-3;

//! A larger error would take too long to slew away. Signal that begins behind a full sink
//! is late by a chunk and a period, which are slewed away too, up to the second limit.
constexpr double most_error = 0.02;
constexpr double most_late_start = 0.4;

} // namespace

bridge_controller::bridge_controller(amounts asked, listener told)
    : d_asked(asked), d_told(std::move(told))
{
    connect({});
}

double bridge_controller::least_capacity_for(double latency)
{
    return std::max(latency + 1.8, hold + 0.4);
}

void bridge_controller::restart()
{
    connect(d_around);
    d_slips = 0;
}

void bridge_controller::connect(const neighbours& around)
{
    d_slips += is_locked();
    d_around = around;
    d_source = {};
    d_sinks = { around.sinks.begin(), around.sinks.end() };
    d_followed = 0;
    for (size_t i = 0; i < d_sinks.size(); i++)
        d_followed = around.sinks[i].is_audio ? i : d_followed;
    d_state = state::waiting;
    d_both_seen.reset();
    d_speed = 1;
    d_target = d_asked.latency;
    d_latency_now = 0;
    d_has_held_all = d_is_late = d_stutters = d_has_raised = d_has_complained = false;
}

void bridge_controller::reconnect(const neighbours& around, size_t followed)
{
    const watched_sink kept = sink();
    d_around = around;
    d_sinks = { around.sinks.begin(), around.sinks.end() };
    d_sinks[d_followed = followed] = kept;
    d_last_poll = -unlimited;
}

double bridge_controller::rate_ratio() const
{
    return has_clocks() ? d_source.clock().rate() / sink().clock().rate() : 1;
}

double bridge_controller::ppm() const { return (rate_ratio() - 1) * 1e6; }

void bridge_controller::enter(state next, double time)
{
    d_state = next;
    d_entered = time;
    d_told.status_due();
}

orders bridge_controller::see(const poll& now)
{
    if (d_sinks.empty())
        return { 1, unlimited };
    watch(now);
    const double since_last_poll = now.time - std::exchange(d_last_poll, now.time);
    if (d_state == state::waiting) {
        if (now.in_hand() <= 0)
            return {};
        d_began = d_last_agreed = now.time;
        d_epoch_end = now.time + epoch;
        const bool may_pad =
            sink().info().is_audio && (!d_around.reads_file || d_around.is_throttled);
        enter(may_pad ? state::silent : state::holding, now.time);
    } else if (is_following()) {
        check_supply(now, since_last_poll);
    }
    if (now.time >= d_epoch_end)
        end_epoch(now);
    if (!has_clocks())
        look_for_clocks(now);

    switch (d_state) {
    case state::probing:
        return { 1, feed_limit(now), sink().has_clock() };
    case state::passing:
        return { 1, unlimited, sink().has_clock() };
    case state::playing:
        return while_playing(now);
    case state::silent:
        return while_silent(now);
    default:
        return {};
    }
}

void bridge_controller::watch(const poll& now)
{
    d_source.poll(now.time, now.arrived, now.in_hand() / d_asked.capacity);
    double least_taken = unlimited;
    for (size_t i = 0; i < d_sinks.size(); i++) {
        d_sinks[i].poll(now.time, now.taken[i], now.made, now.in_hand());
        least_taken = std::min(least_taken, now.taken[i].at_most);
    }
    if (std::exchange(d_least_taken, least_taken) != least_taken ||
        least_taken >= now.made)
        d_last_taken = now.time;
    if (d_state != state::playing)
        d_latency_now = now.in_hand() + now.made - least_taken;
}

void bridge_controller::look_for_clocks(const poll& now)
{
    const double elapsed = now.time - d_entered;
    const bool never_blocks =
        sink().info().is_audio && sink().buffer() > longest_audio_buffer;
    if (never_blocks && !std::exchange(d_has_complained, true))
        d_told.audio_never_blocks();

    if (d_source.has_clock() && sink().has_clock()) {
        d_both_seen = now.time;
        d_is_late = true; // until steer() has looked
        raise_latency_if_needed(d_latency_now);
        if (!is_following())
            enter(state::playing, now.time);
    } else if (never_blocks || (d_source.is_held_up() && !d_source.has_clock())) {
        if (d_state != state::passing)
            enter(state::passing, now.time);
    } else if (is_following()) {
        // Its rate is not what it was said to be, and so it has not been kept full.
        if (!sink().has_clock() && sink().time_running() > 2 * probe_time)
            enter(state::holding, now.time);
    } else if (d_state == state::holding) {
        // The sink must stay full between chunks too.
        d_has_held_all =
            now.in_hand() >= hold + std::min(d_source.swing(), longest_chunk);
        if (d_has_held_all || elapsed >= hold + 2 * epoch)
            enter(state::probing, now.time);
    } else if (d_state == state::probing) {
        if (sink().was_behind() && !d_source.clock().has_phase())
            d_has_held_all = false; // a pause has cut the probe short
        const bool is_over = std::min(elapsed, sink().time_running()) > probe_time;
        if (is_over)
            d_next_probe = now.time + rest_time;
        if (is_over || (elapsed > 3 * epoch && !sink().was_behind()))
            enter(state::passing, now.time);
    } else if (d_state == state::passing && d_source.is_steady()) {
        // A sink that has swallowed a whole hold has no clock, unless it falls behind.
        if (!d_has_held_all)
            enter(state::holding, now.time);
        else if (sink().was_behind() && now.time > d_next_probe)
            enter(state::probing, now.time);
    }
}

// Waking a thread is most of the bridge's cost. A sink takes a period as soon as it has
// room for one, so poll most often around that moment.
int bridge_controller::ms_until_next_poll(const poll& now) const
{
    constexpr int longest = 5;
    if (d_sinks.empty() || d_state == state::passing)
        return 2 * longest;
    if (d_state == state::silent && !sink().is_full())
        return now.time < d_last_taken + 1e-3 ? 0 : 1; // while it fills, signal waits
    const double period = sink().period();
    if (!has_clocks() || !sink().clock().has_phase() || period * 1e3 < longest)
        return 1;
    const double past =
        sink().clock().count_at(now.time) - now.taken[d_followed].at_least;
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
        limit = std::min(limit, now.taken[i].at_most + d_sinks[i].period());
    double lead = d_state == state::silent || !sink().knows_period()
                      ? least_lead
                      : std::clamp(d_target, usual_lead, most_lead);
    // A busy file sink could keep any pace by chance, but not whatever the offer's size.
    if (d_state == state::probing && std::fmod(now.time - d_entered, 2 * epoch) > epoch)
        lead *= 3;
    // A sink that stops has more likely paused, and will have to play all of this before
    // new signal. So the offer grows slowly.
    return limit + lead + std::max(now.time - d_last_taken - epoch, 0.0) / 20;
}

void bridge_controller::end_epoch(const poll& now)
{
    d_epoch_end = now.time + epoch;
    d_source.end_epoch(now.time);
    for (watched_sink& each : d_sinks)
        each.end_epoch(d_state == state::probing);
    // A sink with no clock keeps up with the others, so follow the one furthest behind.
    for (size_t i = 0; i < d_sinks.size(); i++)
        if (d_sinks[i].backlog() > sink().backlog() + least_lead * epoch &&
            (d_sinks[i].has_clock() || !is_following()))
            d_followed = i;
    if (d_state == state::playing && d_source.clock().has_phase())
        steer(now);
    check_rates(now.time);
    d_told.status_due();
}

//! Each side's rate over its nominal one; equal while there is no telling.
std::pair<double, double> bridge_controller::rates(double time) const
{
    if (has_clocks())
        return { d_source.clock().rate(), sink().clock().rate() };
    const std::optional<double> pace = d_source.clock().pace(2);
    if (!pace || (d_around.reads_file && !d_source.has_clock() && !sink().has_clock()))
        return { 1, 1 };
    // A sink that showed no steady rate has no clock, unless the source was too slow to
    // fill the sink's buffer in the first probe.
    const double since_probe = time - (d_began + hold + probe_time);
    const bool is_slow = *pace < 0.8 && since_probe > 0 && since_probe < 3 * probe_time;
    return { *pace, sink().pace().value_or(is_slow ? 1 : *pace) };
}

void bridge_controller::check_rates(double time)
{
    // The uncertainty of a rate falls about as the square of the time. Before that, the
    // limit is just under that for following, so that a rate too far off is warned of.
    const double tolerance =
        has_clocks() ? widest_crystals + 0.1 / std::pow(time + epoch - *d_both_seen, 2)
                     : 0.9 * observed_clock::pace_tolerance;
    const auto [source_rate, sink_rate] = rates(time);
    if (std::abs(source_rate / sink_rate - 1) <= tolerance)
        d_last_agreed = time;
    // A step in a clock's phase can tilt its line for a moment.
    if (time > d_last_agreed + rest_time && !std::exchange(d_has_complained, true))
        d_told.rates_disagree(source_rate, sink_rate);
}

//! Late input is made up for by the sink's own buffer, until that is nearly dry.
void bridge_controller::check_supply(const poll& now, double since_last_poll)
{
    const double used = sink().clock().count_at(now.time) - now.made;
    const bool was_suspended = since_last_poll > sink().buffer() + most_lead;
    if (was_suspended)
        d_last_taken = now.time;
    // A sink counts nothing until it has found room for all that it was offered.
    const double offer = std::max(d_target, now.made - d_least_taken);
    const bool has_stopped =
        now.time - d_last_taken > sink().buffer() + offer + sink().period();
    if (was_suspended || has_stopped || used > sink().buffer()) {
        d_sinks[d_followed].forget_phase();
        slip(now.time);
        if (was_suspended) {
            d_source.forget_phase();
            d_stutters = false; // no latency would have helped
        }
    } else if (d_state == state::playing && is_starved(now) &&
               (!d_source.clock().has_phase() ||
                used > 0.8 * (sink().buffer() - sink().period()) - least_lead / 2)) {
        d_source.forget_phase();
        slip(now.time);
    }
}

bool bridge_controller::is_starved(const poll& now) const
{
    return now.in_hand() <= d_asked.held_back + 1e-3;
}

//! A throttled file waits, so none of it is ever late.
bool bridge_controller::may_drop(double time) const
{
    return has_clocks() && d_source.is_unbroken(time) &&
           !(d_around.reads_file && d_around.is_throttled);
}

//! Where the next output should be in the input.
double bridge_controller::position_due(const poll& now) const
{
    return d_source.clock().count_at(sink().clock().time_of(now.made)) - d_target;
}

void bridge_controller::steer(const poll& now)
{
    const double surplus = position_due(now) - now.position;
    d_latency_now = d_target + surplus;
    // After slips in quick succession more is tolerated, as slewing is better than
    // stuttering.
    const double tolerance =
        std::clamp(d_target / 2, most_error / 2, most_error * (d_stutters ? 10 : 1));
    if (surplus < -tolerance)
        return slip(now.time);
    if (!has_clocks())
        return;
    const double late_start = d_source.swing() + 2 * sink().period();
    const bool is_late = surplus > tolerance + std::min(late_start, most_late_start);
    if (is_late && may_drop(now.time))
        return slip(now.time);
    d_is_late = is_late;

    if (surplus > most_error)
        d_last_far = now.time;
    const double settling = now.time - std::max({ *d_both_seen, d_entered, d_last_far });
    const double tau = time_constant(settling);
    const double most_small = small_error(settling);
    const double small = std::clamp(surplus, -most_small, most_small);
    const double slew = small / small_error_time + (surplus - small) / tau;
    const double wanted = rate_ratio() * (1 + std::clamp(slew, -most_slew, most_slew));
    const double step = (wanted - d_speed) * 4 * epoch / tau; // critically damped
    d_speed += std::clamp(step, -most_slew, most_slew);
}

void bridge_controller::slip(double time)
{
    if (d_state == state::silent)
        return;
    d_stutters = is_locked() && d_slips > 0 && time < d_entered + 60;
    d_slips += is_locked();
    enter(state::silent, time);
}

//! Between the source's deliveries, the sink may use up only some of its own buffer.
double bridge_controller::borrowable() const
{
    return 0.55 * (sink().buffer() - sink().period());
}

//! \param present the latency now, which is kept if it is a little over what is needed
void bridge_controller::raise_latency_if_needed(double present)
{
    // The sink must have a period waiting, or it would never show its clock.
    const double period = sink().period();
    const double swing = has_clocks() ? d_source.clock().swing(d_stutters) : 0;
    const double needed =
        d_asked.held_back + std::max(period + 4e-3, swing + period / 2 - borrowable());
    if (needed <= d_target)
        return;
    d_target = std::min(std::clamp(present, needed, 1.15 * needed), d_asked.capacity / 2);
    if (!std::exchange(d_has_raised, true))
        d_told.latency_raised(d_target);
}

orders bridge_controller::while_playing(const poll& now) const
{
    const double supply = now.made + (now.in_hand() - d_asked.held_back) / d_speed;
    // The last piece before a pause is not kept back for want of a whole period.
    const bool has_time = sink().clock().count_at(now.time) < now.made + borrowable() / 2;
    const double limit = feed_limit(now);
    const double whole = sink().whole_periods_of(std::min(limit, supply), now.made);
    return { d_speed, has_time && whole < std::min(limit, supply) ? whole : limit, true };
}

orders bridge_controller::while_silent(const poll& now)
{
    orders told{ d_speed, feed_limit(now), false, true };
    const bool drops = may_drop(now.time);
    if (!sink().is_full()) {
        told.skip_to = drops ? now.arrived - d_target - d_source.swing() : 0;
        return told;
    }
    // A call may have ended before its time came.
    if (!d_source.clock().has_phase() && !is_starved(now) &&
        now.time > d_entered + epoch) {
        d_is_late = true;
        enter(state::playing, now.time);
        return while_playing(now);
    }
    if (!d_source.has_settled(now.time)) {
        // Leave the room in the sink that the first chunk needs to be on time. The sink
        // hides its clock meanwhile, so that room shrinks faster than a rate can err.
        const double room = d_source.swing() + d_asked.held_back + least_lead - d_target;
        const double shrunk = most_slew * (now.time - d_entered);
        if (has_clocks())
            told.limit = std::min(told.limit, sink().clock().count_at(now.time) + shrunk -
                                                  std::min(room, borrowable()));
        return told;
    }
    raise_latency_if_needed(unlimited);
    // Until a sink's period is known, so is its phase only to within that.
    const double due = position_due(now) - (sink().knows_period() ? 0 : most_error);
    if (!now.is_silent || due < now.position) {
        const double needed = now.is_silent ? now.position - due : d_asked.held_back;
        told.limit = std::min(told.limit + most_lead, now.made + needed);
        return told;
    }
    d_speed = rate_ratio();
    d_latency_now = d_target + (drops ? 0 : due - now.position);
    d_is_late = d_latency_now > d_target + most_error; // until steer() has looked
    enter(state::playing, now.time);
    told = while_playing(now);
    told.skip_to = drops ? due : 0;
    return told;
}

} // namespace gr::fracdelay::clocks
