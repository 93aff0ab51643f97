//! Rows of a Hessian at work: coordinate minimisation, and the model's gradient `g + Hs`.

use crate::line::{LANES, Line, LineMut, LineShape};
use crate::taps::{Coefficients, Cursor, Taps, prefetch, within, write, write_block};
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};
use std::ops::Range;

/// Where a line lies among some planes, and how far it is shifted.
#[derive(Clone, Copy)]
pub struct Place {
    plane: usize,
    halves: [usize; 2],
}

impl Place {
    /// Line `line` of plane number `plane`, read `shift` nodes further on.
    pub fn new(shape: &LineShape, plane: usize, line: usize, shift: isize) -> Self {
        let half = |parity| line * shape.stride() + shape.neighbours(parity, shift);
        Self { plane, halves: [half(0), half(1)] }
    }
}

/// Evenly spaced lines whose rows have the same entries. One call takes them all, since most lines
/// are too short to pay for a call of their own.
pub struct Band<'a> {
    /// The layout of a line.
    pub shape: &'a LineShape,
    /// The number of lines.
    pub lines: usize,
    /// The off-diagonal entries: the step that each multiplies, and its coefficients.
    pub entries: &'a [(Place, Place)],
    /// The planes of the step. Entries are dropped where there is none.
    pub sources: &'a [Option<Line<'a>>],
    /// The planes of the coefficients.
    pub holders: &'a [&'a [f64]],
    /// How far past their places the first line's sources and coefficients lie.
    pub moved: (usize, usize),
    /// How far the coefficients move on from one line to the next.
    pub coefficient_stride: usize,
    /// How far everything else does.
    pub stride: usize,
    /// The nodes that no face holds.
    pub free: Range<usize>,
    /// The nodes that have the coefficients of the middle one, which are then read only once.
    pub uniform: Range<usize>,
    /// Zero at further nodes that are held.
    pub mask: Option<Line<'a>>,
    /// The gradient `g`, unless it is zero.
    pub gradient: Option<Line<'a>>,
    /// The diagonal of `H`.
    pub diagonal: Line<'a>,
    /// The step `s`.
    pub step: Line<'a>,
    /// Memory to fetch meanwhile, for work to come.
    pub ahead: Option<(Line<'a>, usize)>,
}

/// Which nodes of a band move, and how.
pub struct Moves<'a> {
    /// The parities that move on the first line, in turn.
    pub parities: &'a [usize],
    /// Whether they flip from line to line, as on a chessboard.
    pub alternate: bool,
    /// Whether the last line goes first.
    pub backward: bool,
    /// A node moves this many times the way to the model's minimum along its axis.
    pub factor: f64,
    /// A point, and the lower and upper bounds on it plus the step.
    pub limits: Option<[Line<'a>; 3]>,
}

/// Reductions over free nodes, with `r = g + Hs`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ModelSums {
    /// `⟨g, s⟩`.
    pub slope: f64,
    /// `⟨r, s⟩`.
    pub final_slope: f64,
    /// `max |r|`.
    pub residual: f64,
    /// `max |s|`.
    pub step: f64,
}

impl Band<'_> {
    /// Relaxes free nodes. Those of one parity on a line must not be coupled to each other.
    ///
    /// Axes without positive curvature are skipped; returns the steepest slope along them.
    pub fn relax(&self, moves: &Moves, step: LineMut) -> f64 {
        let mut taps = Taps::new();
        let mut reader = Reader::new(self, &mut taps);
        let whole = |line| Cursor::at(line, [self.shape.guard(); 2]);
        let limits = moves.limits.map(|lines| lines.map(whole));
        dispatch!(crate::level(), simd => {
            let skipped = f64x8::splat(simd, 0.0);
            let mut work = Relax { step, factor: moves.factor, limits, skipped };
            for count in 0..self.lines {
                let line = if moves.backward { self.lines - 1 - count } else { count };
                let flip = if moves.alternate { line } else { 0 };
                for parity in moves.parities {
                    reader.visit(simd, line, (parity + flip) % 2, &mut work);
                }
            }
            work.skipped.reduce_max()
        })
    }

    /// Writes `g + Hs` at the nodes of the given parities, and zero where they are held.
    pub fn model_gradient(&self, parities: Range<usize>, out: LineMut) -> ModelSums {
        let (shape, mut taps) = (self.shape, Taps::new());
        let mut reader = Reader::new(self, &mut taps);
        dispatch!(crate::level(), simd => {
            let zero = f64x8::splat(simd, 0.0);
            let mut work = Measure { out, slope: zero, final_slope: zero, residual: zero, step: zero };
            for line in 0..self.lines {
                for parity in parities.clone() {
                    let start = line * self.stride + parity * shape.half();
                    let free = &reader.free[parity];
                    for vector in 0..free.start / LANES {
                        write(out, start + vector * LANES, zero);
                    }
                    for vector in free.end.div_ceil(LANES)..shape.half() / LANES {
                        write(out, start + vector * LANES, zero);
                    }
                    reader.visit(simd, line, parity, &mut work);
                }
            }
            ModelSums {
                slope: work.slope.reduce_sum(),
                final_slope: work.final_slope.reduce_sum(),
                residual: work.residual.reduce_max(),
                step: work.step.reduce_max(),
            }
        })
    }
}

impl Band<'_> {
    /// Takes each off-diagonal entry `h` as a spring: writes `g + Σ h·(s′ − s)` at every node, and
    /// returns the sums of `h·(s′ − s)²` and of its magnitude. If rows sum to zero that is `g + Hs`,
    /// but it loses nothing to a large mean.
    pub fn springs(&self, out: LineMut) -> [f64; 2] {
        let mut taps = Taps::new();
        let reader = Reader::new(self, &mut taps);
        dispatch!(crate::level(), simd => {
            let mut totals = [f64x8::splat(simd, 0.0); 2];
            for line in 0..self.lines {
                for parity in 0..2 {
                    let (end, mut lane) = (self.shape.count(parity).next_multiple_of(LANES), 0);
                    while lane + 4 * LANES <= end {
                        reader.springs::<_, 4>(simd, (line, parity), lane, (out, &mut totals));
                        lane += 4 * LANES;
                    }
                    while lane < end {
                        reader.springs::<_, 1>(simd, (line, parity), lane, (out, &mut totals));
                        lane += LANES;
                    }
                }
            }
            [totals[0].reduce_sum(), totals[1].reduce_sum()]
        })
    }
}

/// What is known at `N` vectors of nodes.
struct Block<S: Simd, const N: usize> {
    /// From the start of the band's first line.
    at: usize,
    free: [mask64x8<S>; N],
    gradient: [f64x8<S>; N],
    step: [f64x8<S>; N],
    residual: [f64x8<S>; N],
    diagonal: [f64x8<S>; N],
    /// Its reciprocal, which is known beforehand if it is uniform.
    inverse: [f64x8<S>; N],
}

trait Work<S: Simd> {
    fn finish<const N: usize>(&mut self, simd: S, block: Block<S, N>);
}

struct Relax<'a, S: Simd> {
    step: LineMut<'a>,
    factor: f64,
    limits: Option<[Cursor<'a>; 3]>,
    skipped: f64x8<S>,
}

impl<S: Simd> Work<S> for Relax<'_, S> {
    #[inline(always)]
    fn finish<const N: usize>(&mut self, simd: S, block: Block<S, N>) {
        let Block { at, free, step, residual, diagonal, inverse, .. } = block;
        let (mut moved, mut curved) = (step, diagonal[0].simd_gt(0.0));
        for v in 0..N {
            moved[v] = residual[v].mul_add(inverse[v] * -self.factor, step[v]);
            curved &= diagonal[v].simd_gt(0.0);
        }
        if !curved.all_true() {
            for v in 0..N {
                let flat = !diagonal[v].simd_gt(0.0);
                moved[v] = flat.select(step[v], moved[v]);
                let steeper = self.skipped.max(residual[v].abs());
                self.skipped = (free[v] & flat).select(steeper, self.skipped);
            }
        }
        if let Some([x, lower, upper]) = &self.limits {
            let x = x.load_block::<S, N>(simd, 0, at);
            let lower = lower.load_block::<S, N>(simd, 0, at);
            let upper = upper.load_block::<S, N>(simd, 0, at);
            for v in 0..N {
                let (low, high) = (lower[v] - x[v], upper[v] - x[v]);
                moved[v] = moved[v].simd_lt(low).select(low, moved[v]);
                moved[v] = moved[v].simd_gt(high).select(high, moved[v]);
            }
        }
        for v in 0..N {
            moved[v] = free[v].select(moved[v], step[v]);
        }
        write_block(self.step, at, moved);
    }
}

struct Measure<'a, S: Simd> {
    out: LineMut<'a>,
    slope: f64x8<S>,
    final_slope: f64x8<S>,
    residual: f64x8<S>,
    step: f64x8<S>,
}

impl<S: Simd> Work<S> for Measure<'_, S> {
    #[inline(always)]
    fn finish<const N: usize>(&mut self, simd: S, block: Block<S, N>) {
        let Block { at, free, gradient, step, mut residual, .. } = block;
        for v in 0..N {
            residual[v] = free[v].select(residual[v], f64x8::splat(simd, 0.0));
            self.slope = gradient[v].mul_add(step[v], self.slope);
            self.final_slope = residual[v].mul_add(step[v], self.final_slope);
            self.residual = self.residual.max(residual[v].abs());
            self.step = self.step.max(step[v].abs());
        }
        write_block(self.out, at, residual);
    }
}

/// A band's lines, checked and ready to be loaded from.
struct Reader<'a> {
    shape: LineShape,
    taps: &'a Taps<'a, Coefficients>,
    moved: (usize, usize),
    coefficient_stride: usize,
    stride: usize,
    free: [Range<usize>; 2],
    /// The free lanes that have uniform coefficients, widened to whole vectors at the faces.
    uniform: [Range<usize>; 2],
    sample: [usize; 2],
    mask: Option<Cursor<'a>>,
    gradient: Option<Cursor<'a>>,
    diagonal: Cursor<'a>,
    step: Cursor<'a>,
    /// What is yet to be fetched ahead.
    ahead: (Line<'a>, Range<usize>),
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn new(band: &Band<'a>, taps: &'a mut Taps<'a, Coefficients>) -> Self {
        let shape = *band.shape;
        taps.reserve(band.entries.len());
        for (source, holder) in band.entries {
            if let Some(line) = band.sources[source.plane] {
                let coefficients = Line::Plain(band.holders[holder.plane]);
                taps.push(Cursor::at(line, source.halves), Cursor::at(coefficients, holder.halves));
            }
        }
        let free = [shape.lanes(&band.free, 0), shape.lanes(&band.free, 1)];
        let alike = [shape.lanes(&band.uniform, 0), shape.lanes(&band.uniform, 1)];
        let uniform = |parity: usize| match (&alike[parity], &free[parity]) {
            (alike, _) if alike.is_empty() => 0..0,
            (alike, free) => {
                let end = if alike.end >= free.end { shape.half() } else { alike.end };
                if alike.start <= free.start { 0..end } else { alike.start..end }
            }
        };
        let sample = |parity: usize| alike[parity].start.midpoint(alike[parity].end);
        let cursor = |line| Cursor::new(&shape, line, 0);
        Self {
            shape,
            taps,
            moved: band.moved,
            coefficient_stride: band.coefficient_stride,
            stride: band.stride,
            uniform: [uniform(0), uniform(1)],
            sample: [sample(0), sample(1)],
            free,
            mask: band.mask.map(cursor),
            gradient: band.gradient.map(cursor),
            diagonal: cursor(band.diagonal),
            step: cursor(band.step),
            ahead: band.ahead.map_or((band.step, 0..0), |(line, len)| (line, 0..len)),
        }
    }

    /// Hands the free nodes of one parity on one line to `work`.
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, line: usize, parity: usize, work: &mut impl Work<S>) {
        let (free, uniform) = (self.free[parity].clone(), self.uniform[parity].clone());
        let (half, end) = ((line, parity), free.end.next_multiple_of(LANES));
        let mut at = free.start / LANES * LANES;
        if !uniform.is_empty() {
            while at < uniform.start.min(end) {
                self.block::<S, 1, false>(simd, half, at, [0.0; 2], work);
                at += LANES;
            }
            let diagonal =
                self.diagonal.get(parity, line * self.coefficient_stride + self.sample[parity]);
            let (shared, end) = ([diagonal, diagonal.recip()], end.min(uniform.end));
            while at + 4 * LANES <= end {
                self.block::<S, 4, true>(simd, half, at, shared, work);
                at += 4 * LANES;
            }
            while at + LANES <= end {
                self.block::<S, 1, true>(simd, half, at, shared, work);
                at += LANES;
            }
        }
        while at + 4 * LANES <= end {
            self.block::<S, 4, false>(simd, half, at, [0.0; 2], work);
            at += 4 * LANES;
        }
        while at < end {
            self.block::<S, 1, false>(simd, half, at, [0.0; 2], work);
            at += LANES;
        }
    }

    #[inline(always)]
    fn springs<S: Simd, const N: usize>(
        &self,
        simd: S,
        (line, parity): (usize, usize),
        lane: usize,
        (out, totals): (LineMut, &mut [f64x8<S>; 2]),
    ) {
        let (at, held_at) = (line * self.stride + lane, line * self.coefficient_stride + lane);
        let here = self.step.load_block::<S, N>(simd, parity, at);
        let places = (self.moved.0 + at, self.moved.1 + held_at);
        let mut sums = self.taps.stretch(simd, parity, places, here);
        // The last lane of the padding has the first node of the next half for a neighbour.
        let inside = within(simd, lane + (N - 1) * LANES, 0.0, self.shape.count(parity) as f64);
        for sum in &mut sums {
            sum[N - 1] = inside.select(sum[N - 1], f64x8::splat(simd, 0.0));
        }
        let [mut force, work, magnitude] = sums;
        if let Some(gradient) = &self.gradient {
            let gradient = gradient.load_block::<S, N>(simd, parity, at);
            for v in 0..N {
                force[v] += gradient[v];
            }
        }
        let mut sums = [work[0], magnitude[0]];
        for v in 1..N {
            sums = [sums[0] + work[v], sums[1] + magnitude[v]];
        }
        *totals = [totals[0] + sums[0], totals[1] + sums[1]];
        write_block(out, at + parity * self.shape.half(), force);
    }

    /// With `UNIFORM`, `shared` has the diagonal and its reciprocal.
    #[inline(always)]
    fn block<S: Simd, const N: usize, const UNIFORM: bool>(
        &mut self,
        simd: S,
        (line, parity): (usize, usize),
        lane: usize,
        shared: [f64; 2],
        work: &mut impl Work<S>,
    ) {
        let (zero, free_lanes) = (f64x8::splat(simd, 0.0), &self.free[parity]);
        let at = line * self.stride + lane;
        let held_at =
            line * self.coefficient_stride + if UNIFORM { self.sample[parity] } else { lane };
        if !self.ahead.1.is_empty() {
            for _ in 0..N.div_ceil(2) {
                prefetch(self.ahead.0, self.ahead.1.start);
                self.ahead.1.start += LANES;
            }
        }
        let mut gradient = [zero; N];
        if let Some(cursor) = &self.gradient {
            gradient = cursor.load_block(simd, parity, at);
        }
        let mut residual = [zero; N];
        let places = (self.moved.0 + at, self.moved.1 + held_at);
        self.taps.accumulate::<S, N, UNIFORM>(simd, parity, places, &mut residual);
        let step = self.step.load_block::<S, N>(simd, parity, at);
        let mut diagonal = [f64x8::splat(simd, shared[0]); N];
        let mut inverse = [f64x8::splat(simd, shared[1]); N];
        if !UNIFORM {
            diagonal = self.diagonal.load_block(simd, parity, held_at);
        }
        for v in 0..N {
            residual[v] = diagonal[v].mul_add(step[v], residual[v]) + gradient[v];
            if !UNIFORM {
                inverse[v] = f64x8::splat(simd, 1.0) / diagonal[v];
            }
        }
        let mut free = [zero.simd_eq(zero); N];
        if lane < free_lanes.start {
            free[0] = within(simd, lane, free_lanes.start as f64, f64::INFINITY);
        }
        if lane + N * LANES > free_lanes.end {
            free[N - 1] &= within(simd, lane + (N - 1) * LANES, 0.0, free_lanes.end as f64);
        }
        if let Some(mask) = &self.mask {
            let mask = mask.load_block::<S, N>(simd, parity, at);
            for v in 0..N {
                free[v] &= mask[v].simd_gt(0.0);
            }
        }
        let at = at + parity * self.shape.half();
        work.finish(simd, Block { at, free, gradient, step, residual, diagonal, inverse });
    }
}
