// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstdint>
#include <gnuradio/fracdelay/hardware_node.h>
#include <type_traits>

namespace gr::fracdelay
{
struct short_farrow;
}

namespace gr::fracdelay::kernel
{

class filter_bank;
struct band_matrix;

// Taps are real, so to the loops a complex signal is floats at a stride of 2.
template <class T>
constexpr bool is_complex = std::is_same_v<T, std::complex<float>>;
template <class T>
constexpr int floats_in = is_complex<T> ? 2 : 1;

template <class T>
float* as_floats(T* samples)
{
    return reinterpret_cast<float*>(samples);
}
template <class T>
const float* as_floats(const T* samples)
{
    return reinterpret_cast<const float*>(samples);
}

//! The inner loops. Each call runs the best instruction set that the CPU has.
namespace loops
{

//! out[i] = the sum of taps[k] * in[i + k], for \p count samples of \p stride floats.
void fir(float* out, int64_t count, const float* in, const float* taps, int ntaps,
         int stride);

//! As fir(), for an even number of taps that are the same from either end.
//! \param addend if given, has a term to add to each
void symmetric_fir(float* out, int count, const float* in, const float* taps, int ntaps,
                   int stride, const float* addend = nullptr);

//! The floats in the widest vector. Loops round their counts up to it.
constexpr int group = 16;

//! Time i is samples[i] - (fractions[i] + 1/2). Both arrays are aligned, and have room
//! for a group more than count.
struct split_times {
    int32_t* samples;
    float* fractions;
    int count;

    split_times part(int64_t first, int64_t most) const
    {
        return { samples + first, fractions + first,
                 static_cast<int>(std::min(most, count - first)) };
    }
};

struct sample_range {
    int32_t lowest;
    int32_t highest;
    bool sound; //!< no time was NaN or past 2^27, which gives an arbitrary sample
};

//! Splits start + i * step - delays[i].
sample_range split(const split_times& out, double start, double step,
                   const double* delays);

//! Whether every values[i] is within \p tolerance of values[0] + i * slope.
//! \param count a group or more
bool is_straight(const double* values, int count, double slope, double tolerance);

//! Runs a Farrow filter at any times.
//! \param in the oldest sample that the bank's padded taps cover for sample \p lowest
void farrow(float* out, const float* in, int32_t lowest, const split_times& when,
            const filter_bank& bank, int stride);

//! As farrow(), by making the taps of each time. Even a whole time is rounded.
void scatter(float* out, const float* in, int32_t lowest, const split_times& when,
             const filter_bank& bank, int stride);

//! Outputs that read consecutive samples.
struct bank_run {
    float* out;
    const float* in; //!< the oldest sample of the first output
    //! Each less 1/2. With none, there is no chain, and each filter writes a row.
    const float* fractions;
    int64_t floats; //!< whole vectors
    int stride;
};

void run_bank(const bank_run& job, const filter_bank& bank);

//! As farrow(), for times that crowd into \p span samples. The bank filters each sample
//! once, and each time then takes only the chain. It reads two groups of samples more.
//! \param spare room for a row of span, in whole groups, for each filter; then two groups
void farrow_crowded(float* out, const float* in, int32_t lowest, int span,
                    const split_times& when, float* spare, const filter_bank& bank,
                    int stride);

//! As farrow(), for a group or more of outputs that read consecutive samples.
//! \param in the oldest sample of the first output
//! \param first, step its fraction less 1/2, and what each next output adds to that
//! \param fractions room for count and a group more
void glide(float* out, int count, const float* in, double first, double step,
           float* fractions, const filter_bank& bank, int stride);

//! As glide(), but faster, if the glide is slow and long enough and the bank has many
//! branches. Otherwise it does nothing, and returns false.
bool drift(float* out, int count, const float* in, double first, double step,
           const filter_bank& bank, int stride);

//! As drift(), for a fraction of delays[i] + \p offset that moves as slowly but along any
//! curve. The bank must have enough branches to gain by parabolas.
//! \returns how many outputs it made before the fraction moved too fast, or came within
//! \p margin of a sample
int wander(float* out, int count, const float* in, const double* delays, double offset,
           double margin, const filter_bank& bank, int stride);

//! out[i] = (in[2i + ntaps - 1] + the sum of taps[k] * in[2i + 2k]) / 2.
//! The taps are those of a symmetric_fir(). It reads one sample more.
//! \param room outputs that it may write, \p count or more
//! \param spare room for twice as many samples as count, ntaps and a group
void halve(float* out, int count, int room, const float* in, const float* taps, int ntaps,
           float* spare, int stride);

//! even[i] = in[2i] / 2, and odd[i] = in[2i + 1] / 2.
void deal_halves(float* even, float* odd, int count, const float* in, int stride);

//! out[2i] = even[i], and out[2i + 1] = odd[i].
void interleave(float* out, int count, const float* even, const float* odd, int stride);

//! One block of a convolution by FFT. Real samples go two blocks at a time, as the real
//! and the imaginary part.
struct fft_block {
    //! For each size 2^k up to twice the block's, with w = exp(-2 pi i / 2^k): the real
    //! and then the imaginary parts of w^j, of w^2j and of w^3j, a group of j at a time.
    const float* const* twiddles;
    int bits; //!< of the size, which is 8 groups or more
    int hop;  //!< the outputs of a block, in whole groups, and the distance to the second
    int stride;
};

//! Spectra are aligned, and their order is known only to these two.
struct fft_loops {
    void (*to_spectrum)(float* spectrum, const float* in, const fft_block& block);

    //! Multiplies \p terms spectra, 1 or 2, by their responses' conjugates, and
    //! transforms the sum back. \p work has room for one, and may be the first.
    void (*from_spectra)(float* out, float* work, const float* spectra,
                         const float* responses, int terms, const fft_block& block);
};

fft_loops fft();

//! When a short_farrow's outputs are due: output i at start + i * step, in samples.
struct fixed_times {
    static constexpr int fraction_bits = 40;

    uint64_t start;
    uint64_t step;
};

//! Interpolates between samples and the midpoint after each, at a step under 2. The
//! filter must keep its samples. It reads up to four groups of samples past those that it
//! uses, and may write a group more than \p count.
//! \returns how many outputs took no shuffle, as a step near 0 or 1 allows
int short_farrow_up(float* out, int count, const float* samples, const float* midpoints,
                    const short_farrow& filter, fixed_times when, int stride);

//! Interpolates at each time, and at the midpoint after it, at a step of 1 or more. It
//! reads and writes as far as short_farrow_up(), and may also write midpoints[-1].
void short_farrow_down(float* on_time, float* midpoints, int count, const float* in,
                       const short_farrow& filter, fixed_times when, int stride);

//! Periods of a band_matrix that are best taken together.
constexpr int band_periods = 12;

struct band_job {
    float* out;
    int count;
    int first_output; //!< in the first period
    const float* in;  //!< the oldest sample of that output's strip
};

struct band_loop {
    void (*multiply)(const band_job& job, const band_matrix& matrix); //!< null if scalar
    int strip_outputs; //!< that the matrix must have
};

band_loop band(int stride);

//! out[i] = (gain + i * slope) * in[i], plus what it held if \p adds. For real samples,
//! only the real parts count.
void weigh(float* out, const float* in, int count, std::complex<float> gain,
           std::complex<float> slope, bool adds, int stride);

//! Multiplies complex sample i by exp(-2 pi j frequency delays[i]).
void turn_by_delays(float* samples, int64_t count, const double* delays,
                    double frequency);

//! Runs an even filter into \p c and an odd one into \p s, with no delay. They are the
//! real and imaginary parts of \p taps, which go from the middle to the oldest sample.
void edges(float* c, float* s, int count, const float* in,
           const std::complex<float>* taps, int half, int stride);

//! The square root of a window, for \p length floats, a multiple of the group.
struct line_window {
    const float* root;   //!< with squares that sum to 1 for each of I and Q
    const float* cosine; //!< not so scaled, but times a tone at half the carrier
    const float* sine;
    int length;
};

//! Windowed sums of (c + js)^2 over the carrier, and of c^2 + s^2.
struct line_sums {
    std::complex<float> line;
    float power;
    //! The same of the one sum of c + js over half the carrier.
    std::complex<float> middle;
    float middle_power;
};

//! Takes \p count such sums, \p hop floats apart.
void line(line_sums* out, int count, const float* c, const float* s, int hop, int stride,
          const line_window& window);

//! out[i] = the sum of the squares of the i-th \p length floats.
void energies(float* out, int count, const float* in, int length);

//! Sums of terms[i] * phasor * step^i * (first + i)^p, for p from 0 to 2. The terms go on
//! as zeros to a multiple of the group.
std::array<std::complex<float>, 3> moments(const std::complex<float>* terms, int count,
                                           int first, std::complex<double> phasor,
                                           std::complex<double> step);

//! Adds two rows of \p count complex values to \p out, each times its complex weight.
//! Rows are laid out as for add_and_peak().
void add_rows(float* out, const float* rows, const float* weights, int count);

//! Adds \p count complex terms to their sums, and returns the largest squared magnitude.
//! Both arrays hold the real parts and then the imaginary ones.
//! \param count a multiple of the group
float add_and_peak(float* sums, const float* terms, int count);

//! What a fixed-point datapath reads and writes.
struct datapath_memory {
    const int64_t* input; //!< with its history before it
    int channels;         //!< values from one sample to the next
    const int64_t* fractions;
    int64_t* results;
    const int* places; //!< of each node's values among the results
};

//! Works out \p count values of each node in turn.
void datapath(const hardware_node* nodes, int nnodes, const datapath_memory& memory,
              int count);

//! The index of the first value that is not from \p low to \p high, or else \p count.
int64_t first_outside(const double* values, int64_t count, double low, double high);

//! delays[i] = start - times[i], for whole vectors while the times are from \p low to
//! \p high. Returns how many that was.
int64_t delays_until(double* delays, const double* times, int64_t count, double start,
                     double low, double high);

} // namespace loops
} // namespace gr::fracdelay::kernel
