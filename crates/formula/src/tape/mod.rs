//! Compiles expressions to a list of instructions, each of which runs over a block of points.

mod allocate;
mod elementary;
mod execute;
mod fuse;
mod instruction;
mod lower;

use crate::expr::{Expr, Graph};
use bytemuck::{Pod, Zeroable};
use execute::{Inputs, Memory};
use instruction::Instruction;

const LANES: usize = 8;

/// The values that a block may touch: three quarters of a 32 KiB first-level cache.
const CACHED_VALUES: usize = 3072;

/// Expressions compiled for evaluation over runs of points.
///
/// A point's result depends neither on its place in the run nor on the run's length.
#[derive(Clone, Debug)]
pub struct Tape {
    instructions: Vec<Instruction>,
    /// The variable behind each input place.
    variables: Vec<usize>,
    outputs: usize,
    registers: usize,
    block_len: usize,
}

/// The working memory of [`Tape::run`]. Keep one for each thread.
#[derive(Clone, Debug, Default)]
pub struct Scratch {
    lines: Vec<CacheLine>,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; LANES]);

impl Tape {
    /// Compiles the outputs together, so that they share their common subexpressions.
    pub fn compile(outputs: &[Expr<'_>]) -> Self {
        let graph = Graph::new();
        let roots = graph.adopt_all(outputs);
        let program = graph.edit(|arena| {
            let roots = lower::lower(arena, &roots);
            allocate::allocate(arena, &fuse::fuse(arena, &roots), &roots)
        });
        let arrays = program.registers + program.variables.len() + outputs.len();
        Self {
            instructions: program.instructions,
            variables: program.variables,
            outputs: outputs.len(),
            registers: program.registers,
            block_len: 1 << (CACHED_VALUES / arrays.max(1)).clamp(32, 512).ilog2(),
        }
    }

    /// Working memory of the right size for this tape.
    pub fn scratch(&self) -> Scratch {
        Scratch { lines: vec![CacheLine::zeroed(); self.scratch_lines()] }
    }

    fn scratch_lines(&self) -> usize {
        self.registers * self.block_len / LANES + self.variables.len() + self.outputs
    }

    /// Evaluates every output at `len` points.
    ///
    /// Variable `v` is read from `inputs[v][..len]`; the slices of unused variables may be empty.
    /// Output `k` goes to `outputs[k * stride..][..len]`, and nothing else is written. It is
    /// fastest if `len` is a multiple of 8 and the slices start on 64-byte boundaries.
    ///
    /// It allocates only to enlarge a `scratch` that was made for a smaller tape.
    ///
    /// # Panics
    ///
    /// If a slice is too short, or if there are several outputs and `stride < len`.
    pub fn run(
        &self,
        inputs: &[&[f64]],
        outputs: &mut [f64],
        stride: usize,
        len: usize,
        scratch: &mut Scratch,
    ) {
        assert!(self.outputs < 2 || stride >= len, "outputs of {len} points overlap");
        if scratch.lines.len() < self.scratch_lines() {
            *scratch = self.scratch();
        }
        let memory: &mut [f64] = bytemuck::cast_slice_mut(&mut scratch.lines);
        let (registers, staging) = memory.split_at_mut(self.registers * self.block_len);

        let whole = len - len % LANES;
        if whole > 0 {
            let inputs = Inputs::Slices(inputs);
            self.execute(Memory { inputs, outputs, stride, registers }, whole);
        }
        if whole < len {
            // The last points are padded to a vector, so that they take the same code path.
            let (staged_inputs, staged_outputs) =
                staging.split_at_mut(self.variables.len() * LANES);
            for (staged, &variable) in staged_inputs.chunks_exact_mut(LANES).zip(&self.variables) {
                staged.fill(inputs[variable][whole]);
                staged[..len - whole].copy_from_slice(&inputs[variable][whole..len]);
            }
            let inputs = Inputs::Staged(staged_inputs);
            self.execute(
                Memory { inputs, outputs: staged_outputs, stride: LANES, registers },
                LANES,
            );
            for (k, staged) in staged_outputs.chunks_exact(LANES).take(self.outputs).enumerate() {
                outputs[k * stride..][whole..len].copy_from_slice(&staged[..len - whole]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::instruction::{Kernel, Root};
    use super::*;
    use crate::node::Op;

    /// The numbers of passes, square roots and divisions.
    fn cost(outputs: &[Expr<'_>]) -> [usize; 3] {
        let costs = Tape::compile(outputs).instructions.into_iter().map(|i| match i.kernel {
            Kernel::Sum(_, Root::Square) => [1, 0],
            Kernel::Sum(_, Root::ReciprocalSquare) => [1, 1],
            Kernel::Function(Op::Div, _) => [0, 1],
            _ => [0, 0],
        });
        costs.fold([0; 3], |[n, roots, divisions], [r, d]| [n + 1, roots + r, divisions + d])
    }

    #[test]
    fn the_area_density_takes_one_root_and_one_division() {
        let graph = Graph::new();
        let (a, b) = (graph.variable(0), graph.variable(1));
        let f = (1.0 + a * a + b * b).sqrt();
        let (fa, fb) = (f.derivative(0), f.derivative(1));
        assert_eq!(cost(&[f, fa, fb]), [4, 1, 1]);
        assert_eq!(cost(&[fa.derivative(0), fa.derivative(1), fb.derivative(1)]), [5, 1, 1]);
    }

    #[test]
    fn quotients_share_a_division() {
        let graph = Graph::new();
        let [a, b, c] = [0, 1, 2].map(|index| graph.variable(index));
        assert_eq!(cost(&[a / c, b / c + a / 3.0, (a / c).derivative(2)])[2], 1);
    }

    #[test]
    fn a_long_sum_reuses_its_registers() {
        let graph = Graph::new();
        let terms: Vec<_> = (1..500).map(|k| (graph.variable(0) + f64::from(k)).ln()).collect();
        assert!(Tape::compile(&[terms.iter().sum()]).registers <= 4);
    }
}
