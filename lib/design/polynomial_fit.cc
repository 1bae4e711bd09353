// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/polynomial_fit.h"

#include "design/maths.h"
#include <Eigen/LU>

namespace gr::fracdelay
{
namespace
{

// Chebyshev's nodes, stretched until the outer two lie on the ends of the fraction.
double node_stretch(int order) { return 1 / std::cos(pi / 2 / (order + 1)); }

} // namespace

interpolator interpolator_builder::fit(int ntaps, int order, const taps_function& taps_at)
{
    const int nodes = order + 1;
    Eigen::MatrixXd powers(nodes, nodes);
    Eigen::MatrixXd wanted = Eigen::MatrixXd::Zero(ntaps, nodes);
    for (int node = 0; node < nodes; node++) {
        // Powers of fraction - 1/2 are far better conditioned than those of the fraction.
        double centred = -0.5 * node_stretch(order) * std::cos(pi * (node + 0.5) / nodes);
        if (node == 0 || node == order)
            centred = node == 0 ? -0.5 : 0.5;
        for (int power = 0; power <= order; power++)
            powers(node, power) = std::pow(centred, power);
        taps_at(centred + 0.5, wanted.col(node).data());
    }

    Eigen::MatrixXd polynomials =
        powers.partialPivLu().solve(Eigen::MatrixXd(wanted.transpose()));
    // The kernel can fold the branches only if they are exactly symmetric.
    if (ntaps % 2 == 0) {
        const Eigen::MatrixXd mirrored = polynomials.rowwise().reverse();
        for (int power = 0; power <= order; power++)
            polynomials.row(power) =
                (polynomials.row(power) + (power % 2 ? -1 : 1) * mirrored.row(power)) / 2;
    }
    for (int tap = 0; tap < ntaps; tap++) {
        shift_polynomial(polynomials.col(tap).data(), order, -0.5);
        polynomials(0, tap) = wanted(tap, 0); // free of rounding
    }
    return { order, { polynomials.data(), polynomials.data() + polynomials.size() } };
}

double fit_error(int order, double omega)
{
    return 2 * std::pow(node_stretch(order) * omega / 4, order + 1) /
           std::tgamma(order + 2);
}

} // namespace gr::fracdelay
