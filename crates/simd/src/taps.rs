//! The inner loop of every stencil.
//!
//! A bounds check for each tap and vector would double the work. So a [`Cursor`] is checked once,
//! when it is made, and a [`Taps`] once for each block of vectors.
#![allow(unsafe_code)]

use crate::line::{LANES, Line, LineShape};
use fearless_simd::{f64x8, prelude::*};
use smallvec::SmallVec;
use std::cell::Cell;
use std::marker::PhantomData;

/// The neighbours, at one shift, of the even and of the odd nodes of a line.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    halves: [*const f64; 2],
    /// Values that may be read from either pointer.
    room: usize,
    borrow: PhantomData<Line<'a>>,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(crate) fn new(shape: &LineShape, line: Line<'a>, shift: isize) -> Self {
        Self::at(line, [shape.neighbours(0, shift), shape.neighbours(1, shift)])
    }

    /// A cursor whose halves begin at these offsets.
    #[inline]
    pub(crate) fn at(line: Line<'a>, offsets: [usize; 2]) -> Self {
        let (start, len) = line.raw();
        let room = len.checked_sub(offsets[0].max(offsets[1])).expect("a whole line");
        Self { halves: offsets.map(|at| start.wrapping_add(at)), room, borrow: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn get(&self, parity: usize, at: usize) -> f64 {
        check(at, 1, self.room);
        // SAFETY: the check keeps the place inside the borrowed line.
        unsafe { *self.halves[parity & 1].add(at) }
    }

    #[inline(always)]
    pub(crate) fn load<S: Simd>(&self, simd: S, parity: usize, at: usize) -> f64x8<S> {
        self.load_block::<S, 1>(simd, parity, at)[0]
    }

    #[inline(always)]
    pub(crate) fn load_block<S: Simd, const N: usize>(
        &self,
        simd: S,
        parity: usize,
        at: usize,
    ) -> [f64x8<S>; N] {
        check(at, N * LANES, self.room);
        let mut block = [f64x8::splat(simd, 0.0); N];
        for (v, vector) in block.iter_mut().enumerate() {
            // SAFETY: the check keeps the block inside the borrowed line.
            *vector = unsafe { load(simd, self.halves[parity & 1].add(at + v * LANES)) };
        }
        block
    }

    /// The first vector of `N` lines, checked once.
    #[inline(always)]
    pub(crate) fn spaced<const N: usize>(self, stride: usize) -> Spaced<'a, N> {
        check(stride.saturating_mul(N - 1), LANES, self.room);
        Spaced { cursor: self, stride }
    }

    #[inline(always)]
    pub(crate) fn run(&self, parity: usize, at: usize, vectors: usize) -> Run<'a> {
        assert!(at <= self.room && vectors <= (self.room - at) / LANES);
        Run { start: self.halves[parity & 1].wrapping_add(at), vectors, borrow: PhantomData }
    }
}

pub(crate) struct Spaced<'a, const N: usize> {
    cursor: Cursor<'a>,
    stride: usize,
}

impl<const N: usize> Spaced<'_, N> {
    #[inline(always)]
    pub(crate) fn load<S: Simd>(&self, simd: S, half: usize, line: usize) -> f64x8<S> {
        assert!(line < N);
        // SAFETY: the vector of the last line was checked when this was made.
        unsafe { load(simd, self.cursor.halves[half & 1].add(line * self.stride)) }
    }
}

/// Consecutive vectors. A loop over exactly these needs no checks, and the compiler sees that.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    start: *const f64,
    vectors: usize,
    borrow: PhantomData<Line<'a>>,
}

impl Run<'_> {
    #[inline(always)]
    pub(crate) fn load<S: Simd>(&self, simd: S, vector: usize) -> f64x8<S> {
        assert!(vector < self.vectors);
        // SAFETY: the check keeps the vector inside the run.
        unsafe { load(simd, self.start.add(vector * LANES)) }
    }
}

/// A stencil of `P` pairs of taps, each pair with one weight.
pub(crate) struct Pairs<Source, const P: usize> {
    sources: [[Source; 2]; P],
    weights: [f64; P],
}

impl<'a, const P: usize> Pairs<Cursor<'a>, P> {
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "iterators are not inlined this deep")]
    pub(crate) fn run(&self, parity: usize, at: usize, vectors: usize) -> Pairs<Run<'a>, P> {
        // One check holds for all, since they have the same `room`.
        let mut sources = [[self.sources[0][0].run(parity, at, vectors); 2]; P];
        for pair in 0..P {
            let ([a, b], [run_a, run_b]) = (&self.sources[pair], &mut sources[pair]);
            run_a.start = a.halves[parity & 1].wrapping_add(at);
            run_b.start = b.halves[parity & 1].wrapping_add(at);
        }
        Pairs { sources, weights: self.weights }
    }
}

impl<const P: usize> Pairs<Run<'_>, P> {
    #[inline(always)]
    pub(crate) fn sum<S: Simd>(&self, simd: S, vector: usize) -> f64x8<S> {
        let [a, b] = &self.sources[0];
        let mut sum = (a.load(simd, vector) + b.load(simd, vector)) * self.weights[0];
        for pair in 1..P {
            let [a, b] = &self.sources[pair];
            sum = (a.load(simd, vector) + b.load(simd, vector)).mul_add(self.weights[pair], sum);
        }
        sum
    }
}

/// # Safety
/// `LANES` values must be readable at `from`.
#[inline(always)]
unsafe fn load<S: Simd>(simd: S, from: *const f64) -> f64x8<S> {
    // SAFETY: the caller's promise; the reference ends before anything is written.
    f64x8::from_slice(simd, unsafe { std::slice::from_raw_parts(from, LANES) })
}

#[inline(always)]
pub(crate) fn read<S: Simd>(simd: S, from: &[Cell<f64>], at: usize) -> f64x8<S> {
    // SAFETY: the slicing checks the range, and `Cell<f64>` has the layout of `f64`.
    unsafe { load(simd, from[at..at + LANES].as_ptr().cast()) }
}

#[inline(always)]
pub(crate) fn write<S: Simd>(to: &[Cell<f64>], at: usize, value: f64x8<S>) {
    let to = to[at..at + LANES].as_ptr().cast::<f64>().cast_mut();
    // SAFETY: the slicing checks the range; cells may be written through a shared reference, and
    // no other thread can hold one.
    value.store_slice(unsafe { std::slice::from_raw_parts_mut(to, LANES) });
}

#[inline(always)]
pub(crate) fn write_block<S: Simd, const N: usize>(
    to: &[Cell<f64>],
    at: usize,
    block: [f64x8<S>; N],
) {
    let to = &to[at..][..N * LANES];
    for (v, vector) in block.into_iter().enumerate() {
        write(to, v * LANES, vector);
    }
}

/// Asks for a value to be brought into the cache.
#[inline(always)]
#[allow(unused_variables)]
pub(crate) fn prefetch(from: &Cursor, at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(from.halves[0].wrapping_add(at).cast());
    }
}

/// Which lanes of the vector at `at` lie in `start..end`.
#[inline(always)]
pub(crate) fn within<S: Simd>(
    simd: S,
    at: usize,
    start: f64,
    end: f64,
) -> fearless_simd::mask64x8<S> {
    let index = f64x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let index = index + at as i64 as f64;
    index.simd_ge(start) & index.simd_lt(end)
}

/// Lines, each with a factor `F`: a number, or a line of coefficients.
pub(crate) struct Taps<'a, F> {
    taps: SmallVec<[([*const f64; 2], F); 32]>,
    source_room: usize,
    factor_room: usize,
    borrow: PhantomData<Line<'a>>,
}

/// The factor of a tap that has one coefficient a node.
pub(crate) struct Coefficients([*const f64; 2]);

impl<'a, F> Taps<'a, F> {
    #[inline]
    pub(crate) fn new() -> Self {
        let room = usize::MAX;
        Self { taps: SmallVec::new(), source_room: room, factor_room: room, borrow: PhantomData }
    }

    #[inline]
    pub(crate) fn reserve(&mut self, count: usize) {
        self.taps.reserve(count);
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.taps.clear();
        (self.source_room, self.factor_room) = (usize::MAX, usize::MAX);
    }

    #[inline]
    fn add(&mut self, source: Cursor<'a>, factor: F) {
        self.source_room = self.source_room.min(source.room);
        self.taps.push((source.halves, factor));
    }
}

#[inline(always)]
fn check(at: usize, len: usize, room: usize) {
    assert!(at < room && len <= room - at);
}

impl<'a> Taps<'a, f64> {
    #[inline]
    pub(crate) fn push(&mut self, source: Cursor<'a>, weight: f64) {
        self.add(source, weight);
    }
}

/// Lines that have a number each.
pub(crate) trait Weighted {
    /// Adds the weighted lines to `N` vectors from `at`.
    fn accumulate<S: Simd, const N: usize>(
        &self,
        simd: S,
        parity: usize,
        at: usize,
        sums: &mut [f64x8<S>; N],
    );
}

/// Where both halves of some lines lie in a block, and their weights.
pub(crate) struct Offsets {
    taps: Vec<([usize; 2], f64)>,
    farthest: usize,
}

pub(crate) struct OffsetsWithin<'a> {
    taps: &'a [([usize; 2], f64)],
    start: *const f64,
    /// Values that may be read from any offset.
    room: usize,
    scale: f64,
}

impl Offsets {
    pub(crate) fn new(taps: Vec<([usize; 2], f64)>) -> Self {
        Self { farthest: taps.iter().flat_map(|tap| tap.0).max().unwrap_or(0), taps }
    }

    #[inline(always)]
    pub(crate) fn within<'a>(&'a self, block: Line<'a>, scale: f64) -> OffsetsWithin<'a> {
        let (start, len) = block.raw();
        OffsetsWithin {
            taps: &self.taps,
            start,
            room: len.checked_sub(self.farthest).expect("a whole block"),
            scale,
        }
    }
}

impl Weighted for OffsetsWithin<'_> {
    #[inline(always)]
    fn accumulate<S: Simd, const N: usize>(
        &self,
        simd: S,
        parity: usize,
        at: usize,
        sums: &mut [f64x8<S>; N],
    ) {
        check(at, N * LANES, self.room);
        for (offsets, weight) in self.taps {
            let weight = f64x8::splat(simd, self.scale * weight);
            for (v, sum) in sums.iter_mut().enumerate() {
                // SAFETY: checked above against the farthest of the offsets.
                let value =
                    unsafe { load(simd, self.start.add(offsets[parity & 1] + at + v * LANES)) };
                *sum = value.mul_add(weight, *sum);
            }
        }
    }
}

impl Weighted for Taps<'_, f64> {
    #[inline(always)]
    fn accumulate<S: Simd, const N: usize>(
        &self,
        simd: S,
        parity: usize,
        at: usize,
        sums: &mut [f64x8<S>; N],
    ) {
        check(at, N * LANES, self.source_room);
        for (source, weight) in &self.taps {
            let weight = f64x8::splat(simd, *weight);
            for (v, sum) in sums.iter_mut().enumerate() {
                // SAFETY: checked above against the shortest of the lines.
                let value = unsafe { load(simd, source[parity & 1].add(at + v * LANES)) };
                *sum = value.mul_add(weight, *sum);
            }
        }
    }
}

impl<'a> Taps<'a, Coefficients> {
    #[inline]
    pub(crate) fn push(&mut self, source: Cursor<'a>, coefficients: Cursor<'a>) {
        self.factor_room = self.factor_room.min(coefficients.room);
        self.add(source, Coefficients(coefficients.halves));
    }

    /// The taps as pairs, if there are `2P` and neighbours in the list have equal coefficients at
    /// this place of the even half.
    #[inline(always)]
    pub(crate) fn pairs<const P: usize>(&self, factors_at: usize) -> Option<Pairs<Cursor<'a>, P>> {
        let (pairs, []) = self.taps.as_chunks::<2>() else { return None };
        let pairs: &[_; P] = pairs.try_into().ok()?;
        let cursor = |halves, room| Cursor { halves, room, borrow: PhantomData };
        let factor = |tap: &(_, Coefficients)| cursor(tap.1.0, self.factor_room).get(0, factors_at);
        pairs.iter().all(|[a, b]| factor(a) == factor(b)).then(|| Pairs {
            sources: pairs.each_ref().map(|[a, b]| [a, b].map(|t| cursor(t.0, self.source_room))),
            weights: pairs.each_ref().map(|[a, _]| factor(a)),
        })
    }

    /// With `d` each source less `here`: the sums of `coefficient · d`, of `coefficient · d²`, and
    /// of that one's magnitude.
    #[inline(always)]
    pub(crate) fn stretch<S: Simd, const N: usize>(
        &self,
        simd: S,
        parity: usize,
        (at, factors_at): (usize, usize),
        here: [f64x8<S>; N],
    ) -> [[f64x8<S>; N]; 3] {
        check(at, N * LANES, self.source_room);
        check(factors_at, N * LANES, self.factor_room);
        let [mut force, mut work, mut magnitude] = [[f64x8::splat(simd, 0.0); N]; 3];
        for (source, Coefficients(factors)) in &self.taps {
            for v in 0..N {
                // SAFETY: both ranges are checked above against the shortest of the lines.
                let (there, factor) = unsafe {
                    (
                        load(simd, source[parity & 1].add(at + v * LANES)),
                        load(simd, factors[parity & 1].add(factors_at + v * LANES)),
                    )
                };
                let distance = there - here[v];
                let pull = factor * distance;
                force[v] += pull;
                work[v] += pull * distance;
                magnitude[v] += (pull * distance).abs();
            }
        }
        [force, work, magnitude]
    }

    /// Adds the sources from `at`, times the coefficients from `factors_at`, to `N` vectors.
    /// With `UNIFORM`, the one coefficient at `factors_at` serves all of them.
    #[inline(always)]
    pub(crate) fn accumulate<S: Simd, const N: usize, const UNIFORM: bool>(
        &self,
        simd: S,
        parity: usize,
        (at, factors_at): (usize, usize),
        sums: &mut [f64x8<S>; N],
    ) {
        check(at, N * LANES, self.source_room);
        check(factors_at, if UNIFORM { 1 } else { N * LANES }, self.factor_room);
        for (source, Coefficients(factors)) in &self.taps {
            let (source, factors) = (source[parity & 1], factors[parity & 1]);
            // SAFETY: both ranges are checked above against the shortest of the lines.
            unsafe {
                let first = f64x8::splat(simd, *factors.add(factors_at));
                for (v, sum) in sums.iter_mut().enumerate() {
                    let lane = v * LANES;
                    let factor =
                        if UNIFORM { first } else { load(simd, factors.add(factors_at + lane)) };
                    *sum = load(simd, source.add(at + lane)).mul_add(factor, *sum);
                }
            }
        }
    }
}
