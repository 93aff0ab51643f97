//! Orders the kernels and gives each result a place, reusing registers.

use super::fuse::operand;
use super::instruction::{Instruction, Kernel, Place, Target};
use crate::arena::Arena;
use crate::node::{Id, Op, Term};
use std::collections::HashMap;

#[derive(Default)]
pub(super) struct Program {
    pub instructions: Vec<Instruction>,
    pub variables: Vec<usize>,
    pub registers: usize,
}

pub(super) fn allocate(arena: &Arena, kernels: &[Option<Kernel<Id>>], roots: &[Term]) -> Program {
    let mut program = Program::default();
    let mut first_output = HashMap::new();
    let mut copies = Vec::new();
    for (k, &root) in roots.iter().enumerate() {
        match root.node {
            Some(id) if kernels[id].is_some() && !first_output.contains_key(&id) => {
                first_output.insert(id, Target::Output(k));
            }
            _ => copies.push((root, Target::Output(k))),
        }
    }

    let mut reads_left = vec![0_usize; kernels.len()];
    kernels.iter().flatten().flat_map(Kernel::arrays).for_each(|id| reads_left[id] += 1);
    let mut places = HashMap::new();
    let mut free = Vec::new();
    for id in schedule(kernels, roots) {
        let Some(kernel) = &kernels[id] else {
            places.insert(id, Place::Input(program.variables.len()));
            program.variables.extend(arena.nodes()[id].as_variable());
            continue;
        };
        let target = first_output.get(&id).copied().or_else(|| free.pop()).unwrap_or_else(|| {
            program.registers += 1;
            Target::Register(program.registers - 1)
        });
        let kernel = kernel.map(|array| {
            reads_left[array] -= 1;
            let place = places[&array];
            if let (0, Place::Target(spent @ Target::Register(_))) = (reads_left[array], place) {
                free.push(spent);
            }
            place
        });
        places.insert(id, Place::Target(target));
        program.instructions.push(Instruction { kernel, target });
    }

    for (root, target) in copies {
        let copy = Kernel::Function(Op::Mul, [root, Term::ONE, Term::ZERO].map(operand));
        program.instructions.push(Instruction { kernel: copy.map(|id| places[&id]), target });
    }
    program
}

/// Depth first and the deepest argument first, which keeps few values alive at a time.
fn schedule(kernels: &[Option<Kernel<Id>>], roots: &[Term]) -> Vec<Id> {
    let arrays = |id: Id| kernels[id].as_ref().map(Kernel::arrays).unwrap_or_default();
    let mut depths = vec![0_usize; kernels.len()];
    for id in 0..kernels.len() {
        depths[id] = arrays(id).into_iter().map(|array| depths[array] + 1).max().unwrap_or(0);
    }

    let mut order = Vec::new();
    let mut is_entered = vec![false; kernels.len()];
    let mut stack: Vec<_> = roots.iter().rev().filter_map(|r| Some((r.node?, false))).collect();
    while let Some((id, has_arguments)) = stack.pop() {
        if has_arguments {
            order.push(id);
        } else if !std::mem::replace(&mut is_entered[id], true) {
            let mut arguments = arrays(id);
            arguments.sort_by_key(|&array| depths[array]);
            stack.push((id, true));
            stack.extend(arguments.into_iter().map(|array| (array, false)));
        }
    }
    order
}
