// SPDX-License-Identifier: GPL-3.0-or-later
// The smoother's support for a lock, which never changes the clock that a segment is on.
#include "timing/timing_smoother.h"

namespace gr::fracdelay::kernel
{

//! Adds the segments that the knots have passed to the recent ones.
void timing_smoother::remember_parts()
{
    for (const verdict& past : d_verdicts) {
        if (past.parts && !past.is_own && past.place.end <= d_next - overhang) {
            const auto count = static_cast<double>(past.place.end - past.place.first);
            d_recent_parts.fade(static_cast<float>(std::exp(
                -count / std::max(d_running.effective_length(), 2.0 * longest_segment))));
            d_recent_parts = d_recent_parts + *past.parts;
        }
    }
}

//! A line that symbols did not make still steers the clock, but is no lock.
//! \param shares the line is faint here, so the segments before help to judge it
void timing_smoother::check_parts(verdict& segment, segment_fitter::span readings,
                                  const steady_timing& running, bool shares)
{
    if (segment.support <= 0)
        return;
    if (!segment.parts || !segment.parts->are_symbols()) {
        const steady_timing& clock = segment.is_own ? segment.own->clock : running;
        const gr_complex step(turn(-clock.frequency));
        gr_complex back(std::conj(clock.phasor));
        line_parts parts;
        for (int i = 0; i < readings.count; i++, back *= step)
            parts.add(readings.readings[i], back, d_cycles_apart);
        segment.parts = parts;
    }
    const bool goes_on = segment.follows_signal && d_were_symbols && !segment.is_own;
    const line_parts all = shares && segment.follows_signal
                               ? *segment.parts + d_recent_parts
                               : *segment.parts;
    if (!(goes_on ? all.may_be_symbols() : all.are_symbols()))
        segment.support = 0;
}

//! Whether a knot lies well outside its ruler, and in no signal. A sliver between two
//! parts of a signal is no pause, nor is one too near the newest reading to tell.
bool timing_smoother::is_pause(int64_t at, const verdict& ruler) const
{
    constexpr int lock_overhang = 3; // of the overhang, what counts as locked
    if (at >= ruler.place.first - lock_overhang && at < ruler.place.end + lock_overhang)
        return false;
    for (auto each = d_verdicts.begin(); each != d_verdicts.end(); ++each) {
        if (at >= each->place.end)
            continue;
        if (each->follows_signal && each->support > to_stay_locked)
            return false;
        const bool is_last = each->place.end == d_partition.end();
        const bool resumes = each + 1 != d_verdicts.end() && each[1].support > to_go_on;
        return !each->follows_signal || !(is_last || resumes) ||
               each->place.end - each->place.first > (is_last ? overhang : 2 * overhang);
    }
    return false;
}

} // namespace gr::fracdelay::kernel
