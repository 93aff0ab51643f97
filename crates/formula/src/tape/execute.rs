//! Runs a tape's instructions over whole vectors of points.
//!
//! Everything below `Tape::execute` is inlined into it, to be compiled for each instruction set.

use super::elementary;
use super::instruction::{Kernel, Operand, Place, Product, Root, Sum, Target};
use super::{LANES, Tape};
use crate::node::Op;
use fearless_simd::{dispatch, f64x8, prelude::*};

type Lanes = [f64; LANES];

#[derive(Clone, Copy)]
pub(super) enum Inputs<'a> {
    /// The caller's slices, indexed by variable.
    Slices(&'a [&'a [f64]]),
    /// One vector for each input place.
    Staged(&'a [f64]),
}

pub(super) struct Memory<'a> {
    pub inputs: Inputs<'a>,
    pub outputs: &'a mut [f64],
    pub stride: usize,
    pub registers: &'a mut [f64],
}

impl Tape {
    /// `len` is a multiple of `LANES`.
    pub(super) fn execute(&self, memory: Memory<'_>, len: usize) {
        dispatch!(rmtr_simd::level(), simd => self.execute_with(simd, memory, len));
    }

    #[inline(always)]
    fn execute_with<S: Simd>(&self, simd: S, memory: Memory<'_>, total: usize) {
        let Memory { inputs, outputs, stride, registers } = memory;
        let mut start = 0;
        while start < total {
            let len = self.block_len.min(total - start);
            for instruction in &self.instructions {
                let (target, registers, outputs) = match instruction.target {
                    Target::Register(r) => {
                        let (target, rest) = Remainder::cut(registers, r * self.block_len, len);
                        (target, rest, Remainder::whole(outputs))
                    }
                    Target::Output(k) => {
                        let (target, rest) = Remainder::cut(outputs, k * stride + start, len);
                        (target, Remainder::whole(registers), rest)
                    }
                };
                let sources =
                    Sources { tape: self, inputs, registers, outputs, stride, start, len };
                run_kernel(
                    simd,
                    &instruction.kernel,
                    &sources,
                    &mut target.as_chunks_mut().0[..len / LANES],
                );
            }
            start += len;
        }
    }
}

/// What can still be read of a buffer while a piece of it is being written.
struct Remainder<'a> {
    before: &'a [f64],
    after: &'a [f64],
    after_start: usize,
}

impl<'a> Remainder<'a> {
    #[inline(always)]
    fn whole(buffer: &'a [f64]) -> Self {
        Self { before: &[], after: buffer, after_start: 0 }
    }

    #[inline(always)]
    fn cut(buffer: &'a mut [f64], start: usize, len: usize) -> (&'a mut [f64], Self) {
        let (before, rest) = buffer.split_at_mut(start);
        let (piece, after) = rest.split_at_mut(len);
        (piece, Self { before, after, after_start: start + len })
    }

    #[inline(always)]
    fn starting_at(&self, start: usize) -> &'a [f64] {
        match start.checked_sub(self.after_start) {
            Some(offset) => &self.after[offset..],
            None => &self.before[start..],
        }
    }
}

struct Sources<'a> {
    tape: &'a Tape,
    inputs: Inputs<'a>,
    registers: Remainder<'a>,
    outputs: Remainder<'a>,
    stride: usize,
    start: usize,
    len: usize,
}

impl<'a> Sources<'a> {
    #[inline(always)]
    fn array(&self, place: Place) -> &'a [Lanes] {
        let values = match (place, self.inputs) {
            (Place::Input(i), Inputs::Slices(slices)) => {
                &slices[self.tape.variables[i]][self.start..]
            }
            (Place::Input(i), Inputs::Staged(staged)) => &staged[i * LANES..],
            (Place::Target(Target::Register(r)), _) => {
                self.registers.starting_at(r * self.tape.block_len)
            }
            (Place::Target(Target::Output(k)), _) => {
                self.outputs.starting_at(k * self.stride + self.start)
            }
        };
        &values.as_chunks().0[..self.len / LANES]
    }

    #[inline(always)]
    fn operand<S: Simd>(&self, simd: S, operand: &Operand<Place>) -> OperandReader<'a, S> {
        let array = if let Some(place) = operand.array { self.array(place) } else { &[] };
        OperandReader { factor: f64x8::splat(simd, operand.factor), array }
    }

    #[inline(always)]
    fn product<S: Simd, const N: usize>(
        &self,
        simd: S,
        product: &Product<Place>,
    ) -> ProductReader<'a, S, N> {
        let mut arrays: [&[Lanes]; N] = [&[]; N];
        for (array, &place) in arrays.iter_mut().zip(&product.arrays[..N]) {
            *array = self.array(place);
        }
        ProductReader { factor: f64x8::splat(simd, product.factor), arrays }
    }
}

struct OperandReader<'a, S: Simd> {
    factor: f64x8<S>,
    /// Empty for a scalar.
    array: &'a [Lanes],
}

impl<S: Simd> OperandReader<'_, S> {
    #[inline(always)]
    fn at(&self, i: usize) -> f64x8<S> {
        match self.array.get(i) {
            Some(lanes) => self.factor * f64x8::load_array_ref(self.factor.simd, lanes),
            None => self.factor,
        }
    }
}

struct ProductReader<'a, S: Simd, const N: usize> {
    factor: f64x8<S>,
    arrays: [&'a [Lanes]; N],
}

impl<S: Simd, const N: usize> ProductReader<'_, S, N> {
    #[inline(always)]
    fn at(&self, i: usize) -> f64x8<S> {
        let simd = self.factor.simd;
        let mut product = f64x8::load_array_ref(simd, &self.arrays[0][i]);
        for array in &self.arrays[1..] {
            product *= f64x8::load_array_ref(simd, &array[i]);
        }
        product * self.factor
    }
}

/// Stores `$value` for each vector of the target. A closure here could miss being inlined, and
/// with that the instruction set.
macro_rules! fill {
    ($target:ident, |$i:ident| $value:expr) => {
        for ($i, lanes) in $target.iter_mut().enumerate() {
            $value.store_array(lanes);
        }
    };
}

#[inline(always)]
fn run_kernel<S: Simd>(simd: S, kernel: &Kernel<Place>, from: &Sources<'_>, target: &mut [Lanes]) {
    match kernel {
        Kernel::Sum(sum @ Sum { first, .. }, root) => match first.arrays.len() {
            1 => run_sum(from.product::<S, 1>(simd, first), sum, *root, from, target),
            2 => run_sum(from.product::<S, 2>(simd, first), sum, *root, from, target),
            _ => run_sum(from.product::<S, 3>(simd, first), sum, *root, from, target),
        },
        Kernel::Function(op, [a, b, c]) => {
            let args = [from.operand(simd, a), from.operand(simd, b), from.operand(simd, c)];
            run_function(simd, *op, args, target);
        }
    }
}

#[inline(always)]
fn run_sum<S: Simd, const N: usize>(
    first: ProductReader<'_, S, N>,
    sum: &Sum<Place>,
    root: Root,
    from: &Sources<'_>,
    target: &mut [Lanes],
) {
    let simd = first.factor.simd;
    let (inner, outer) = (f64x8::splat(simd, sum.inner), f64x8::splat(simd, sum.outer));
    macro_rules! fill_root {
        (|$i:ident| $sum:expr) => {
            match root {
                Root::None => fill!(target, |$i| $sum),
                Root::Square => fill!(target, |$i| $sum.sqrt()),
                Root::ReciprocalSquare => fill!(target, |$i| f64x8::splat(simd, 1.0) / $sum.sqrt()),
            }
        };
    }
    macro_rules! with_second {
        ($arrays:literal) => {{
            let second = from.product::<S, $arrays>(simd, &sum.second);
            fill_root!(|i| first.at(i) + inner + second.at(i) + outer)
        }};
    }
    match sum.second.arrays.len() {
        0 => fill_root!(|i| first.at(i) + inner + outer),
        1 => with_second!(1),
        2 => with_second!(2),
        _ => with_second!(3),
    }
}

#[inline(always)]
fn run_function<S: Simd>(
    simd: S,
    op: Op,
    [a, b, c]: [OperandReader<'_, S>; 3],
    target: &mut [Lanes],
) {
    let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
    match op {
        Op::Mul => fill!(target, |i| a.at(i) * b.at(i)),
        Op::GatedMul => fill!(target, |i| a.at(i).simd_eq(zero).select(zero, a.at(i) * b.at(i))),
        Op::Div => fill!(target, |i| a.at(i) / b.at(i)),
        Op::Exp => fill!(target, |i| elementary::exp(a.at(i))),
        Op::Ln => fill!(target, |i| elementary::ln(a.at(i))),
        Op::Pow => fill!(target, |i| elementary::pow(a.at(i), b.at(i))),
        Op::Tanh => fill!(target, |i| elementary::tanh(a.at(i))),
        Op::Sin => fill!(target, |i| elementary::sin(a.at(i))),
        Op::Cos => fill!(target, |i| elementary::cos(a.at(i))),
        Op::Abs => fill!(target, |i| a.at(i).abs()),
        Op::Sign => fill!(target, |i| {
            let a = a.at(i);
            a.abs().simd_gt(zero).select(one.copysign(a), a)
        }),
        Op::Min => fill!(target, |i| {
            let (a, b) = (a.at(i), b.at(i));
            (a.simd_le(b) | a.is_nan()).select(a, b)
        }),
        Op::Max => fill!(target, |i| {
            let (a, b) = (a.at(i), b.at(i));
            (a.simd_ge(b) | a.is_nan()).select(a, b)
        }),
        Op::Less => fill!(target, |i| a.at(i).simd_lt(b.at(i)).select(one, zero)),
        Op::LessOrEqual => fill!(target, |i| a.at(i).simd_le(b.at(i)).select(one, zero)),
        Op::Equal => fill!(target, |i| a.at(i).simd_eq(b.at(i)).select(one, zero)),
        Op::NotEqual => fill!(target, |i| a.at(i).simd_eq(b.at(i)).select(zero, one)),
        Op::Select => fill!(target, |i| {
            let a = a.at(i);
            a.is_nan().select(a, a.simd_eq(zero).select(c.at(i), b.at(i)))
        }),
        _ => fill!(target, |i| elementary::lane_by_lane(op, a.at(i), b.at(i))),
    }
}
