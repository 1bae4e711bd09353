// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/symbols_line.h"

#include <map>

// The constants were chosen on random receivers and serial lines, one at a time. See
// docs/timing-method.md.
namespace gr::fracdelay::kernel
{
namespace
{

/*!
 * \brief How strong the line at each rate is, for comparing one rate with another.
 *
 * Narrow strips and slow rates have fewer bins, and so get less evidence from as clear a
 * line. Strips away from baseband are favoured by having been picked, and those at the
 * rims of a hollow band by lying on the tones of wide FSK.
 */
class line_strengths
{
public:
    explicit line_strengths(const rate_lines& lines)
    {
        constexpr double narrow_weight = 2;
        constexpr double far_weight = 0.6;
        constexpr double rate_exponent = -0.25;
        for (const rate_line& line : lines)
            d_by_rate.emplace(line.rate, line.evidence *
                                             (line.is_wide ? 1 : narrow_weight) *
                                             (line.is_far ? far_weight : 1) *
                                             std::pow(line.rate, rate_exponent) /
                                             std::max(line.edge, 1.0));
    }

    double at(double rate) const
    {
        double most = 0;
        for (auto near = d_by_rate.lower_bound(rate * (1 - same_rate));
             near != d_by_rate.end() && near->first < rate * (1 + same_rate); ++near)
            most = std::max(most, near->second);
        return most;
    }

private:
    std::multimap<double, double> d_by_rate;
};

//! The strengths at a rate's multiples, each less a toll, summed as far as that pays.
double comb_score(double rate, const line_strengths& strengths, double toll)
{
    constexpr int most_teeth = 24;
    double sum = 0;
    double best = 0;
    for (int tooth = 1; tooth <= most_teeth; tooth++)
        best = std::max(best, sum += strengths.at(tooth * rate) - toll);
    return best;
}

//! Some lines outdo the one at half their rate that they stem from: that of a biphase
//! code's chips, whose bits show a hollow band, and that of AFSK's idle flags, whose own
//! band has weak edges.
bool is_doubled(const rate_line& fast, const rate_lines& lines)
{
    constexpr double hollow_edge = 1.3;
    constexpr double weak_edge = 0.36;
    constexpr double least_evidence = 0.15;
    return first_of(lines, [&](const rate_line& slow) {
        return is_same(2 * slow.rate, fast.rate) &&
               slow.evidence > least_evidence * fast.evidence &&
               (slow.edge > hollow_edge || (fast.is_far && fast.edge < weak_edge));
    });
}

/*!
 * Of the lines that divide \p rate, or that it divides, the one whose comb scores clearly
 * best. A harmonic of square pulses leaves strong lines out of its comb, and the rate of
 * frames, as of a serial line's letters, pays for many weak ones.
 */
const rate_line* fundamental_of(double rate, const rate_lines& lines,
                                const line_strengths& strengths)
{
    constexpr double toll = 0.27; // of the greatest strength
    constexpr double too_close = 0.9;
    std::vector<const rate_line*> family;
    double strongest = 0;
    for (const rate_line& line : lines) {
        const auto [slow, fast] = std::minmax(line.rate, rate);
        const auto is_known = [&](const rate_line* known) {
            return std::abs(line.rate / known->rate - 1) < 3 * same_rate;
        };
        if (!is_multiple(fast, slow) ||
            std::any_of(family.begin(), family.end(), is_known))
            continue;
        strongest = std::max(strongest, strengths.at(line.rate));
        if (!is_doubled(line, lines))
            family.push_back(&line);
    }
    const rate_line* chosen = nullptr;
    double best = 0;
    double second = 0;
    for (const rate_line* line : family) {
        const double score = comb_score(line->rate, strengths, toll * strongest);
        second = std::max(second, std::min(score, best));
        if (score > best) {
            best = score;
            chosen = line;
        }
    }
    if (!chosen || second > too_close * best)
        return nullptr;
    // Many middling lines can pay for the comb of frames, whose own line is weak.
    constexpr double long_comb = 4.5;
    const bool is_frames =
        rate > long_comb * chosen->rate && strengths.at(chosen->rate) < toll * strongest;
    return is_frames ? nullptr : chosen;
}

//! Real BPSK also has lines at twice its carrier, and a symbol rate to either side.
bool is_carriers_line(const rate_line& fast, const rate_line& band)
{
    constexpr double centre_error = 0.1; // symbol rates, in twice the centre
    constexpr double least_evidence = 0.15;
    const double apart = std::abs(fast.rate - 2 * band.centre) / band.rate;
    return band.is_far && !fast.is_far && fast.rate > 1.02 * band.rate &&
           fast.edge > band.edge && std::min(apart, std::abs(apart - 1)) < centre_error &&
           band.evidence > least_evidence * fast.evidence;
}

//! Half a stop bit turns the clock over in every frame. That splits its line in two, a
//! frame's rate apart, and no steady clock fits either. The half bits' line is their sum.
bool is_split(double rate, const rate_lines& lines, const line_strengths& strengths)
{
    constexpr double shortest_frame = 5.5; // symbols
    constexpr double longest_frame = 13;
    const double own = strengths.at(rate);
    const auto is_beside = [&](double harmonic, double least) {
        return std::any_of(lines.begin(), lines.end(), [&](const rate_line& other) {
            const double apart = std::abs(other.rate - harmonic * rate);
            return rate > shortest_frame * apart && rate < longest_frame * apart &&
                   is_multiple(rate, apart) && strengths.at(other.rate) > least;
        });
    };
    return is_beside(1, own / 2) ||
           is_beside(2, std::max(own / 10, 2 * strengths.at(2 * rate)));
}

} // namespace

const rate_line* symbols_line(const rate_line& top, const rate_lines& lines, bool is_real)
{
    const line_strengths strengths(lines);
    const rate_line* chosen = fundamental_of(top.rate, lines, strengths);
    if (!chosen)
        return nullptr;
    if (const rate_line* band = first_of(lines, [&](auto& line) {
            return is_real && is_carriers_line(*chosen, line);
        }))
        chosen = fundamental_of(band->rate, lines, strengths);
    return chosen && !is_split(chosen->rate, lines, strengths) ? chosen : nullptr;
}

} // namespace gr::fracdelay::kernel
