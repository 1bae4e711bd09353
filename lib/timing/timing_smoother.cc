// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/timing_smoother.h"

#include "design/maths.h"

namespace gr::fracdelay::kernel
{
namespace
{

//! How many readings past a segment are needed to be sure where it ends.
constexpr int hindsight = 24;

//! Under a limit on latency, a step's own knots take at most the limit over this.
constexpr int hops_in_latency = 5;

// Log odds, chosen on random receivers; see docs/timing-method.md.
// These are for a segment's having its own clock.
constexpr double odds_after_pause = 1;     // also after a segment that had its own
constexpr double odds_otherwise = -5;      // as in a steady signal, or a long fade
constexpr double odds_with_no_running = 2; // added, until a running clock is found

// Log likelihood ratios.
constexpr double telling_difference = 2; // between two clocks' evidence
constexpr double telling_evidence = 3;   // that a segment is on the running clock
constexpr double sure_evidence = 20;     // that a segment has a clock
constexpr double steady_evidence = 100;  // that a cut within a segment is no new sender

//! In a clean signal the evidence is vast, and two fits differ by this share of it
//! anyway.
constexpr double telling_share = 0.01;

//! A clock is nearly the best for a segment if freeing the phase of each third raises the
//! evidence by less than this factor.
constexpr double near_its_best = 1.15;

// Claims only rank segments: any clock rules its own segment, and a segment of noise
// yields to any clock that reaches it.
constexpr double least_claim = 0.01;
constexpr double claim_of_noise = 0.001;

} // namespace

timing_smoother::timing_smoother(const settings& given)
    : d_cycles_apart(static_cast<float>(given.cycles_apart)),
      d_longest(std::min(2 * given.half, longest_segment)),
      d_hop(static_cast<int>(
          std::clamp<int64_t>(given.most_ahead / hops_in_latency, 1, given.half / 2))),
      d_ahead(static_cast<int>(std::clamp<int64_t>(
          given.most_ahead, 2, d_hop + std::max(given.half, d_longest) + hindsight))),
      d_running(given.half, d_ahead, given.deviation, given.variance),
      d_partition(d_longest, given.deviation, 1 / given.variance, given.level_looks),
      d_fitter(2 * d_longest, given.deviation, 1 / given.variance),
      d_behind(2 * d_longest + overhang + d_running.neighbours()),
      d_fresh(d_ahead),
      d_measured(d_behind + d_ahead),
      d_knots(d_hop)
{
    start();
}

void timing_smoother::start()
{
    d_running.start();
    d_partition.start();
    d_measured.clear();
    d_verdicts.clear();
    d_has_ended = false;
    d_next = 0;
    d_usual_frequency = 0;
    d_recent_parts = {};
    d_were_symbols = false;
}

auto timing_smoother::step(const source& measure) -> const std::vector<knot>&
{
    read(measure);
    d_before = d_next == 0 ? d_running.fit_at(0) : d_after;
    d_after = d_running.fit_at(d_next + d_hop);
    judge_segments();

    const steady_timing& early = d_before.clock;
    const steady_timing late = d_after.clock.after(-d_hop);
    const std::complex<double> steps[] = { turn(early.frequency), turn(late.frequency) };
    std::complex<double> phasors[] = { early.phasor, late.phasor };
    for (int i = 0; i < d_hop; i++) {
        const verdict* ruler = ruling(d_next + i);
        const double fade = ruler && ruler->fade ? *ruler->fade : 1.0 * i / d_hop;
        const steady_timing clock =
            ruler && ruler->is_own
                ? ruler->own->at(d_next + i - ruler->place.first)
                : steady_timing{ (1 - fade) * phasors[0] + fade * phasors[1],
                                 (1 - fade) * early.frequency + fade * late.frequency };
        d_knots[i] = { gr_complex(clock.phasor), static_cast<float>(clock.frequency),
                       ruler && !is_pause(d_next + i, *ruler)
                           ? static_cast<float>(ruler->support)
                           : 0,
                       !ruler || !(ruler->is_own || ruler->fade) };
        phasors[0] *= steps[0];
        phasors[1] *= steps[1];
    }
    d_were_symbols = d_knots.back().evidence > telling_evidence;
    d_next += d_hop;
    return d_knots;
}

void timing_smoother::read(const source& measure)
{
    if (!d_has_ended) {
        const int64_t first = d_measured.view().end;
        const int64_t count = d_next + d_ahead - first;
        const int64_t found = measure(d_fresh.data(), first, count);
        d_measured.append(d_fresh.data(), found, d_next - d_behind);
        d_has_ended = found < count;
    }
    const signal_view<line_reading> measured = d_measured.view();
    while (d_partition.end() + partition::cell <= measured.end)
        d_partition.add_cell(measured.address(d_partition.end()));
    d_running.take(measured, d_has_ended);
}

//! Chooses a clock for each segment that may rule the next knots.
void timing_smoother::judge_segments()
{
    remember_parts();
    d_partition.best(d_next - overhang, d_segments);
    std::swap(d_verdicts, d_earlier_verdicts);
    d_verdicts.clear();
    for (partition::segment place : d_segments) {
        if (place.first >= d_next + d_hop + overhang)
            break;
        // A segment too long to be fitted is judged by its part around the next knots.
        if (const int most = 2 * d_longest; place.end - place.first > most) {
            place.first =
                std::clamp(d_next + d_hop / 2 - most / 2, place.first, place.end - most);
            place.end = place.first + most;
        }
        verdict segment{ place };
        const auto follow = [&](const verdict& last) {
            segment.follows_own = last.is_own && last.evidence > sure_evidence;
            const bool is_sliver = last.place.end - last.place.first <= overhang / 2;
            segment.follows_signal =
                last.evidence > telling_evidence || (is_sliver && last.follows_signal);
        };
        for (const verdict& earlier : d_earlier_verdicts) {
            // A steady signal is cut anywhere, and the cuts move.
            if (earlier.evidence > steady_evidence &&
                earlier.place.first + hindsight < place.first &&
                place.first + hindsight < earlier.place.end)
                follow(earlier);
            if (earlier.place == place) {
                segment.own = earlier.own;
                segment.match = earlier.match;
                segment.parts = earlier.parts;
            }
            if (earlier.place.first == place.first) {
                segment.follows_signal = earlier.follows_signal;
                segment.follows_own = earlier.follows_own;
            }
        }
        if (!d_verdicts.empty())
            follow(d_verdicts.back());
        judge(segment);
        d_verdicts.push_back(segment);
    }
}

void timing_smoother::judge(verdict& segment)
{
    const int64_t first = segment.place.first;
    const segment_fitter::span readings{ d_measured.view().address(first),
                                         static_cast<int>(segment.place.end - first) };
    const auto before =
        segment.match ? *segment.match
                      : d_fitter.compare(readings, d_before.clock.after(first - d_next));
    const auto after =
        d_fitter.compare(readings, d_after.clock.after(first - d_next - d_hop));
    segment.match = after;
    const auto running = after.evidence > before.evidence ? after : before;
    choose_clock(segment, readings, running);

    const bool is_telling = segment.is_own || running.evidence > telling_evidence;
    segment.claim = is_telling
                        ? std::clamp(segment.evidence / sure_evidence, least_claim, 1.0)
                        : claim_of_noise;
    if (is_telling && std::abs(before.evidence - after.evidence) >
                          std::max(telling_difference, telling_share * running.evidence))
        segment.fade = after.evidence > before.evidence;
    share_window(segment, running.evidence);
    check_parts(segment, readings,
                after.evidence > before.evidence
                    ? d_after.clock.after(first - d_next - d_hop)
                    : d_before.clock.after(first - d_next),
                !segment.is_own && running.evidence < sure_evidence);
}

void timing_smoother::choose_clock(verdict& segment, segment_fitter::span readings,
                                   segment_fitter::match match)
{
    const auto [running, nearby] = match;
    const bool may_be_new =
        readings.count <= d_longest && (!segment.follows_signal || segment.follows_own);
    const bool goes_on = segment.follows_signal && running > to_go_on;
    const double odds = (may_be_new ? odds_after_pause : odds_otherwise) +
                        (d_running.has_found() ? 0 : odds_with_no_running);
    segment.evidence = running;
    // Most of a steady signal needs no search.
    if (goes_on && nearby + odds < running && nearby < near_its_best * running) {
        d_usual_frequency = d_after.clock.frequency;
    } else {
        if (!segment.own) {
            segment.own = d_fitter.find(readings, d_usual_frequency);
            if (segment.follows_signal) // a new clock in mid-signal means wander
                d_fitter.bend(*segment.own, readings);
        }
        const double own = segment.own->mean_evidence;
        if (own > sure_evidence)
            d_usual_frequency = segment.own->clock.frequency;
        if ((segment.is_own = own + odds > std::max(running, 0.0)))
            segment.evidence = own;
    }
}

// A timing line too faint for one segment still shows in the long window. The segment
// gets the window's evidence, unless its own line is under half the predicted strength.
void timing_smoother::share_window(verdict& segment, double running) const
{
    constexpr double half_as_strong = 0.25; // evidence goes as the line's square
    constexpr double chance = 1;            // what noise moves evidence by
    const double window = std::max(d_before.evidence(), d_after.evidence());
    const auto count = static_cast<double>(segment.place.end - segment.place.first);
    const double least = half_as_strong * window * count / d_running.effective_length();
    const bool may_share = !segment.is_own && window > running;
    segment.support = may_share && running + chance > least ? window : segment.evidence;
    if (may_share && running > least)
        segment.evidence = window;
}

//! The segment whose clock applies at a knot; null means the running clock.
auto timing_smoother::ruling(int64_t at) const -> const verdict*
{
    const verdict* best = nullptr;
    double strongest = 0;
    for (const verdict& each : d_verdicts) {
        const int64_t distance =
            std::max({ each.place.first - at, at + 1 - each.place.end, int64_t{ 0 } });
        const double claim = each.claim - static_cast<double>(distance) / overhang;
        if (claim > strongest) {
            strongest = claim;
            best = &each;
        }
    }
    return best;
}

} // namespace gr::fracdelay::kernel
