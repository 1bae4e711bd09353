// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/correlator.h"

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <utility>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

// Half and nine tenths of the correlation's peak, as ratios of power.
constexpr float half_as_high = 0.25;
constexpr float nearly_as_high = 0.81;

//! Halfway between two lags, a path that fills the band shows sinc(1/2)^2 of its power.
constexpr float least_shown = 0.4;

//! More crests than this near the top are noise, or a signal that repeats.
constexpr size_t most_crests = 16;

//! A crest is sought at this many places a sample, which misses its height by under 1%.
constexpr int places_per_lag = 8;

//! The rounding noise of a float FFT is under this share of a whole signal's energy.
constexpr double least_energy = 1e-6;

//! The energy in a sliding window, whose ends move either way a little at a time.
class sliding_energy
{
public:
    explicit sliding_energy(const complex_view& signal)
        : d_signal(signal), d_first(signal.first), d_end(signal.first)
    {
        float whole = 0;
        const float* floats = as_floats(signal.data);
        volk_32f_x2_dot_prod_32f(&whole, floats, floats, 2 * (signal.end - signal.first));
        d_floor = least_energy * whole;
    }

    double between(int64_t first, int64_t end)
    {
        d_energy += move(d_end, end) - move(d_first, first);
        return d_energy + d_floor;
    }

private:
    double move(int64_t& edge, int64_t goal) const
    {
        goal = std::clamp(goal, d_signal.first, d_signal.end);
        double passed = 0;
        for (; edge < goal; edge++)
            passed += std::norm(*d_signal.address(edge));
        while (edge > goal)
            passed -= std::norm(*d_signal.address(--edge));
        return passed;
    }

    complex_view d_signal;
    int64_t d_first;
    int64_t d_end;
    double d_energy = 0;
    double d_floor;
};

int block_for(int64_t reach)
{
    const int64_t longest =
        std::clamp<int64_t>(power_of_two_from(reach / 32), 4096, 32768);
    return static_cast<int>(std::clamp<int64_t>(power_of_two_from(reach), 256, longest));
}

int64_t blocks_in(int64_t length, int64_t block) { return (length + block - 1) / block; }

} // namespace

correlator::correlator(int64_t reference_length, int64_t x_length, int64_t lowest,
                       int64_t highest, bool tunes)
    : d_lowest(lowest),
      d_highest(highest),
      d_block(tunes ? static_cast<int>(reference_length)
                    : block_for(std::max(-lowest, highest))),
      d_first_lag(-std::max<int64_t>(1, blocks_in(-lowest, d_block)) * d_block),
      d_lag_blocks(blocks_in(std::max<int64_t>(highest, 1) - d_first_lag, d_block)),
      d_fft(2 * d_block),
      d_reference_spectra(blocks_in(tunes ? reference_length
                                          : std::min(reference_length, x_length - lowest),
                                    d_block) *
                          2 * d_block),
      d_x_spectra(
          std::min<int64_t>(d_reference_spectra.size() + (d_lag_blocks - 1) * 2 * d_block,
                            (x_length / d_block + 3) * 2 * d_block)),
      d_product(d_fft.inbuf_length()),
      d_scores(d_lag_blocks * d_block + 1),
      d_engine(interpolator::for_spec(0.95, -40)),
      d_nearby(d_engine.ntaps() / 2 * 2 + 3)
{
    d_crests.reserve(most_crests + 1);
}

//! The spectra of \p taken samples from each block's start, block 0 being at \p first.
void correlator::transform(volk::vector<gr_complex>& spectra, const complex_view& signal,
                           int64_t first, int64_t taken)
{
    const int size = 2 * d_block;
    for (auto spectrum = spectra.begin(); spectrum != spectra.end();
         spectrum += size, first += d_block) {
        signal.copy(first, taken, d_fft.get_inbuf());
        std::fill(d_fft.get_inbuf() + taken, d_fft.get_inbuf() + size, 0);
        d_fft.execute();
        std::copy_n(d_fft.get_outbuf(), size, spectrum);
    }
}

//! Leaves a block of lags in the FFT's output, and returns whether anything overlaps
//! there. x is moved down by \p shift bins; a shift needs a reference of one block.
bool correlator::correlate_block(int64_t block, int shift)
{
    const int64_t size = d_fft.inbuf_length();
    const int64_t wrap = shift & (size - 1);
    const int64_t reference_blocks =
        static_cast<int64_t>(d_reference_spectra.size()) / size;
    const int64_t x_blocks = static_cast<int64_t>(d_x_spectra.size()) / size;
    gr_complex* sum = d_fft.get_inbuf();
    const int64_t first = std::max<int64_t>(d_empty_blocks - block, 0);
    const int64_t end = std::min(reference_blocks, d_empty_blocks + x_blocks - block);
    for (int64_t i = first; i < end; i++) {
        const gr_complex* a = &d_reference_spectra[i * size];
        const gr_complex* b = &d_x_spectra[(i + block - d_empty_blocks) * size];
        gr_complex* product = i == first ? sum : d_product.data();
        volk_32fc_x2_multiply_conjugate_32fc(product, a, b + wrap, size - wrap);
        volk_32fc_x2_multiply_conjugate_32fc(product + size - wrap, a + size - wrap, b,
                                             wrap);
        if (i > first)
            volk_32fc_x2_add_32fc(sum, sum, product, size);
    }
    if (first < end)
        d_fft.execute();
    return first < end;
}

void correlator::correlate(int shift)
{
    for (int64_t block = 0; block < d_lag_blocks; block++) {
        float* scores = &d_scores[block * d_block];
        if (correlate_block(block, shift))
            volk_32fc_magnitude_squared_32f(scores, d_fft.get_outbuf(), d_block + 1);
        else
            std::fill_n(scores, d_block + 1, 0);
    }
}

int correlator::best_shift(int most)
{
    const float* allowed = &d_scores[d_lowest - d_first_lag];
    float highest = 0;
    int best = 0;
    for (int shift = -most; most > 0 && shift <= most; shift++) {
        correlate(shift);
        uint32_t index = 0;
        volk_32f_index_max_32u(&index, allowed, d_highest - d_lowest + 1);
        if (allowed[index] > highest) {
            highest = allowed[index];
            best = shift;
        }
    }
    return best;
}

// Lags differ in how many samples overlap, and in their energy. This normalises the
// scores, so that chance peaks are equally high at every lag.
void correlator::score_lags(const complex_view& reference, const complex_view& x)
{
    sliding_energy of_reference(reference);
    sliding_energy of_x(x);
    for (int64_t lag = d_first_lag; lag <= last_lag(); lag++) {
        const double energies = of_reference.between(x.first - lag, x.end - lag) *
                                of_x.between(reference.first + lag, reference.end + lag);
        const auto shared =
            static_cast<double>(std::max<int64_t>(overlap(reference, x, lag), 0));
        d_scores[lag - d_first_lag] *=
            energies > 0 ? static_cast<float>(shared / energies) : 0;
    }
}

//! Lists the local maxima that could prove the highest once they are interpolated.
void correlator::find_crests()
{
    const float* allowed = &d_scores[d_lowest - d_first_lag];
    uint32_t top = 0;
    volk_32f_index_max_32u(&top, allowed, d_highest - d_lowest + 1);
    d_crests.assign(1, { d_lowest + top, 0, allowed[top] });
    float least = least_shown * allowed[top];
    for (int64_t lag = d_lowest; lag <= d_highest; lag++) {
        const crest here{ lag, 0, score(lag) };
        if (!(here.score > least) || lag == d_crests[0].lag ||
            (lag > d_lowest && score(lag - 1) >= here.score) ||
            (lag < d_highest && score(lag + 1) > here.score))
            continue;
        d_crests.insert(
            std::upper_bound(d_crests.begin(), d_crests.end(), here, is_higher), here);
        if (d_crests.size() > most_crests) {
            d_crests.pop_back();
            least = d_crests.back().score;
        }
    }
}

// Each crest's block is correlated again, which costs less than keeping every lag.
void correlator::interpolate_crests(int shift)
{
    std::sort(d_crests.begin(), d_crests.end(),
              [](const crest& a, const crest& b) { return a.lag < b.lag; });
    int64_t at_hand = -1;
    for (crest& each : d_crests) {
        const int64_t block =
            std::min((each.lag - d_first_lag) / d_block, d_lag_blocks - 1);
        if (std::exchange(at_hand, block) != block)
            correlate_block(block, shift);
        // Just past a block's ends, the circular correlation is still nearly right.
        const int64_t place = each.lag - d_first_lag - block * d_block;
        const auto reach = static_cast<int64_t>(d_nearby.size()) / 2;
        for (int64_t i = -reach; i <= reach; i++)
            d_nearby[reach + i] = d_fft.get_outbuf()[(place + i) & (2 * d_block - 1)];
        std::array<gr_complex, places_per_lag + 1> around;
        d_engine.evaluate(around.data(), around.size(),
                          { d_nearby.data(), -reach, reach + 1 },
                          { position::from(-0.5), position::from(1.0 / places_per_lag) });
        const float scale = each.score / std::norm(d_nearby[reach]);
        for (int i = 0; i <= places_per_lag; i++)
            if (const float height = scale * std::norm(around[i]); height > each.score)
                each = { each.lag, 1.0 * i / places_per_lag - 0.5, height };
    }
    std::sort(d_crests.begin(), d_crests.end(), is_higher);
}

auto correlator::search(const complex_view& reference, const complex_view& x,
                        double max_freq) -> peak
{
    const int size = d_fft.inbuf_length();
    transform(d_reference_spectra, reference, 0, d_block);
    d_empty_blocks = std::max<int64_t>((x.first - d_first_lag) / d_block - 1, 0);
    transform(d_x_spectra, x, d_first_lag + d_empty_blocks * d_block, size);
    const int shift = best_shift(static_cast<int>(std::ceil(max_freq * size)));
    correlate(shift);
    score_lags(reference, x);
    find_crests();
    if (d_crests.size() > 1)
        interpolate_crests(shift);

    const crest top = d_crests[0];
    peak best{ top.lag, top.fraction,       0,
               0,       1.0 * shift / size, 1.0 * top.score / size / size };
    const auto notice = [&](int64_t lag, float height) {
        if (height < half_as_high * top.score)
            return;
        best.width = std::max(best.width, std::abs(lag - top.lag));
        if (height >= nearly_as_high * top.score && lag >= d_lowest && lag <= d_highest)
            best.rival = std::max(best.rival, std::abs(lag - top.lag));
    };
    for (int64_t lag = d_first_lag; lag <= last_lag(); lag++)
        notice(lag, score(lag));
    for (const crest& each : d_crests)
        notice(each.lag, each.score);
    return best;
}

} // namespace gr::fracdelay::kernel
