//! A Hessian whose cells each have a few constant element matrices, times weights that their data
//! give.

use crate::Hessian;
use crate::Region;
use crate::evaluator::Evaluator;
use crate::program::Program;
use rmtr_grid::Level;
use rmtr_grid::internal::Buffer;

/// Rows and columns are `8 · field + corner`. Bit `a` of a corner is its offset along inner axis
/// `a`.
pub type ElementMatrix = [[f64; 24]; 24];

/// The moduli of an orthotropic solid.
const MOST_MATRICES: usize = 9;

pub(crate) struct ScaledElement {
    programs: Vec<Program>,
    matrices: Vec<ElementMatrix>,
}

/// The matrices that a term has. Without data it has one, whose weight is one.
fn matrices_of(program: &Program) -> usize {
    if program.reads.is_empty() { 1 } else { program.outputs }
}

impl ScaledElement {
    /// For the Hessians of all terms. There must be a field for each axis.
    pub(crate) fn find(hessians: &[Program], level: &Level, fields: usize) -> Option<Self> {
        let is_scaled = |program: &Program| {
            (program.reads.is_empty() || program.evaluations == 1)
                && program.form.region == Region::Cells
                && !program.nonlinear
        };
        let count: usize = hessians.iter().map(matrices_of).sum();
        let is_solid = fields > 1 && fields == level.nodes().len();
        if !(is_solid && hessians.iter().all(is_scaled) && (1..=MOST_MATRICES).contains(&count)) {
            return None;
        }
        let (mut matrices, mut first) = (vec![[[0.0; 24]; 24]; count], 0);
        for program in hessians {
            program.element_entries(|output, ends, entry| {
                let place = |([i, j, k], field): ([isize; 3], usize)| {
                    8 * field + (i + 2 * j + 4 * k) as usize
                };
                matrices[first + output % matrices_of(program)][place(ends[0])][place(ends[1])] +=
                    entry;
            });
            first += matrices_of(program);
        }
        Some(Self { programs: hessians.to_vec(), matrices })
    }
}

/// One thread's access to the cells' weights.
pub struct CellReader<'a> {
    of: &'a ScaledElement,
    level: &'a Level,
    evaluators: Vec<Evaluator<'a>>,
    lines: Buffer,
}

impl Hessian<'_> {
    /// A reader of its cells, if they differ only by weights.
    #[doc(hidden)]
    pub fn cells(&self) -> Option<CellReader<'_>> {
        let (of, level) = (self.structure?.element.as_ref()?, self.level());
        let evaluators =
            of.programs.iter().map(|p| Evaluator::new(&p.form, level, &p.tape, &p.reads));
        let lines = Buffer::zeros(of.matrices.len() * level.line().stride());
        Some(CellReader { of, level, evaluators: evaluators.collect(), lines })
    }
}

impl<'a> CellReader<'a> {
    /// What the weights multiply.
    pub fn matrices(&self) -> &'a [ElementMatrix] {
        &self.of.matrices
    }

    /// Whether the weights come from data.
    pub fn has_data(&self) -> bool {
        self.of.programs.iter().any(|program| !program.reads.is_empty())
    }

    /// For each matrix, a line of its weights in a row of cells. They may have any sign.
    pub fn weights(&mut self, [plane, row]: [usize; 2]) -> &[f64] {
        let mut rest = &mut self.lines[..];
        for (program, evaluator) in self.of.programs.iter().zip(&mut self.evaluators) {
            let len = matrices_of(program) * self.level.line().stride();
            let out = rest.split_off_mut(..len).expect("a line for each matrix");
            match program.reads.is_empty() {
                true => out.fill(1.0),
                false => evaluator.run(None, [plane as isize, row as isize], 0, out),
            }
        }
        &self.lines
    }
}
