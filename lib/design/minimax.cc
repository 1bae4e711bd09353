// Half a sample is the hardest delay, and its best filter is a real Chebyshev problem
// that the Remez exchange solves. The error at other fractions has nearly the same shape,
// so a filter that is exact at that error's zeros is nearly the best at any fraction.
// One of those zeros is held at DC, so that a constant comes out unchanged.
#include <gnuradio/fracdelay/interpolator.h>

#include "design/design_cache.h"
#include "design/maths.h"
#include "design/polynomial_fit.h"
#include "design/require.h"
#include <Eigen/LU>
#include <map>

namespace gr::fracdelay
{
namespace
{

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

//! Each frequency times each distance of a pair of taps from the filter's centre.
MatrixXd phases(const VectorXd& omega, Index pairs)
{
    MatrixXd result(omega.size(), pairs);
    for (Index pair = 0; pair < pairs; pair++)
        result.col(pair) = omega * (static_cast<double>(pair) + 0.5);
    return result;
}

//! How much each further tap lowers the error.
double db_per_tap(double bandwidth) { return -to_db(std::tan(pi * bandwidth / 4)); }

//! Where \p error is largest in each stretch of one sign after DC.
std::vector<Index> find_extrema(const VectorXd& error)
{
    std::vector<Index> extrema{ 1 };
    for (Index i = 2; i < error.size(); i++) {
        if ((error[i] < 0) != (error[extrema.back()] < 0))
            extrema.push_back(i);
        else if (std::abs(error[i]) > std::abs(error[extrema.back()]))
            extrema.back() = i;
    }
    return extrema;
}

struct half_sample_filter {
    VectorXd exact_at; //!< radians a sample, one for each pair of taps; the first is 0
    double ripple;
};

half_sample_filter best_half_sample_filter(Index pairs, double bandwidth)
{
    // Even steps in Chebyshev's angle put the same number of points on every ripple.
    constexpr Index per_ripple = 24;
    const double edge = std::sin(pi * std::max(bandwidth, 1e-3) / 2);
    const VectorXd omega =
        2 * (edge * Eigen::ArrayXd::LinSpaced(pairs * per_ripple + 1, 0, pi / 2).sin())
                .asin();
    const MatrixXd cosines = phases(omega, pairs).array().cos();

    std::vector<Index> extrema;
    for (Index i = 1; i <= pairs; i++)
        extrema.push_back(i * per_ripple);
    VectorXd error;
    for (int exchange = 0; exchange < 20; exchange++) {
        MatrixXd system(pairs + 1, pairs + 1);
        for (Index i = 0; i < pairs; i++)
            system.row(i) << cosines.row(extrema[i]), (i % 2 ? 1.0 : -1.0);
        system.row(pairs) << cosines.row(0), 0;
        const VectorXd solution = system.partialPivLu().solve(VectorXd::Ones(pairs + 1));
        error = (cosines * solution.head(pairs)).array() - 1;
        const auto found = find_extrema(error);
        if (found == extrema || found.size() != extrema.size())
            break;
        extrema = found;
    }

    VectorXd zeros = VectorXd::Zero(pairs);
    for (Index pair = 1; pair < pairs; pair++) {
        Index i = extrema[pair - 1];
        while (i + 1 < extrema[pair] && (error[i] < 0) == (error[i + 1] < 0))
            i++;
        const double part = error[i] / (error[i] - error[i + 1]);
        zeros[pair] = omega[i] + part * (omega[i + 1] - omega[i]);
    }
    return { zeros, error.cwiseAbs().maxCoeff() };
}

interpolator exact_at(const VectorXd& omega, int ntaps, int order)
{
    // About its centre, a filter's even part makes the cosine of the wanted phase and
    // its odd part the sine. At DC every sine is 0, so there their slopes are matched.
    const Index pairs = omega.size();
    const MatrixXd tap_phases = phases(omega, pairs);
    const Eigen::PartialPivLU<MatrixXd> cosines(MatrixXd(tap_phases.array().cos()));
    MatrixXd odd_system = tap_phases.array().sin();
    odd_system.row(0) = phases(VectorXd::Ones(1), pairs);
    const Eigen::PartialPivLU<MatrixXd> sines(odd_system);
    const int latency = (ntaps - 1) / 2;

    return interpolator_builder::fit(ntaps, order, [&](double fraction, double* taps) {
        if (fraction == 0 || fraction == 1) {
            taps[latency + (fraction == 1)] = 1;
            return;
        }
        const Eigen::ArrayXd phase = omega * (fraction - 0.5);
        const VectorXd even = cosines.solve(VectorXd(phase.cos()));
        VectorXd wanted = phase.sin();
        wanted[0] = fraction - 0.5;
        const VectorXd odd = sines.solve(wanted);
        for (Index pair = 0; pair < pairs; pair++) {
            taps[latency - pair] = (even[pair] - odd[pair]) / 2;
            taps[latency + 1 + pair] = (even[pair] + odd[pair]) / 2;
        }
    });
}

interpolator search(double bandwidth, double error_db)
{
    // Leave room for peaks between the points of the grid, too.
    const double allowed = 0.995 * from_db(error_db) - float_rounding;
    const auto meets = [&](const interpolator& trial) {
        return trial.error_db(bandwidth) <= to_db(allowed);
    };
    const auto pairs_to_gain = [&](double db) {
        return std::max(1, static_cast<int>(db / db_per_tap(bandwidth) / 2));
    };

    for (int pairs = pairs_to_gain(-error_db - 20);
         2 * pairs <= limits::interpolator_taps;) {
        const auto half = best_half_sample_filter(pairs, bandwidth);
        for (int order = 1; half.ripple <= allowed && order <= limits::interpolator_order;
             order++) {
            const double added = fit_error(order, pi * bandwidth);
            if (added > 3 * allowed)
                continue;
            const interpolator trial = exact_at(half.exact_at, 2 * pairs, order);
            if (meets(trial)) {
                // In a narrow band Lagrange may do as well, with simpler coefficients.
                const auto plain = interpolator::lagrange(std::min(2 * pairs - 1, 7));
                return plain.multiplies() < trial.multiplies() && meets(plain) ? plain
                                                                               : trial;
            }
            if (added < allowed / 50)
                break;
        }
        pairs += pairs_to_gain(0.8 * to_db(half.ripple / allowed));
    }
    refuse("error_db", error_db,
           fmt::format("within reach of {} taps", limits::interpolator_taps));
}

} // namespace

interpolator interpolator::minimax(int ntaps, int order, double bandwidth)
{
    require_range("ntaps", ntaps, 2, limits::interpolator_taps);
    require_range("order", order, 1, limits::interpolator_order);
    require_bandwidth(bandwidth);
    // Past about -170 dB the equations turn singular, so further taps stay zero.
    const double useful_pairs = std::max(1.0, 85 / db_per_tap(bandwidth));
    const int pairs = std::min(ntaps / 2, static_cast<int>(useful_pairs));
    return exact_at(best_half_sample_filter(pairs, bandwidth).exact_at, ntaps, order);
}

interpolator interpolator::for_spec(double bandwidth, double error_db)
{
    require_spec(bandwidth, error_db);
    static design_cache<std::pair<double, double>, interpolator> known(256);
    return known.get({ bandwidth, error_db },
                     [&] { return search(bandwidth, error_db); });
}

interpolator interpolator::choose(const std::optional<interpolator>& given,
                                  double bandwidth, double error_db)
{
    if (!given)
        return for_spec(bandwidth, error_db);
    if (error_db != defaults::error_db && !(given->error_db(bandwidth) <= error_db))
        refuse("error_db", error_db,
               fmt::format("left out, as the given interpolator errs by {:.1f} dB up to "
                           "a bandwidth of {}",
                           given->error_db(bandwidth), bandwidth));
    return *given;
}

} // namespace gr::fracdelay
