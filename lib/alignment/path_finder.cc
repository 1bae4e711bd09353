// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/path_finder.h"

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <utility>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

//! The squared coherences of distinct paths sum to at most 1, so a path whose coherence
//! is above this is the strongest.
constexpr double unrivalled = 0.71;

//! Fits of one match differ in strength by this factor, so a later fit must gain more.
constexpr double clearly_stronger = 1.02;

//! The tracked path is kept while its coherence holds this share of its last value. Even
//! after that, it yields only to a path that is to_change_paths times as strong.
constexpr double holds_up = 0.9;
constexpr double to_change_paths = 1.25;

//! Paths fade slowly, so the tracked path is compared with the others only this often.
constexpr int frames_between_challenges = 8;

//! A drift of this many samples, or a turn of this many cycles, takes a tenth off a peak.
constexpr double slight_smear = 0.25;

//! A peak's score, over what the number of lags explains. Noise reaches it once in
//! twenty.
constexpr double worth_fitting = 3;

//! A peak that lies this far past max_lag, in samples, is at it but for noise.
constexpr double lag_tolerance = 0.05;

int64_t farthest_lag(int64_t length, int64_t other_length, int64_t max_lag)
{
    const int64_t least_overlap =
        std::max<int64_t>(std::min(length, other_length) / 8,
                          2 * int64_t{ cross_spectrum::shortest_segment });
    return std::clamp<int64_t>(length - least_overlap, 0, max_lag);
}

//! The differential signal x[n] conj(x[n - 1]), less its mean. A frequency offset only
//! rotates it by a constant angle.
void write_differential(gr_complex* out, const gr_complex* samples, int64_t count)
{
    volk_32fc_x2_multiply_conjugate_32fc(out + 1, samples + 1, samples, count - 1);
    gr_complex mean;
    volk_32fc_accumulator_s32fc(&mean, out + 1, count - 1);
    out[0] = mean /= static_cast<float>(count - 1);
    std::for_each(out, out + count, [mean](gr_complex& step) { step -= mean; });
}

double strength(const measurement& found)
{
    return found.coherence * found.coherence * static_cast<double>(found.overlap);
}

} // namespace

path_finder::path_finder(const prepared_signal& reference, const prepared_signal& x,
                         int64_t max_lag, tuner_offsets offsets)
    : d_reference(reference),
      d_x(x),
      d_lowest(-farthest_lag(reference.view().end, x.view().end, max_lag)),
      d_highest(farthest_lag(x.view().end, reference.view().end, max_lag)),
      d_max_freq(offsets.searched),
      d_keeps_finders(longer().end <= 1 << 17),
      d_pieces{ { { std::min(power_of_two_from(shorter().end + 1) / 2,
                             warp_fitter::longest_for_rate) },
                  { 32768 } } },
      d_piece_differential(d_pieces[0].length),
      d_fitter(longer().end, d_highest - d_lowest, x.is_real(), offsets)
{
}

void path_finder::prepare()
{
    d_keeps_finders = true;
    d_fitter.prepare();
    finder();
    for (piece_search& piece : d_pieces)
        if (piece.length <= shorter().end)
            finder_of(piece);
}

void path_finder::release_finders()
{
    if (d_keeps_finders)
        return;
    d_finder.reset();
    for (piece_search& piece : d_pieces)
        piece.finder.reset();
}

correlator& path_finder::finder()
{
    if (!d_finder)
        d_finder.emplace(d_reference.view().end, d_x.view().end, d_lowest, d_highest);
    return *d_finder;
}

correlator& path_finder::finder_of(piece_search& piece)
{
    if (piece.finder)
        return *piece.finder;
    release_finders();
    return piece.finder.emplace(piece.length, longer().end,
                                x_is_shorter() ? -d_highest : d_lowest,
                                x_is_shorter() ? -d_lowest : d_highest, true);
}

bool path_finder::searches(double lag) const
{
    return lag >= static_cast<double>(d_lowest) - lag_tolerance &&
           lag <= static_cast<double>(d_highest) + lag_tolerance;
}

measurement path_finder::find(const measurement& expected, bool thorough)
{
    d_fitter.set_signals(d_reference, d_x);
    measurement followed = expected.valid
                               ? d_fitter.refine(expected.line, expected.segment, false)
                               : measurement{};
    const bool is_there = followed.continues(expected);
    const bool holds = is_there && followed.coherence >= holds_up * expected.coherence;
    if (holds && expected.unchallenged < frames_between_challenges) {
        followed.unchallenged = expected.unchallenged + 1;
        return followed;
    }
    const measurement found = holds ? strongest_path(followed) : search(thorough);
    return is_there && strength(found) < to_change_paths * strength(followed) ? followed
                                                                              : found;
}

// Drift and a frequency offset smear all paths, so take both out before comparing paths.
measurement path_finder::strongest_path(const measurement& known)
{
    if (!known.valid || known.coherence > unrivalled)
        return known;
    release_finders();
    d_fitter.set_span(0, d_reference.view().end);
    const correlator::peak peak =
        finder().search(d_reference.view(), d_fitter.straightened(known.line));
    warp guess = known.line;
    guess.lag = static_cast<double>(peak.lag) + peak.fraction;
    if (std::abs(guess.lag - known.line.lag) < known.lobe())
        return known;
    // The correlation has chosen, and only a fit that went wrong overrules it.
    const measurement other = d_fitter.refine(guess, known.segment);
    return strength(other) > strength(known) / to_change_paths ? other : known;
}

measurement path_finder::search(bool thorough)
{
    const correlator::peak peak = finder().search(d_reference.view(), d_x.view());
    const measurement best =
        search_pieces(grow(peak, 0, 2 * d_reference.view().end), thorough);
    const double smear = std::max(std::abs(best.line.slope), std::abs(best.line.rate)) *
                         static_cast<double>(best.overlap);
    const bool was_compared =
        smear < slight_smear &&
        std::abs(best.line.lag - static_cast<double>(peak.lag)) < best.lobe();
    return was_compared ? best : strongest_path(best);
}

// From the cheapest search to the dearest, until a match is too good to have a rival.
measurement path_finder::search_pieces(measurement best, bool thorough)
{
    const int64_t length = shorter().end;
    const auto attempt = [&](piece_search& piece, int64_t first, tuning how) {
        if (best.coherence > unrivalled || piece.length > length || piece.length < 64)
            return;
        if (const measurement found = search_piece(piece, first, how, best.coherence);
            strength(found) > clearly_stronger * strength(best))
            best = found;
    };

    for (piece_search& piece : d_pieces) {
        const int64_t last = length - piece.length;
        const bool is_long = last > 2 * piece.length;
        // We do not know where the signals share something, so try several places.
        const std::array firsts{ last / 2, is_long ? loudest(piece.length) : 0,
                                 int64_t{ 0 }, last };
        for (size_t i = 0; i < (is_long ? firsts.size() : 1); i++) {
            if (is_long)
                attempt(piece, firsts[i], tuning::none);
            if (!d_x.is_real() && &piece == d_pieces.data())
                attempt(piece, firsts[i], tuning::differential);
        }
    }
    if (!thorough || d_max_freq == 0 || best.valid)
        return best;
    for (piece_search& piece : d_pieces) {
        // The first try is always made, and others while that takes seconds at most.
        const double cost =
            4 * d_max_freq *
            static_cast<double>(piece.length * (d_highest - d_lowest + 2 * piece.length));
        const int64_t last = length - piece.length;
        if (!best.valid && (&piece == d_pieces.data() || cost < 1e9))
            attempt(piece, last / 2, tuning::by_trial);
        if (!best.valid && last > 2 * piece.length && cost < 1e9)
            attempt(piece, loudest(piece.length), tuning::by_trial);
    }
    return best;
}

int64_t path_finder::loudest(int64_t length) const
{
    const complex_view signal = shorter();
    std::pair<float, int64_t> best{};
    for (int64_t first = 0; first + length <= signal.end; first += length / 2) {
        const float* floats = as_floats(signal.data + first);
        float energy = 0;
        volk_32f_x2_dot_prod_32f(&energy, floats, floats, 2 * length);
        best = std::max(best, { energy, first });
    }
    return best.second;
}

//! Fitting is dear, so a peak is fitted only if it promises a coherence over \p to_beat.
measurement path_finder::search_piece(piece_search& piece, int64_t first, tuning how,
                                      double to_beat)
{
    complex_view part{ shorter().data + first, 0, piece.length };
    complex_view other{ longer().data, -first, longer().end - first };
    if (how == tuning::differential) {
        write_differential(d_piece_differential.data(), part.data, piece.length);
        write_differential(d_fitter.spare(), other.data, longer().end);
        part.data = d_piece_differential.data();
        other.data = d_fitter.spare();
    }
    correlator::peak peak =
        finder_of(piece).search(part, other, how == tuning::by_trial ? d_max_freq : 0);
    // Products of two samples have about the square of the samples' coherence.
    const double known = std::pow(to_beat, how == tuning::differential ? 4 : 2);
    const double chance =
        std::log(static_cast<double>(d_highest - d_lowest + 1)) + worth_fitting;
    if (peak.score < to_change_paths * known * static_cast<double>(piece.length) + chance)
        return {};
    if (x_is_shorter()) {
        first += peak.lag;
        peak.lag = -peak.lag;
        peak.fraction = -peak.fraction;
        peak.freq = -peak.freq;
    }
    if (how == tuning::differential) {
        d_fitter.set_span(first, first + piece.length);
        peak.freq = d_fitter.strongest_rate(peak.lag);
    }
    return grow(peak, static_cast<double>(first) + static_cast<double>(piece.length) / 2,
                piece.length);
}

//! Fits ever longer spans around \p centre, each from the last one's warp.
measurement path_finder::grow(const correlator::peak& peak, double centre, int64_t span)
{
    // A wide peak means a narrow band, which takes a long segment to resolve.
    const int64_t shared = overlap(d_reference.view(), d_x.view(), peak.lag);
    const int64_t longest = std::min<int64_t>(power_of_two_from(shared / 2 + 1) / 2,
                                              cross_spectrum::longest_segment);
    const int64_t segment =
        std::min(longest, std::max(power_of_two_from(32 * peak.width),
                                   std::clamp<int64_t>(longest / 4, 64, 512)));
    if (peak.rival > segment / 8) // periodic: several lags fit
        return {};

    warp guess{ centre, static_cast<double>(peak.lag) + peak.fraction, 0, 0, peak.freq };
    for (bool is_first = true;; is_first = false, span *= 4) {
        const int64_t middle = std::llround(centre);
        const bool is_whole =
            middle <= span / 2 && middle + span / 2 >= d_reference.view().end;
        d_fitter.set_span(middle - span / 2, middle + span / 2);
        guess = d_fitter.best_nearby(guess);
        const measurement found = d_fitter.refine(
            guess, static_cast<int>(is_whole ? segment : std::min(segment, span / 4)));
        // A match too weak in the first span may yet prove valid in the next.
        if (is_whole || (!found.valid && !is_first))
            return found;
        if (found.valid)
            guess = found.line;
    }
}

} // namespace gr::fracdelay::kernel
