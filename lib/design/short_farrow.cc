// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/short_farrow.h"

#include "design/maths.h"
#include <Eigen/QR>
#include <boost/math/quadrature/gauss.hpp>
#include <optional>

namespace gr::fracdelay
{
namespace
{

constexpr int most_pairs = short_farrow::most_pairs;
constexpr int most_branches = 13;
constexpr int farthest_image = 12; // on either side; further ones fall off from these
constexpr int images = 2 * farthest_image + 1;
constexpr int inside = 16; // tones in the passband, which crowd at its edge
constexpr int tones = 3 * inside;

//! What a pair's coefficients do to each tone's images, which makes one linear system.
class image_system
{
public:
    image_system(const image_mask& mask, double error)
        : d_has_midpoints(mask.has_midpoints),
          d_moments(tones * images, most_branches),
          d_weights(tones * images),
          d_wanted(tones * images)
    {
        using rule = boost::math::quadrature::gauss<double, 48>;
        d_moments.setZero();
        for (int row = 0; row < tones * images; row++) {
            const int index = row / images;
            const double tone =
                index < inside
                    ? mask.passband * std::sin(pi / 2 * index / (inside - 1))
                    : mask.passband + (mask.highest - mask.passband) *
                                          (index + 1 - inside) / (tones - inside);
            const double image = tone + 2 * (row % images - farthest_image);
            d_tones[index] = tone;
            d_wanted[row] = image == tone && index < inside;
            // What does not count must still not be amplified.
            d_weights[row] =
                d_wanted[row] != 0
                    ? 1
                    : std::max(mask.weight(tone, std::abs(image)), error / 2);
            for (size_t i = 0; i < rule::abscissa().size(); i++) {
                const double time = rule::abscissa()[i] / 2;
                const std::complex<double> wave =
                    rule::weights()[i] * turn(image * time / 2);
                double power = 1;
                for (int p = 0; p < most_branches; p++, power *= 2 * time)
                    d_moments(row, p) += power * (p % 2 ? wave.imag() : wave.real());
            }
        }
    }

    //! Least squares, reweighted towards the worst tones while \p enough is in sight.
    std::pair<short_farrow, double> solve(int pairs, int branches, double enough) const
    {
        Eigen::MatrixXd basis(d_wanted.size(), pairs * branches);
        for (int pair = 0; pair < pairs; pair++) {
            for (int tone = 0; tone < tones; tone++) {
                const auto wave = 2.0 * turn(d_tones[tone] / 2 *
                                             (d_has_midpoints ? pair / 2.0 : pair + 0.5));
                for (int p = 0; p < branches; p++)
                    basis.col(pair * branches + p).segment<images>(tone * images) =
                        (p % 2 ? wave.imag() : wave.real()) *
                        d_moments.col(p).segment<images>(tone * images);
            }
        }
        Eigen::VectorXd stress = d_weights;
        Eigen::VectorXd best;
        double least = HUGE_VAL;
        for (int round = 0;
             round < 4 && least > enough && (round == 0 || least < 4 * enough); round++) {
            const Eigen::VectorXd found = (stress.asDiagonal() * basis)
                                              .colPivHouseholderQr()
                                              .solve(stress.cwiseProduct(d_wanted));
            const Eigen::VectorXd errors =
                (basis * found - d_wanted).cwiseProduct(d_weights).cwiseAbs();
            double worst = 0;
            for (int tone = 0; tone < tones; tone++) {
                const auto own = errors.segment<images>(tone * images);
                // In the band, images may all peak at once. Outside it their power
                // counts.
                const double total = tone < inside ? own.sum() + own[0] + own[images - 1]
                                                   : 1.3 * own.norm();
                stress.segment<images>(tone * images) *= std::sqrt(total / enough + 0.05);
                worst = std::max(worst, total);
            }
            if (worst < least) {
                least = worst;
                best = found;
            }
        }
        short_farrow filter{ d_has_midpoints, pairs, branches, {} };
        for (int i = 0; i < best.size(); i++)
            filter.coefficients.push_back(
                static_cast<float>(std::ldexp(best[i], i % branches)));
        return { filter, least };
    }

private:
    bool d_has_midpoints;
    std::array<double, tones> d_tones{};
    Eigen::MatrixXd d_moments; // of (2 time)^p against each image, over one sample
    Eigen::VectorXd d_weights;
    Eigen::VectorXd d_wanted;
};

} // namespace

// For each length in turn, the lowest order that will do, until lengths only cost more.
short_farrow design_short_farrow(const image_mask& mask, double error)
{
    const image_system system(mask, error);
    const auto cost = [](int pairs, int branches) {
        return (pairs + 4) * (branches + 1);
    };
    std::optional<short_farrow> best;
    int branches = most_branches;
    for (int pairs = 2; pairs <= most_pairs; pairs++) {
        for (; branches >= 3; branches--) {
            if (best && cost(pairs, branches) >= cost(best->pairs, best->branches))
                continue;
            auto [filter, reached] = system.solve(pairs, branches, error);
            if (reached > error)
                break;
            best = std::move(filter);
        }
        if (best && pairs > best->pairs + 1)
            break;
    }
    return best ? *best : system.solve(most_pairs, most_branches, error).first;
}

} // namespace gr::fracdelay
