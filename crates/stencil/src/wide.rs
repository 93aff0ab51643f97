//! The Hessian's rows for wide stencils, as sums of Kronecker products.
//!
//! A stencil is a sum of bands, each a stencil across lines times one along them; a separable one
//! is a single band. What two bands give along a line is summed once, and then added whole to each
//! pair of lines that they touch. Tap by tap, every anchor near a face would cost the square of the
//! weights.

use crate::form::{Input, Offset};
use crate::pattern::{Entry, Pattern};
use crate::program::Program;
use rmtr_grid::Level;
use rmtr_grid::internal::Buffer;
use rmtr_simd::{Line, vectorized};
use std::collections::BTreeMap;

/// A row of anchors. On a periodic axis its plane may run past the ends.
#[derive(Clone, Copy)]
pub(crate) struct Anchors {
    pub(crate) plane: isize,
    pub(crate) row: usize,
    pub(crate) share: f64,
}

/// A line to add to the Hessian's rows.
pub(crate) struct Summand<'a> {
    pub(crate) plane: isize,
    pub(crate) row: usize,
    pub(crate) slot: usize,
    pub(crate) line: Line<'a>,
    pub(crate) weight: f64,
}

struct Band<'a> {
    input: &'a Input,
    across: Vec<(Offset, f64)>,
    along: Vec<(isize, f64)>,
}

impl<'a> Band<'a> {
    fn all(input: &'a Input) -> Vec<Self> {
        if let Some(factors) = input.factors.clone() {
            return vec![Self { input, across: factors.across, along: factors.along }];
        }
        let mut lines = BTreeMap::<Offset, Vec<_>>::new();
        for &([i, j, k], weight) in &input.taps {
            lines.entry([i, j, 0]).or_default().push((k, weight));
        }
        lines
            .into_iter()
            .map(|(at, along)| Self { input, across: vec![(at, 1.0)], along })
            .collect()
    }

    /// The lines that it reads for a row of anchors.
    fn lines(&self, level: &Level, anchors: Anchors) -> Vec<(Offset, f64)> {
        let anchor = [anchors.plane, anchors.row as isize, 0];
        let line = |&(tap, weight): &_| Some((self.input.node(level, anchor, tap)?, weight));
        self.across.iter().filter_map(line).collect()
    }

    /// The nodes of a line that it reads for one anchor.
    fn nodes(&self, level: &Level, anchor: usize) -> impl Iterator<Item = (isize, f64)> {
        let node = move |tap| self.input.resolve(level, 2, anchor as isize + tap);
        self.along.iter().filter_map(move |&(tap, weight)| Some((node(tap)?, weight)))
    }
}

/// The matrix `Aᵀ diag(curvatures) B` of two bands along a line, by its diagonals.
struct Diagonals<'a> {
    program: &'a Program,
    level: &'a Level,
    /// The offset of the last diagonal.
    reach: isize,
    /// Whether any pair of taps falls on each.
    is_used: Vec<bool>,
    sums: Vec<f64>,
    /// The same in the layout of the level's lines.
    lines: Buffer,
}

impl<'a> Diagonals<'a> {
    fn new(program: &'a Program, level: &'a Level) -> Self {
        let (reach, shape) = (2 * program.radius[2], level.line());
        let count = 2 * reach + 1;
        Self {
            program,
            level,
            reach: reach as isize,
            is_used: vec![false; count],
            sums: vec![0.0; count * shape.nodes()],
            lines: Buffer::zeros(shape.block(count)),
        }
    }

    fn fill(&mut self, [left, right]: [&Band; 2], curvatures: &[f64]) {
        let (level, reach, len) = (self.level, self.reach, curvatures.len());
        let (anchors, radius) = (self.program.form.anchors(level, 2), self.program.radius[2]);
        let bulk = anchors.start.max(radius)..anchors.end.min(len.saturating_sub(radius));
        let (sums, is_used) = (&mut self.sums, &mut self.is_used);
        sums.fill(0.0);
        is_used.fill(false);
        let pairs = left.along.iter().flat_map(|s| right.along.iter().map(move |t| (s, t)));
        vectorized(
            #[inline(always)]
            || {
                for (&(s, a), &(t, b)) in pairs.take_while(|_| !bulk.is_empty()) {
                    let diagonal = (t - s + reach) as usize;
                    let first = diagonal * len + bulk.start.wrapping_add_signed(s);
                    for (sum, curvature) in sums[first..].iter_mut().zip(&curvatures[bulk.clone()])
                    {
                        *sum += a * b * curvature;
                    }
                    is_used[diagonal] = true;
                }
            },
        );
        for anchor in anchors.filter(|anchor| !bulk.contains(anchor)) {
            let columns = Vec::from_iter(right.nodes(level, anchor));
            for (p, a) in left.nodes(level, anchor) {
                let node = level.wrap(2, p).expect("a resolved node");
                for &(q, b) in &columns {
                    let diagonal = (q - p + reach) as usize;
                    sums[diagonal * len + node] += a * b * curvatures[anchor];
                    is_used[diagonal] = true;
                }
            }
        }
        for (diagonal, sums) in sums.chunks_exact(len).enumerate() {
            level.line().split(sums, &mut self.lines[level.line().span(diagonal)]);
        }
    }

    /// Each with its offset.
    fn used(&self) -> impl Iterator<Item = (isize, Line<'_>)> {
        let used = (0..self.is_used.len()).filter(|&diagonal| self.is_used[diagonal]);
        used.map(|at| (at as isize - self.reach, self.level.line().line(&self.lines, at)))
    }
}

/// Calls `add` with all that these rows of anchors add to the Hessian, if the tape gives the same
/// `results` on each of them: `results(output, anchor)`, with the anchor's share along the line.
pub(crate) fn scatter(
    program: &Program,
    (level, pattern): (&Level, &Pattern),
    all_anchors: &[Anchors],
    results: impl Fn(usize, usize) -> f64,
    mut add: impl FnMut(Summand),
) {
    let mut diagonals = Diagonals::new(program, level);
    let mut curvatures = vec![0.0; level.line().nodes()];
    for (output, inputs, factor) in program.second_derivatives() {
        program.form.anchors(level, 2).for_each(|k| curvatures[k] = results(output, k));
        let [row_field, column] = inputs.map(|input| input.field().unwrap_or(0));
        let [lefts, rights] = inputs.map(Band::all);
        for bands in lefts.iter().flat_map(|a| rights.iter().map(move |b| [a, b])) {
            let mut meetings = meetings(level, bands, all_anchors).peekable();
            if meetings.peek().is_some() {
                diagonals.fill(bands, &curvatures);
            }
            for ([plane, row, _], [i, j], weight) in meetings {
                let row = level.wrap(1, row).expect("a resolved row");
                for (k, line) in diagonals.used() {
                    let entry = Entry { row: row_field, offset: [i, j, k], column };
                    if entry.is_kept() {
                        let (slot, weight) = (pattern.slot(&entry), factor * weight);
                        add(Summand { plane, row, slot, line, weight });
                    }
                }
            }
        }
    }
}

/// Each line that the first band reads, the offset to one that the second reads, and their weight.
/// Of two symmetric entries the one that points forward is kept, so the others are left out.
fn meetings(
    level: &Level,
    bands: [&Band; 2],
    all_anchors: &[Anchors],
) -> impl Iterator<Item = (Offset, [isize; 2], f64)> {
    all_anchors.iter().flat_map(move |&anchors| {
        let [lefts, rights] = bands.map(|band| band.lines(level, anchors));
        let pairs = lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right)));
        let meet = |(&(p, a), &(q, b)): (&(Offset, f64), &(Offset, f64))| {
            (p, [q[0] - p[0], q[1] - p[1]], anchors.share * (a * b))
        };
        Vec::from_iter(pairs.map(meet).filter(|&(_, offset, _)| offset >= [0, 0]))
    })
}
