//! Voxel elements: each cell has constant element matrices, times weights that its data gives.

use super::Around;
use crate::Region;
use crate::evaluator::Evaluator;
use crate::form::{Form, Offset};
use crate::program::Program;
use rmtr_formula::Tape;
use rmtr_grid::Level;
use rmtr_grid::internal::{Buffer, Ring};
use rmtr_simd::{AdjacentCell, ElementLine, LineShape};
use smallvec::SmallVec;
use std::sync::Arc;

/// With more matrices than this, rows cost less to make than they save.
const MOST_MATRICES: usize = 2;

pub(crate) struct Elements {
    terms: Vec<Scaled>,
    sides: Vec<Side>,
    matrices: usize,
    fields: usize,
    /// Between the stiffest and the softest strain. It is infinite if the data decides that.
    pub(crate) spread: f64,
}

/// A term, and the tape that gives its weights.
struct Scaled {
    form: Arc<Form>,
    tape: Tape,
    reads: Vec<usize>,
    outputs: usize,
}

/// What one cell beside a node adds to its rows, in one of the matrices.
struct Side {
    matrix: usize,
    /// The node's corner in that cell, and its number.
    corner: Offset,
    number: usize,
    lines: Vec<usize>,
    entries: Vec<f64>,
}

impl Elements {
    pub(super) fn find(hessians: &[Program], level: &Level, fields: usize) -> Option<Self> {
        let is_scaled = |program: &Program| {
            program.form.region == Region::Cells
                && (program.evaluations == 1 || program.reads.is_empty())
        };
        // A single field with constant coefficients has faster kernels still.
        let pays = fields > 1 || hessians.iter().any(|program| !program.reads.is_empty());
        if !(pays && hessians.iter().all(is_scaled))
            || fields > ElementLine::MOST_FIELDS
            || level.line().is_periodic()
        {
            return None;
        }
        let all = (0..8).map(|bits: isize| [bits >> 2, (bits >> 1) & 1, bits & 1]);
        let corners =
            Vec::from_iter(all.filter(|corner| corner[1] == 0 || level.nodes().len() == 3));
        let number =
            |corner: Offset| corners.iter().position(|&known| known == corner).expect("a corner");
        let (mut terms, mut sides, mut matrices) = (Vec::new(), Vec::new(), 0);
        for program in hessians {
            let (tape, outputs) = if program.reads.is_empty() {
                (Tape::compile(&[1.0.into()]), 1)
            } else {
                (program.tape.clone(), program.outputs)
            };
            if matrices + outputs > MOST_MATRICES {
                return None;
            }
            for matrix in matrices..matrices + outputs {
                for &corner in &corners {
                    let line = |other: &Offset| {
                        (3 * (1 + other[0] - corner[0]) + 1 + other[1] - corner[1]) as usize
                    };
                    sides.push(Side {
                        matrix,
                        corner,
                        number: number(corner),
                        lines: corners.iter().step_by(2).map(line).collect(),
                        entries: vec![0.0; corners.len() * fields * fields],
                    });
                }
            }
            program.element_entries(|output, [(node, row), (other, column)], entry| {
                let side = &mut sides[(matrices + output % outputs) * corners.len() + number(node)];
                side.entries[(number(other) * fields + column) * fields + row] += entry;
            });
            matrices += outputs;
            terms.push(Scaled {
                form: program.form.clone(),
                tape,
                reads: program.reads.clone(),
                outputs,
            });
        }
        let spread = if matrices == 1 { hessians[0].stiffness_spread() } else { f64::INFINITY };
        (matrices > 0).then_some(Self { terms, sides, matrices, fields, spread })
    }

    pub(crate) fn weights<'a>(&'a self, level: &'a Level, keep: usize) -> Weights<'a> {
        let evaluators = self
            .terms
            .iter()
            .map(|term| Evaluator::new(&term.form, level, &term.tape, &term.reads))
            .collect();
        Weights {
            elements: self,
            level,
            evaluators,
            ring: Ring::new(keep + 2, level.plane_len(self.matrices)),
            zeros: Buffer::zeros(level.line().block(self.fields)),
        }
    }
}

/// One thread's last few planes of weights.
pub(crate) struct Weights<'a> {
    elements: &'a Elements,
    level: &'a Level,
    evaluators: Vec<Evaluator<'a>>,
    ring: Ring,
    zeros: Buffer,
}

impl Weights<'_> {
    /// Where a cell lies along an axis, if there is one.
    fn cell(&self, axis: usize, index: isize) -> Option<usize> {
        self.level
            .wrap(axis, index)
            .filter(|at| self.elements.terms[0].form.anchors(self.level, axis).contains(at))
    }

    pub(crate) fn require(&mut self, index: isize) {
        let (Elements { terms, matrices, .. }, level) = (self.elements, self.level);
        for plane in [index - 1, index] {
            let Some(out) = self.cell(0, plane).and_then(|_| self.ring.claim(plane)) else {
                continue;
            };
            for row in terms[0].form.anchors(level, 1) {
                let mut line = row * matrices;
                for (term, evaluator) in terms.iter().zip(&mut self.evaluators) {
                    let span =
                        level.line().span(line).start..level.line().span(line + term.outputs).start;
                    evaluator.run(None, [plane, row as isize], 0, &mut out[span]);
                    line += term.outputs;
                }
            }
        }
    }

    /// Where [`Beside::write_row`] puts the block to the node at this offset.
    pub(crate) fn block_of([plane, row, place]: Offset) -> usize {
        (3 * (3 * (plane + 1) + row + 1) + place + 1) as usize
    }

    /// The cells around a line whose plane has been required.
    pub(crate) fn beside(&self, index: isize, row: usize) -> Beside<'_> {
        let (Elements { sides, matrices, .. }, shape) = (self.elements, self.level.line());
        let (planes, rows) = (
            [0, 1].map(|back| self.cell(0, index - back).map(|_| self.ring.plane(index - back))),
            [0, 1].map(|back| self.cell(1, row as isize - back)),
        );
        let mut cells = SmallVec::new();
        for Side { matrix, corner, number, lines, entries } in sides {
            if let Some((plane, row)) = planes[corner[0] as usize].zip(rows[corner[1] as usize]) {
                cells.push(AdjacentCell {
                    weights: shape.line(plane, row * matrices + matrix),
                    shift: -corner[2],
                    lines,
                    entries,
                    corner: *number,
                });
            }
        }
        Beside { shape, cells }
    }

    pub(super) fn with_line<T>(
        &self,
        around: Around,
        row: usize,
        free: &[u8],
        work: impl FnOnce(&ElementLine) -> T,
    ) -> T {
        let (fields, shape) = (self.elements.fields, self.level.line());
        let steps = std::array::from_fn(|line| {
            let found =
                around.steps[line / 3].zip(self.level.wrap(1, (row + line % 3) as isize - 1));
            found.map_or(shape.line(&self.zeros, 0), |(step, row)| shape.after(step, row * fields))
        });
        work(&ElementLine {
            shape,
            fields,
            cells: &self.beside(around.index, row).cells,
            steps,
            gradient: shape.line(around.gradient, row * fields),
            free,
        })
    }
}

pub(crate) struct Beside<'a> {
    shape: &'a LineShape,
    cells: SmallVec<[AdjacentCell<'a>; 8 * MOST_MATRICES]>,
}

impl Beside<'_> {
    /// Writes the 27 blocks of a node's rows, for `F` fields.
    #[inline]
    pub(crate) fn write_row<const F: usize>(&self, node: usize, blocks: &mut [f64]) {
        blocks.fill(0.0);
        for cell in &self.cells {
            let weight = node
                .checked_add_signed(cell.shift)
                .map_or(0.0, |at| self.shape.get(cell.weights, at));
            if weight == 0.0 {
                continue;
            }
            for (&line, entries) in cell.lines.iter().zip(cell.entries.chunks_exact(2 * F * F)) {
                let out = &mut blocks[(3 * line + 1).wrapping_add_signed(cell.shift) * F * F..]
                    [..2 * F * F];
                for end in 0..2 {
                    for (f, g) in (0..F * F).map(|entry| (entry / F, entry % F)) {
                        out[(end * F + f) * F + g] += weight * entries[(end * F + g) * F + f];
                    }
                }
            }
        }
    }
}
