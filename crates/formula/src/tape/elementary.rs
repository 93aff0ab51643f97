//! Elementary functions on vectors. Each reduces its argument and sums a Taylor series.

use super::LANES;
use crate::node::Op;
use fearless_simd::{f64x8, prelude::*};
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: u64 = 1023;

/// Adding it rounds to a whole number, and leaves that number in the low bits.
const ROUNDER: f64 = (3_u64 << (MANTISSA_BITS - 1)) as f64;

/// ln 2 and π/2 in parts. All but the last are short, so that their multiples are exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const HALF_PI_PARTS: [f64; 3] =
    [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];

/// Up to here the multiples of the parts of π/2 are exact.
const MAX_REDUCED_ANGLE: f64 = 1e6;

/// Up to here an exponent magnifies the error of the logarithm to no more than about two ulps.
const MAX_VECTOR_EXPONENT: f64 = 8.0;

/// `1/first!`, `ratio/(first + step)!`, `ratio²/(first + 2*step)!` and so on.
const fn inverse_factorials<const N: usize>(first: usize, step: usize, ratio: f64) -> [f64; N] {
    let mut series = [0.0; N];
    let (mut k, mut n, mut factorial, mut sign) = (0, 1, 1.0, 1.0);
    while k < N {
        while n < first + k * step {
            n += 1;
            factorial *= n as f64;
        }
        series[k] = sign / factorial;
        sign *= ratio;
        k += 1;
    }
    series
}

const EXP_SERIES: [f64; 12] = inverse_factorials(2, 1, 1.0);
const SIN_SERIES: [f64; 8] = inverse_factorials(3, 2, -1.0);
const COS_SERIES: [f64; 8] = inverse_factorials(2, 2, -1.0);

/// 2/3, 2/5, 2/7 and so on.
const ATANH_SERIES: [f64; 10] = {
    let mut series = [0.0; 10];
    let mut k = 0;
    while k < series.len() {
        series[k] = 2.0 / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

/// The even and odd terms are summed apart, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64x8<S>, coefficients: &[f64; N]) -> f64x8<S> {
    const { assert!(N.is_multiple_of(2)) };
    let square = x * x;
    let mut even = f64x8::splat(x.simd, coefficients[N - 2]);
    let mut odd = f64x8::splat(x.simd, coefficients[N - 1]);
    for k in (0..N / 2 - 1).rev() {
        even = even.mul_add(square, coefficients[2 * k]);
        odd = odd.mul_add(square, coefficients[2 * k + 1]);
    }
    odd.mul_add(x, even)
}

#[inline(always)]
fn two_to_the<S: Simd>(whole: f64x8<S>) -> f64x8<S> {
    f64x8::from_bits((whole + (ROUNDER + EXPONENT_BIAS as f64)).to_bits() << MANTISSA_BITS)
}

/// `exp(head + tail)` as `[k, m]` in `2^k (1 + m)`. The tail must be small.
#[inline(always)]
fn exp_parts<S: Simd>(head: f64x8<S>, tail: f64x8<S>) -> [f64x8<S>; 2] {
    let k = head.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let r = k.mul_add(-LN_2_PARTS[0], head) + k.mul_add(-LN_2_PARTS[1], tail);
    [k, (r * r).mul_add(polynomial(r, &EXP_SERIES), r)]
}

/// Limits the magnitude, and lets NaN through.
#[inline(always)]
fn limited<S: Simd>(x: f64x8<S>, limit: f64) -> f64x8<S> {
    x.abs().simd_gt(limit).select(f64x8::splat(x.simd, limit).copysign(x), x)
}

#[inline(always)]
fn exp_of_sum<S: Simd>(head: f64x8<S>, tail: f64x8<S>) -> f64x8<S> {
    // Beyond the limit the result is 0 or infinite anyway.
    let [k, m] = exp_parts(limited(head, 750.0), tail);
    // Two steps, since 2^k itself may be out of range when the result is not.
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    (m + 1.0) * two_to_the(half) * two_to_the(k - half)
}

#[inline(always)]
pub(super) fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    exp_of_sum(x, f64x8::splat(x.simd, 0.0))
}

#[inline(always)]
pub(super) fn tanh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // Beyond the limit the result rounds to 1.
    let [k, m] = exp_parts(limited(x, 20.0).abs() * 2.0, f64x8::splat(x.simd, 0.0));
    let scale = two_to_the(k);
    let exp_minus_one = scale.mul_add(m, scale - 1.0);
    (exp_minus_one / (exp_minus_one + 2.0)).copysign(x)
}

/// Three addends of `ln(x)`, for a positive, finite `x`. The first two are exact.
#[inline(always)]
fn ln_parts<S: Simd>(x: f64x8<S>) -> [f64x8<S>; 3] {
    let simd = x.simd;
    let is_tiny = x.simd_lt(f64::MIN_POSITIVE);
    let normal = is_tiny.select(x * (1_u64 << MANTISSA_BITS) as f64, x);
    let bias = is_tiny.select(
        f64x8::splat(simd, ROUNDER + (EXPONENT_BIAS + u64::from(MANTISSA_BITS)) as f64),
        f64x8::splat(simd, ROUNDER + EXPONENT_BIAS as f64),
    );

    // x = 2^k (1 + f), with 1 + f between 1/√2 and √2.
    let shifted = normal.to_bits() + (1_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64x8::from_bits((shifted >> MANTISSA_BITS) | ROUNDER.to_bits()) - bias;
    let mantissa = shifted & ((1 << MANTISSA_BITS) - 1);
    let f = f64x8::from_bits(mantissa + FRAC_1_SQRT_2.to_bits()) - 1.0;

    // ln(1 + f) = 2 atanh(s) = f - s (f - series), arranged to add the exact f last.
    let s = f / (f + 2.0);
    let z = s * s;
    let half_square = f * f * 0.5;
    let tail = z.mul_add(polynomial(z, &ATANH_SERIES), half_square);
    [k * LN_2_PARTS[0], f, s.mul_add(tail, k * LN_2_PARTS[1]) - half_square]
}

#[inline(always)]
pub(super) fn ln<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let simd = x.simd;
    let [octaves, f, correction] = ln_parts(x);
    let logarithm = octaves + (f + correction);
    let undefined =
        x.simd_eq(0.0).select(f64x8::splat(simd, f64::NEG_INFINITY), f64x8::splat(simd, f64::NAN));
    x.simd_gt(0.0).select(x.simd_lt(f64::INFINITY).select(logarithm, x), undefined)
}

/// Keeps 26 bits, so that the product of two such numbers is exact.
#[inline(always)]
fn leading_half<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    f64x8::from_bits(x.to_bits() & (u64::MAX << 27))
}

/// `exp(p ln x)`, with the product in two parts since `exp` magnifies its error.
#[inline(always)]
pub(super) fn pow<S: Simd>(x: f64x8<S>, p: f64x8<S>) -> f64x8<S> {
    let [octaves, f, correction] = ln_parts(x);
    let ln_head = leading_half(octaves + (f + correction));
    let ln_tail = octaves - ln_head + f + correction;
    let p_head = leading_half(p);
    let value = exp_of_sum(p_head * ln_head, (p - p_head).mul_add(ln_head, p * ln_tail));

    let is_plain = x.simd_gt(0.0) & x.simd_lt(f64::INFINITY) & p.abs().simd_le(MAX_VECTOR_EXPONENT);
    if is_plain.all_true() { value } else { is_plain.select(value, lane_by_lane(Op::Pow, x, p)) }
}

#[inline(always)]
pub(super) fn sin<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // The series would lose the sign of a zero.
    x.simd_eq(0.0).select(x, turned_sine(x, 0, Op::Sin))
}

#[inline(always)]
pub(super) fn cos<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    turned_sine(x, 1, Op::Cos)
}

/// `sin(x + quarter_turns * π/2)`, which is `op` of `x`.
#[inline(always)]
fn turned_sine<S: Simd>(x: f64x8<S>, quarter_turns: u64, op: Op) -> f64x8<S> {
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let k = rounded - ROUNDER;
    let mut r = x;
    for part in HALF_PI_PARTS {
        r = k.mul_add(-part, r);
    }
    let z = r * r;
    let sine = (-z * r).mul_add(polynomial(z, &SIN_SERIES), r);
    let cosine = (-z).mul_add(polynomial(z, &COS_SERIES), 1.0);

    let quadrant = rounded.to_bits() + quarter_turns;
    let unsigned = (quadrant & 1).simd_eq(0).select(sine, cosine);
    let value = f64x8::from_bits(unsigned.to_bits() ^ ((quadrant & 2) << 62));

    let is_large = x.abs().simd_gt(MAX_REDUCED_ANGLE);
    if is_large.any_true() { is_large.select(lane_by_lane(op, x, x), value) } else { value }
}

/// Any operation of one or two arguments, through the standard library.
#[inline(always)]
pub(super) fn lane_by_lane<S: Simd>(op: Op, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
    #[inline(never)]
    fn evaluate(op: Op, a: [f64; LANES], b: [f64; LANES]) -> [f64; LANES] {
        std::array::from_fn(|lane| op.evaluate([a[lane], b[lane], 0.0]))
    }
    f64x8::load_array(a.simd, evaluate(op, a.to_array(), b.to_array()))
}
