// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Settings for Highway; to be included before it.
#include <algorithm>
#include <hwy/detect_compiler_arch.h>

// The loops keep vectors in arrays, which those of SVE and RISC-V cannot be, and work out
// times in doubles, which 32-bit NEON lacks. Every 64-bit Arm has NEON, and Highway's own
// check for it would pass over a Raspberry Pi, which lacks the AES instructions.
#if HWY_ARCH_ARM_A64
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#define HWY_COMPILE_ONLY_STATIC
#elif !HWY_ARCH_X86
#define HWY_COMPILE_ONLY_SCALAR
#endif

// An array of vectors lives in registers only if every loop over it is unrolled.
#if HWY_COMPILER_MSVC
#define FRACDELAY_UNROLL
#else
#define FRACDELAY_UNROLL _Pragma("GCC unroll 32")
#endif

// Without the first, GCC repeats an unaligned load inside every multiply-add that uses
// it. Without the second, it keeps a load for a later round of a loop, and spills to do
// so.
#if HWY_ARCH_X86_64 && HWY_COMPILER_GCC_ACTUAL
#define FRACDELAY_KEEP_IN_REGISTER(vector) asm("" : "+v"((vector).raw))
#define FRACDELAY_HIDE_INDEX(index) asm("" : "+r"(index))
#else
#define FRACDELAY_KEEP_IN_REGISTER(vector) (void)(vector)
#define FRACDELAY_HIDE_INDEX(index) (void)(index)
#endif
