//! Walks over a band, and forms `g + Hs` at each vector of its free nodes.
//!
//! A narrow stencil with uniform coefficients stays in registers. Any other is added up tap by tap
//! over several vectors at once.

use crate::band::Band;
use crate::line::{LANES, Line, LineMut};
use crate::taps::{Coefficients, Cursor, Pairs, Taps, prefetch, within, write, write_block};
use fearless_simd::{f64x8, mask64x8, prelude::*};
use std::ops::Range;

/// The order of a band's half lines.
#[derive(Clone, Copy)]
pub(crate) struct Order<'a> {
    pub(crate) parities: &'a [usize],
    pub(crate) alternate: bool,
    pub(crate) backward: bool,
    pub(crate) limits: Option<[Line<'a>; 3]>,
}

/// What is known at one vector of nodes.
pub(crate) struct Nodes<S: Simd> {
    /// The least and the greatest step, if there are bounds.
    pub(crate) room: Option<[f64x8<S>; 2]>,
    /// `None` if all are free.
    pub(crate) free: Option<mask64x8<S>>,
    /// Those without positive curvature, if there are any.
    pub(crate) flat: Option<mask64x8<S>>,
    pub(crate) gradient: f64x8<S>,
    pub(crate) step: f64x8<S>,
    pub(crate) residual: f64x8<S>,
    /// The reciprocal of the diagonal.
    pub(crate) inverse: f64x8<S>,
}

impl<S: Simd> Nodes<S> {
    #[inline(always)]
    fn new(
        diagonal: Diagonal<S>,
        gradient: f64x8<S>,
        step: f64x8<S>,
        neighbours: f64x8<S>,
    ) -> Self {
        let Diagonal { values, inverse, flat } = diagonal;
        let residual = values.mul_add(step, neighbours) + gradient;
        Self { room: None, free: None, flat, gradient, step, residual, inverse }
    }
}

pub(crate) trait Work<S: Simd> {
    /// Whether held nodes get zeros, or else keep their values.
    const CLEARS_HELD: bool;

    /// The values to write.
    fn finish(&mut self, simd: S, nodes: Nodes<S>) -> f64x8<S>;
}

/// Writes to `out` what `work` makes of the free nodes.
#[inline(always)]
pub(crate) fn visit<S: Simd, W: Work<S>>(
    simd: S,
    (band, order): (&Band, Order),
    out: LineMut,
    work: W,
) -> W {
    let mut taps = Taps::new();
    band.gather(&mut taps);
    let reader = Reader::new(band, &taps, order, out);
    macro_rules! narrow {
        ($($pairs:literal)*) => {$(
            if let Some(pairs) = reader.pairs::<$pairs>() {
                // A function for each width, so that each has the registers to itself.
                return simd.vectorize(#[inline(always)] || reader.narrow(simd, &pairs, work));
            }
        )*};
    }
    narrow!(2 3 4);
    reader.general(simd, work)
}

/// A band's lines, checked and ready to be loaded from.
struct Reader<'a> {
    band: &'a Band<'a>,
    taps: &'a Taps<'a, Coefficients>,
    order: Order<'a>,
    out: LineMut<'a>,
    free: [Range<usize>; 2],
    /// The whole vectors whose free lanes have uniform coefficients, and one such lane.
    uniform: [Range<usize>; 2],
    sample: [usize; 2],
    limits: Option<[Cursor<'a>; 3]>,
    gradient: Option<Cursor<'a>>,
    diagonal: Cursor<'a>,
    step: Cursor<'a>,
}

/// The nodes of one parity on one line.
#[derive(Clone, Copy)]
struct Half {
    parity: usize,
    /// Where the line and its coefficients lie, from those of the first.
    at: usize,
    held_at: usize,
}

/// The diagonal at one vector of nodes.
#[derive(Clone, Copy)]
struct Diagonal<S: Simd> {
    values: f64x8<S>,
    inverse: f64x8<S>,
    flat: Option<mask64x8<S>>,
}

impl<S: Simd> Diagonal<S> {
    #[inline(always)]
    fn varying(simd: S, values: f64x8<S>) -> Self {
        let curved = values.simd_gt(0.0);
        let flat = if curved.all_true() { None } else { Some(!curved) };
        Self { values, inverse: f64x8::splat(simd, 1.0) / values, flat }
    }

    /// The value must be positive.
    #[inline(always)]
    fn uniform(simd: S, value: f64) -> Self {
        let (values, inverse) = (f64x8::splat(simd, value), f64x8::splat(simd, value.recip()));
        Self { values, inverse, flat: None }
    }
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn new(
        band: &'a Band<'a>,
        taps: &'a Taps<'a, Coefficients>,
        order: Order<'a>,
        out: LineMut<'a>,
    ) -> Self {
        let shape = band.shape;
        let free = [shape.lanes(&band.free, 0), shape.lanes(&band.free, 1)];
        let alike = [shape.lanes(&band.uniform, 0), shape.lanes(&band.uniform, 1)];
        let uniform = |parity: usize| match (&alike[parity], &free[parity]) {
            (alike, _) if alike.is_empty() => 0..0,
            (alike, free) => {
                let start = if alike.start <= free.start { 0 } else { alike.start };
                let end = if alike.end >= free.end { free.end + LANES - 1 } else { alike.end };
                start.next_multiple_of(LANES)..end / LANES * LANES
            }
        };
        let sample = |parity: usize| alike[parity].start.midpoint(alike[parity].end);
        let cursor = |line| Cursor::new(shape, line, 0);
        Self {
            band,
            taps,
            order,
            out,
            uniform: [uniform(0), uniform(1)],
            sample: [sample(0), sample(1)],
            free,
            limits: order.limits.map(|lines| lines.map(cursor)),
            gradient: band.gradient.map(cursor),
            diagonal: cursor(band.diagonal),
            step: cursor(band.step),
        }
    }

    /// The stencil, if all lines share one of `P` pairs of equal entries and a positive diagonal.
    #[inline(always)]
    fn pairs<const P: usize>(&self) -> Option<Pairs<Cursor<'a>, P>> {
        let is_shared = self.band.coefficient_stride == 0 && !self.uniform[0].is_empty();
        if !(is_shared && self.diagonal.get(0, self.sample[0]) > 0.0) {
            return None;
        }
        self.taps.pairs(self.band.moved.1 + self.sample[0])
    }

    /// The half line that comes at this place in the order.
    #[inline(always)]
    fn half(&self, count: usize, parity: usize) -> Half {
        let Self { band, order, .. } = *self;
        let line = if order.backward { band.lines - 1 - count } else { count };
        let parity = (parity + if order.alternate { line } else { 0 }) % 2;
        Half { parity, at: line * band.stride, held_at: line * band.coefficient_stride }
    }

    #[inline(always)]
    fn narrow<S: Simd, W: Work<S>, const P: usize>(
        &self,
        simd: S,
        pairs: &Pairs<Cursor, P>,
        mut work: W,
    ) -> W {
        let diagonal = Diagonal::uniform(simd, self.diagonal.get(0, self.sample[0]));
        let bare = self.gradient.filter(|_| self.band.mask.is_none() && self.limits.is_none());
        let mut ahead = Ahead::new(self.band);
        for count in 0..self.band.lines {
            for &parity in self.order.parities {
                let half = self.half(count, parity);
                let (free, uniform) = (&self.free[half.parity], &self.uniform[half.parity]);
                let inner =
                    uniform.start.max(free.start)..uniform.end.min(free.end / LANES * LANES);
                let mut lane = free.start / LANES * LANES;
                while lane < free.end {
                    let (parity, at) = (half.parity, half.at + lane);
                    if let Some(gradient) = bare.filter(|_| inner.contains(&lane)) {
                        // Most of the time goes here, so the loop has no branch but its own.
                        let vectors = (inner.end - lane) / LANES;
                        let neighbours = pairs.run(parity, self.band.moved.0 + at, vectors);
                        let step = self.step.run(parity, at, vectors);
                        let gradient = gradient.run(parity, at, vectors);
                        let out = &self.out[at + parity * self.band.shape.half()..];
                        let out = &out.as_chunks::<LANES>().0[..vectors];
                        let (first, pace) = ahead.take(vectors);
                        for (v, out) in out.iter().enumerate() {
                            prefetch(&ahead.0, first + v * pace);
                            let (gradient, step) = (gradient.load(simd, v), step.load(simd, v));
                            let nodes =
                                Nodes::new(diagonal, gradient, step, neighbours.sum(simd, v));
                            write(out, 0, work.finish(simd, nodes));
                        }
                        lane = inner.end;
                        continue;
                    }
                    if uniform.contains(&lane) {
                        let sum = pairs.run(parity, self.band.moved.0 + at, 1).sum(simd, 0);
                        self.put(simd, (half, lane, true), sum, diagonal, &mut work);
                    } else {
                        self.block::<S, 1, W>(simd, (half, lane), None, &mut work);
                    }
                    lane += LANES;
                }
            }
        }
        work
    }

    #[inline(always)]
    fn general<S: Simd, W: Work<S>>(&self, simd: S, mut work: W) -> W {
        let mut ahead = Ahead::new(self.band);
        for count in 0..self.band.lines {
            for &parity in self.order.parities {
                let half = self.half(count, parity);
                let (free, uniform) = (&self.free[half.parity], &self.uniform[half.parity]);
                let (mut lane, end) =
                    (free.start / LANES * LANES, free.end.next_multiple_of(LANES));
                let mut varying_until = end;
                if !uniform.is_empty() {
                    varying_until = uniform.start;
                }
                while lane < end {
                    while lane + 4 * LANES <= varying_until {
                        ahead.fetch();
                        self.block::<S, 4, W>(simd, (half, lane), None, &mut work);
                        lane += 4 * LANES;
                    }
                    while lane < varying_until.min(end) {
                        self.block::<S, 1, W>(simd, (half, lane), None, &mut work);
                        lane += LANES;
                    }
                    varying_until = end;
                    if !uniform.contains(&lane) {
                        continue;
                    }
                    let value =
                        self.diagonal.get(half.parity, half.held_at + self.sample[half.parity]);
                    if value > 0.0 {
                        let shared = Some(Diagonal::uniform(simd, value));
                        while lane + 4 * LANES <= uniform.end {
                            ahead.fetch();
                            self.block::<S, 4, W>(simd, (half, lane), shared, &mut work);
                            lane += 4 * LANES;
                        }
                        while lane < uniform.end {
                            self.block::<S, 1, W>(simd, (half, lane), shared, &mut work);
                            lane += LANES;
                        }
                    }
                }
            }
        }
        work
    }

    /// `N` vectors from `lane`, whose coefficients are uniform if their diagonal is `shared`.
    #[inline(always)]
    fn block<S: Simd, const N: usize, W: Work<S>>(
        &self,
        simd: S,
        (half, lane): (Half, usize),
        shared: Option<Diagonal<S>>,
        work: &mut W,
    ) {
        let (parity, moved, shape) = (half.parity, self.band.moved, self.band.shape);
        if let Some(mask) = &self.band.mask {
            let at = half.at + parity * shape.half() + lane;
            if (0..N).all(|v| mask.vector(shape, at + v * LANES) == 0) {
                if W::CLEARS_HELD {
                    write_block(self.out, at, [f64x8::splat(simd, 0.0); N]);
                }
                return;
            }
        }
        let held_at = half.held_at + if shared.is_some() { self.sample[parity] } else { lane };
        let places = (moved.0 + half.at + lane, moved.1 + held_at);
        let mut sums = [f64x8::splat(simd, 0.0); N];
        match shared {
            Some(_) => self.taps.accumulate::<S, N, true>(simd, parity, places, &mut sums),
            None => self.taps.accumulate::<S, N, false>(simd, parity, places, &mut sums),
        }
        macro_rules! unrolled {
            ($($v:literal)*) => {$(
                if let Some(&sum) = sums.get($v) {
                    let lane = lane + $v * LANES;
                    let held = half.held_at + lane;
                    let diagonal = match shared {
                        Some(diagonal) => diagonal,
                        None => Diagonal::varying(simd, self.diagonal.load(simd, parity, held)),
                    };
                    self.put(simd, (half, lane, $v == 0 || $v + 1 == N), sum, diagonal, work);
                }
            )*};
        }
        unrolled!(0 1 2 3);
    }

    /// Finishes one vector, given the sum of its off-diagonal terms.
    #[inline(always)]
    fn put<S: Simd>(
        &self,
        simd: S,
        (Half { parity, at, .. }, lane, may_be_edge): (Half, usize, bool),
        neighbours: f64x8<S>,
        diagonal: Diagonal<S>,
        work: &mut impl Work<S>,
    ) {
        let (at, free) = (at + lane, &self.free[parity]);
        let gradient = match &self.gradient {
            Some(gradient) => gradient.load(simd, parity, at),
            None => f64x8::splat(simd, 0.0),
        };
        let mut nodes =
            Nodes::new(diagonal, gradient, self.step.load(simd, parity, at), neighbours);
        if may_be_edge && (lane < free.start || lane + LANES > free.end) {
            nodes.free = Some(within(simd, lane, free.start as i64 as f64, free.end as i64 as f64));
        }
        if let Some(mask) = &self.band.mask {
            let bits = mask.vector(self.band.shape, at + parity * self.band.shape.half());
            let unmasked = mask64x8::from_bitmask(simd, bits.into());
            nodes.free = Some(if let Some(free) = nodes.free { free & unmasked } else { unmasked });
        }
        if let Some([x, lower, upper]) = &self.limits {
            let x = x.load(simd, parity, at);
            nodes.room = Some([lower.load(simd, parity, at) - x, upper.load(simd, parity, at) - x]);
        }
        write(self.out, at + parity * self.band.shape.half(), work.finish(simd, nodes));
    }
}

/// Memory that is yet to be fetched, at half the pace of the work.
struct Ahead<'a>(Cursor<'a>, Range<usize>);

impl<'a> Ahead<'a> {
    #[inline(always)]
    fn new(band: &Band<'a>) -> Self {
        let (line, len) = band.ahead.unwrap_or((band.step, 0));
        Self(Cursor::at(line, [0; 2]), 0..len)
    }

    /// Where to fetch from during some vectors of work, and how far to move on for each.
    #[inline(always)]
    fn take(&mut self, vectors: usize) -> (usize, usize) {
        let (first, pace) = (self.1.start, if self.1.is_empty() { 0 } else { LANES / 2 });
        self.1.start += vectors * pace;
        (first, pace)
    }

    /// For four vectors of work.
    #[inline(always)]
    fn fetch(&mut self) {
        if let (first, 1..) = self.take(4) {
            prefetch(&self.0, first);
            prefetch(&self.0, first + LANES);
        }
    }
}
