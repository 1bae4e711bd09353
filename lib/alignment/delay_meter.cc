// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/delay_meter.h"

#include "design/maths.h"
#include "design/require.h"
#include "simd/flush_denormals.h"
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

//! Fewer tones than this repeat too soon to tell a delay.
constexpr size_t least_tones = 3;

//! A peak that lies this far past max_lag, in samples, is at it but for noise.
constexpr double lag_tolerance = 0.05;

//! A frequency offset up to this far past max_freq, in cycles per sample, is still
//! followed, as it would otherwise pass for a poor match.
constexpr double freq_tolerance = 2.5e-4;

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

double checked_max_freq(double max_freq, bool is_complex)
{
    if (!is_complex && max_freq != 0)
        refuse("max_freq", max_freq, "0 for real samples");
    return require_range("max_freq", max_freq, 0, limits::max_freq);
}

template <class T>
delay_meter<T>::delay_meter(int64_t reference_length, int64_t x_length, int64_t max_lag,
                            double max_freq)
    : d_reference(reference_length, !is_complex<T>, true),
      d_x(x_length, !is_complex<T>, false),
      d_lowest(-farthest_lag(reference_length, x_length, max_lag)),
      d_highest(farthest_lag(x_length, reference_length, max_lag)),
      d_max_freq(checked_max_freq(max_freq, is_complex<T>)),
      d_keeps_finders(longer().end <= 1 << 17),
      d_pieces{ { { std::min(power_of_two_from(shorter().end + 1) / 2,
                             warp_fitter::longest_for_rate) },
                  { 32768 } } },
      d_piece_differential(d_pieces[0].length),
      d_fitter(longer().end, d_highest - d_lowest, !is_complex<T>, max_freq)
{
}

template <class T>
void delay_meter<T>::prepare()
{
    d_keeps_finders = true;
    d_fitter.prepare();
    finder();
    for (piece_search& piece : d_pieces)
        if (piece.length <= shorter().end)
            finder_of(piece);
}

template <class T>
void delay_meter<T>::release_finders()
{
    if (d_keeps_finders)
        return;
    d_finder.reset();
    for (piece_search& piece : d_pieces)
        piece.finder.reset();
}

template <class T>
correlator& delay_meter<T>::finder()
{
    if (!d_finder)
        d_finder.emplace(d_reference.view().end, d_x.view().end, d_lowest, d_highest);
    return *d_finder;
}

template <class T>
correlator& delay_meter<T>::finder_of(piece_search& piece)
{
    if (piece.finder)
        return *piece.finder;
    release_finders();
    return piece.finder.emplace(piece.length, longer().end,
                                x_is_shorter() ? -d_highest : d_lowest,
                                x_is_shorter() ? -d_lowest : d_highest, true);
}

template <class T>
measurement delay_meter<T>::measure(const T* x, const measurement& expected,
                                    bool thorough, bool may_be_tones)
{
    const flush_denormals guard;
    const bool keeps_tones = expected.valid && expected.keeps_tones;
    measurement found = match(x, expected, thorough, keeps_tones);
    if (!found.valid && may_be_tones &&
        (keeps_tones ||
         std::min(d_reference.spurs().size(), d_x.spurs().size()) >= least_tones))
        found = match(x, {}, thorough, !keeps_tones);

    const double lag = found.line.lag;
    if (!found.valid || lag < static_cast<double>(d_lowest) - lag_tolerance ||
        lag > static_cast<double>(d_highest) + lag_tolerance)
        return {};
    if (std::abs(found.line.rate) > (1 + 2 * limits::drift) * d_max_freq +
                                        freq_tolerance +
                                        1 / static_cast<double>(found.overlap)) {
        measurement refused;
        refused.excess_freq = found.estimate().freq;
        return refused;
    }
    found.gain *= d_x.level() / d_reference.level();
    found.keeps_tones = d_x.keeps_tones();
    return found;
}

template <class T>
measurement delay_meter<T>::match(const T* x, const measurement& expected, bool thorough,
                                  bool keeps_tones)
{
    if (!std::exchange(d_reference_is_loaded, true) ||
        d_reference.keeps_tones() != keeps_tones)
        d_reference.load(d_reference_source, keeps_tones);
    d_x.load(x, keeps_tones);
    if (d_reference.level() == 0 || d_x.level() == 0)
        return {};
    d_fitter.set_signals(d_reference, d_x);
    measurement followed = expected.valid
                               ? d_fitter.refine(expected.line, expected.segment, false)
                               : measurement{};
    const bool is_there =
        followed.valid &&
        std::abs(followed.line.lag - expected.line.lag_at(followed.line.centre)) <
            followed.lobe();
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
template <class T>
measurement delay_meter<T>::strongest_path(const measurement& known)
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

template <class T>
measurement delay_meter<T>::search(bool thorough)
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
template <class T>
measurement delay_meter<T>::search_pieces(measurement best, bool thorough)
{
    const int64_t length = shorter().end;
    const auto attempt = [&](piece_search& piece, int64_t first, tuning how) {
        if (best.coherence > unrivalled || piece.length > length || piece.length < 64)
            return;
        if (const measurement found = search_piece(piece, first, how);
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
            if (is_complex<T> && &piece == d_pieces.data())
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

template <class T>
int64_t delay_meter<T>::loudest(int64_t length) const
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

template <class T>
measurement delay_meter<T>::search_piece(piece_search& piece, int64_t first, tuning how)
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
template <class T>
measurement delay_meter<T>::grow(const correlator::peak& peak, double centre,
                                 int64_t span)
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

template class delay_meter<float>;
template class delay_meter<gr_complex>;

} // namespace gr::fracdelay::kernel
