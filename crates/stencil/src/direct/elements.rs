//! Voxel elements: each cell has constant element matrices, times weights that its data gives.

use super::Around;
use crate::Region;
use crate::evaluator::Evaluator;
use crate::form::{Form, Offset};
use crate::program::Program;
use rmtr_formula::Tape;
use rmtr_grid::Level;
use rmtr_grid::internal::{Buffer, Ring};
use rmtr_simd::{AdjacentCell, ElementLine};
use smallvec::SmallVec;
use std::sync::Arc;

/// With more matrices than this, rows cost less to make than they save.
const MOST_MATRICES: usize = 2;

pub(crate) struct Elements { terms: Vec<Scaled>, sides: Vec<Side>, matrices: usize, fields: usize, }

/// A term, and the tape that gives its weights.
struct Scaled { form: Arc<Form>, tape: Tape, reads: Vec<usize>, outputs: usize, }

/// What one cell beside a node adds to its rows, in one of the matrices.
struct Side { matrix: usize,
/// The node's corner in that cell, and its number.
corner: Offset, number: usize, lines: Vec<usize>, entries: Vec<f64>, }

impl Elements {
pub(super) fn find(hessians: &[Program], level: &Level, fields: usize) -> Option<Self> {
let is_scaled = |program: &Program| program.form.region == Region::Cells && (program.evaluations == 1 || program.reads.is_empty());
// A single field with constant coefficients has faster kernels still.
let pays = fields > 1 || hessians.iter().any(|program| !program.reads.is_empty());
if !(pays && hessians.iter().all(is_scaled)) || fields > ElementLine::MOST_FIELDS || level.line().is_periodic() { return None; }
let all = (0..8).map(|bits: isize| [bits >> 2, (bits >> 1) & 1, bits & 1]);
let corners = Vec::from_iter(all.filter(|corner| corner[1] == 0 || level.nodes().len() == 3));
let number = |corner: Offset| corners.iter().position(|&known| known == corner).expect("a corner");
let (mut terms, mut sides, mut matrices) = (Vec::new(), Vec::new(), 0);
for program in hessians {
let (tape, outputs) = if program.reads.is_empty() { (Tape::compile(&[1.0.into()]), 1) } else { (program.tape.clone(), program.outputs) };
if matrices + outputs > MOST_MATRICES { return None; }
for matrix in matrices..matrices + outputs { for &corner in &corners {
let line = |other: &Offset| (3 * (1 + other[0] - corner[0]) + 1 + other[1] - corner[1]) as usize;
sides.push(Side { matrix, corner, number: number(corner), lines: corners.iter().step_by(2).map(line).collect(), entries: vec![0.0; corners.len() * fields * fields] }); } }
program.element_entries(|output, [(node, row), (other, column)], entry| {
let side = &mut sides[(matrices + output % outputs) * corners.len() + number(node)];
side.entries[(number(other) * fields + column) * fields + row] += entry; });
matrices += outputs;
terms.push(Scaled { form: program.form.clone(), tape, reads: program.reads.clone(), outputs }); }
(matrices > 0).then_some(Self { terms, sides, matrices, fields }) }

pub(super) fn weights<'a>(&'a self, level: &'a Level, keep: usize) -> Weights<'a> {
let evaluators = self.terms.iter().map(|term| Evaluator::new(&term.form, level, &term.tape, &term.reads)).collect();
Weights { elements: self, level, evaluators, ring: Ring::new(keep + 2, level.plane_len(self.matrices)), zeros: Buffer::zeros(level.line().block(self.fields)) } }
}

/// One thread's last few planes of weights.
pub(super) struct Weights<'a> { elements: &'a Elements, level: &'a Level, evaluators: Vec<Evaluator<'a>>, ring: Ring, zeros: Buffer, }

impl Weights<'_> {
/// Where a cell lies along an axis, if there is one.
fn cell(&self, axis: usize, index: isize) -> Option<usize> { self.level.wrap(axis, index).filter(|at| self.elements.terms[0].form.anchors(self.level, axis).contains(at)) }

pub(super) fn require(&mut self, index: isize) { let (Elements { terms, matrices, .. }, level) = (self.elements, self.level);
for plane in [index - 1, index] { let Some(out) = self.cell(0, plane).and_then(|_| self.ring.claim(plane)) else { continue };
for row in terms[0].form.anchors(level, 1) { let mut line = row * matrices;
for (term, evaluator) in terms.iter().zip(&mut self.evaluators) { let span = level.line().span(line).start..level.line().span(line + term.outputs).start;
evaluator.run(None, [plane, row as isize], 0, &mut out[span]); line += term.outputs; } } } }

pub(super) fn with_line<T>(&self, around: Around, row: usize, free: &[u8], work: impl FnOnce(&ElementLine) -> T) -> T {
let (Elements { sides, matrices, fields, .. }, shape) = (self.elements, self.level.line());
let steps = std::array::from_fn(|line| { let found = around.steps[line / 3].zip(self.level.wrap(1, (row + line % 3) as isize - 1));
found.map_or(shape.line(&self.zeros, 0), |(step, row)| shape.after(step, row * fields)) });
let (planes, rows) = ([0, 1].map(|back| self.cell(0, around.index - back).map(|_| self.ring.plane(around.index - back))), [0, 1].map(|back| self.cell(1, row as isize - back)));
let mut cells = SmallVec::<[_; 8 * MOST_MATRICES]>::new();
for Side { matrix, corner, number, lines, entries } in sides { if let Some((plane, row)) = planes[corner[0] as usize].zip(rows[corner[1] as usize]) {
cells.push(AdjacentCell { weights: shape.line(plane, row * matrices + matrix), shift: -corner[2], lines, entries, corner: *number }); } }
work(&ElementLine { shape, fields: *fields, cells: &cells, steps, gradient: shape.line(around.gradient, row * fields), free }) }
}
