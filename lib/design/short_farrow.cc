// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/short_farrow.h"

#include "design/maths.h"
#include <Eigen/QR>
#include <boost/math/quadrature/gauss.hpp>

namespace gr::fracdelay
{
namespace
{

constexpr int most_branches = short_farrow::most_branches;
constexpr int images = 2 * last_image + 1;
using image_values = Eigen::Array<double, images, 1>;

//! The kernel has corners but no steps, so its images fall as 1 / k^2. Weighted so, the
//! last few sum to all that follow them.
image_values weights_of_the_rest()
{
    constexpr int few = 4;
    image_values weights = image_values::Zero();
    for (int k = last_image; k > last_image - few; k--)
        weights[last_image + k] = weights[last_image - k] =
            k * k / (few * (last_image + 0.5));
    return weights;
}

//! The spectrum of each branch's pulse, w (1 - w^2)^branch, at the images of a tone.
Eigen::Matrix<double, images, most_branches> pulse_spectra(double tone)
{
    using rule = boost::math::quadrature::gauss<double, 48>;
    Eigen::Matrix<double, images, most_branches> spectra;
    spectra.setZero();
    for (size_t i = 0; i < 2 * rule::abscissa().size(); i++) {
        const double w = (1 + (i % 2 ? -1 : 1) * rule::abscissa()[i / 2]) / 2;
        Eigen::Matrix<double, images, 1> waves;
        std::complex<double> wave = turn((tone / 2 - last_image) * (1 - w));
        const std::complex<double> next = turn(1 - w);
        for (int k = 0; k < images; k++, wave *= next)
            waves[k] = wave.real();
        double pulse = rule::weights()[i / 2] * w;
        for (int branch = 0; branch < most_branches; branch++, pulse *= 1 - w * w)
            spectra.col(branch) += pulse * waves;
    }
    return spectra;
}

//! The gain to every image of every tone is linear in the coefficients.
class image_system
{
public:
    image_system(const tone_trials& all, double error) : d_all(all), d_error(error)
    {
        for (const double tone : all.tones)
            d_spectra.push_back(pulse_spectra(tone));
    }

    //! Least squares, reweighted towards the worst trials while the error is in sight.
    tried_farrow solve(short_farrow shape) const
    {
        constexpr int most_rounds = 5;
        constexpr double in_sight = 3; // reweighting never gains more
        std::vector<double> stresses(d_all.trials.size(), 1);
        tried_farrow best{ shape, HUGE_VAL };
        for (int round = 0; round < most_rounds && best.worst_error > d_error; round++) {
            const Eigen::MatrixXd coefficients = fit(shape, stresses);
            const Eigen::MatrixXd responses = cosines(shape.reach) * coefficients;
            double worst = 0;
            for (size_t i = 0; i < stresses.size(); i++) {
                const tone_trial& trial = d_all.trials[i];
                const double own = error_of(trial, responses);
                worst = std::max(worst, own + trial.error_elsewhere);
                stresses[i] *= own / (d_error - trial.error_elsewhere) + 0.05;
            }
            if (worst < best.worst_error) {
                const auto by_distance =
                    coefficients.transpose().reshaped().cast<float>();
                shape.coefficients.assign(by_distance.begin(), by_distance.end());
                best = { shape, worst };
            }
            if (best.worst_error > in_sight * d_error)
                break;
        }
        return best;
    }

private:
    //! [tone][distance]: the gain of a branch's two taps at that distance.
    Eigen::MatrixXd cosines(int reach) const
    {
        return Eigen::MatrixXd::NullaryExpr(
            d_all.tones.size(), reach + 1, [&](Eigen::Index tone, Eigen::Index k) {
                return k == 0 ? 1
                              : 2 * std::cos(pi * d_all.tones[tone] *
                                             static_cast<double>(k));
            });
    }

    image_values weights_of(const tone_trial::route& route) const
    {
        return route.gain_before * (image_values(route.gains_after.data()) + d_rest);
    }

    //! \param responses [tone][branch]
    double error_of(const tone_trial& trial, const Eigen::MatrixXd& responses) const
    {
        double error = 0;
        for (const tone_trial::route& route : trial.routes) {
            image_values gains = d_spectra[route.tone].leftCols(responses.cols()) *
                                 responses.row(route.tone).transpose();
            gains[last_image] -= route.is_wanted;
            error += (gains.abs() * weights_of(route)).sum();
        }
        return error;
    }

    //! Returns [distance][branch].
    Eigen::MatrixXd fit(const short_farrow& shape,
                        const std::vector<double>& stresses) const
    {
        // Images that no trial weighs must still not be amplified.
        const auto ntones = static_cast<int>(d_all.tones.size());
        std::vector<image_values> squares(
            ntones, image_values::Constant(1e-4 * d_error * d_error));
        std::vector<double> wanted(ntones);
        for (size_t i = 0; i < stresses.size(); i++) {
            for (const tone_trial::route& route : d_all.trials[i].routes) {
                const image_values added = stresses[i] * weights_of(route).square();
                squares[route.tone] += added;
                wanted[route.tone] += route.is_wanted * added[last_image];
            }
        }

        // A tone's images depend only on the branches' gains, so a row a branch will do.
        const int fixed = shape.keeps_samples;
        const int free = shape.branches - fixed;
        // A constant comes out unchanged if branch 0 sums to 1, and the others to 0. So
        // each centre tap follows from the rest.
        const int taps = shape.reach;
        const Eigen::MatrixXd waves = cosines(shape.reach).rightCols(taps).array() - 2;
        Eigen::MatrixXd system(ntones * free, free * taps);
        Eigen::VectorXd targets(ntones * free);
        for (int tone = 0; tone < ntones; tone++) {
            Eigen::MatrixXd rows(images, free + 1);
            rows << d_spectra[tone].middleCols(fixed, free), -d_spectra[tone].col(0);
            rows(last_image, free) += wanted[tone] / squares[tone][last_image];
            const Eigen::MatrixXd reduced =
                Eigen::MatrixXd(squares[tone].sqrt().matrix().asDiagonal() * rows)
                    .householderQr()
                    .matrixQR()
                    .triangularView<Eigen::Upper>();
            for (int branch = 0; branch < free; branch++)
                system.block(tone * free, branch * taps, free, taps) =
                    reduced.col(branch).head(free) * waves.row(tone);
            targets.segment(tone * free, free) = reduced.col(free).head(free);
        }
        const Eigen::VectorXd found = system.householderQr().solve(targets);
        Eigen::MatrixXd coefficients = Eigen::MatrixXd::Zero(taps + 1, shape.branches);
        coefficients.bottomRightCorner(taps, free) = found.reshaped(taps, free);
        coefficients.row(0) = -2 * coefficients.colwise().sum().eval();
        coefficients(0, 0) += 1;
        return coefficients;
    }

    const tone_trials& d_all;
    const double d_error;
    const image_values d_rest = weights_of_the_rest();
    std::vector<Eigen::Matrix<double, images, most_branches>> d_spectra;
};

} // namespace

double short_farrow::tap(double distance) const
{
    double sum = 0;
    const auto before = static_cast<int>(std::floor(distance));
    for (const int centre : { before, before + 1 }) {
        const double w = 1 - std::abs(distance - centre);
        double chain = 0;
        for (int branch = branches - 1; branch >= 0 && std::abs(centre) <= reach;
             branch--)
            chain =
                chain * (1 - w * w) + coefficients[std::abs(centre) * branches + branch];
        sum += w * chain;
    }
    return sum;
}

// For each reach in turn, the fewest branches that will do, until reaches only cost more.
tried_farrow design_short_farrow(const tone_trials& trials, bool keeps_samples,
                                 double error,
                                 const std::function<double(const short_farrow&)>& cost)
{
    const image_system system(trials, error);
    tried_farrow best{ {}, HUGE_VAL };
    short_farrow shape{ keeps_samples, most_branches, 1, {} };
    for (; shape.reach <= short_farrow::most_reach; shape.reach++) {
        for (; shape.branches >= short_farrow::fewest_branches; shape.branches--) {
            if (best.worst_error <= error && cost(shape) >= cost(best.filter))
                continue;
            const tried_farrow tried = system.solve(shape);
            if (tried.worst_error <= std::max(error, best.worst_error))
                best = tried;
            if (tried.worst_error > error)
                break;
        }
        if (best.worst_error <= error && shape.reach > best.filter.reach + 1)
            break;
    }
    return best;
}

} // namespace gr::fracdelay
