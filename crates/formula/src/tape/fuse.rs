//! Covers a lowered graph with as few kernels as it can, since each kernel costs a store.

use super::instruction::{Kernel, MAX_FACTORS, Operand, Product, Root, Sum};
use super::lower::radicand;
use crate::arena::Arena;
use crate::node::{Id, Node, Op, Term, is_power_of_two};

/// Adding it changes nothing, not even the sign of a zero.
const NO_ADDEND: f64 = -0.0;

/// The kernel of each node whose value has to be stored.
pub(super) fn fuse(arena: &Arena, roots: &[Term]) -> Vec<Option<Kernel<Id>>> {
    let count = arena.nodes().len();
    let mut fuser = Fuser { arena, uses: vec![0; count], stored: vec![false; count] };
    let reachable = arena.reachable(roots);
    for child in reachable.iter().flat_map(|&id| arena.nodes()[id].children()) {
        fuser.uses[child] += 1;
    }
    for root in roots.iter().filter_map(|root| root.node) {
        fuser.uses[root] += 1;
        fuser.stored[root] = true;
    }
    let mut kernels = vec![None; count];
    for &id in reachable.iter().rev() {
        if fuser.stored[id] && arena.nodes()[id].as_variable().is_none() {
            let kernel = fuser.kernel(id);
            kernel.arrays().into_iter().for_each(|array| fuser.stored[array] = true);
            kernels[id] = Some(kernel);
        }
    }
    kernels
}

pub(super) fn operand(term: Term) -> Operand<Id> {
    Operand { factor: term.factor, array: term.node }
}

struct Fuser<'a> {
    arena: &'a Arena,
    uses: Vec<usize>,
    stored: Vec<bool>,
}

impl Fuser<'_> {
    fn kernel(&self, id: Id) -> Kernel<Id> {
        let Node { op, args } = self.arena.nodes()[id];
        let [a, b, _] = args;
        if op == Op::Add {
            return Kernel::Sum(self.sum(a, b), Root::None);
        }
        if let Some(factors) = self.factors(id) {
            let product = Product { factor: 1.0, arrays: self.widen(factors) };
            return Kernel::Sum(self.lone(product), Root::None);
        }
        if let Some(radicand) = radicand(self.arena, Term::of(id)) {
            return Kernel::Sum(self.as_sum(radicand), Root::Square);
        }
        match radicand(self.arena, b) {
            Some(radicand) if op == Op::Div && a == Term::ONE && self.is_used_once(b) => {
                Kernel::Sum(self.as_sum(radicand), Root::ReciprocalSquare)
            }
            _ => Kernel::Function(op, args.map(operand)),
        }
    }

    fn is_used_once(&self, term: Term) -> bool {
        term.node.is_some_and(|id| self.uses[id] == 1)
    }

    fn as_sum(&self, term: Term) -> Sum<Id> {
        match self.addends(term) {
            Some([a, b]) => self.sum(a, b),
            None => self.lone(self.product(term)),
        }
    }

    fn lone(&self, first: Product<Id>) -> Sum<Id> {
        Sum { first, inner: NO_ADDEND, second: self.product(Term::ZERO), outer: NO_ADDEND }
    }

    /// Only `b` can be a constant.
    fn sum(&self, mut a: Term, mut b: Term) -> Sum<Id> {
        let (mut inner, mut outer) = (NO_ADDEND, NO_ADDEND);
        if let (Some(addends), Some(constant)) = (self.addends(a), b.as_constant()) {
            ([a, b], outer) = (addends, constant);
        }
        if let Some(constant) = b.as_constant() {
            inner = constant;
        } else {
            for [shifted, other] in [[a, b], [b, a]] {
                if let Some([term, Term { factor, node: None }]) = self.addends(shifted) {
                    (a, inner, b) = (term, factor, other);
                    break;
                }
            }
        }
        Sum { first: self.product(a), inner, second: self.product(b), outer }
    }

    /// The two sides of a sum that its only user can absorb without changing a bit.
    fn addends(&self, term: Term) -> Option<[Term; 2]> {
        let [a, b, _] = self.arena.args_of(term, Op::Add)?;
        let scaled = [a, b].map(|side| side.with_factor(side.factor * term.factor));
        let is_exact = is_power_of_two(term.factor) && scaled.iter().all(|s| s.factor.is_normal());
        (is_exact && self.is_used_once(term)).then_some(scaled)
    }

    fn product(&self, term: Term) -> Product<Id> {
        let arrays = term.node.map_or_else(Vec::new, |id| match self.unstored_factors(id) {
            Some(factors) => self.widen(factors),
            None => vec![id],
        });
        Product { factor: term.factor, arrays }
    }

    fn widen(&self, [a, b]: [Id; 2]) -> Vec<Id> {
        let triple = |nested, last| -> Option<[Id; MAX_FACTORS]> {
            self.unstored_factors(nested).map(|[first, second]| [first, second, last])
        };
        // Opening one side of a square would still leave the other to be stored.
        let opened = triple(a, b).or_else(|| triple(b, a)).filter(|_| a != b);
        opened.map_or_else(|| vec![a, b], Vec::from)
    }

    /// Multiplying again is cheaper than storing, so a product is opened even if it is shared.
    fn unstored_factors(&self, id: Id) -> Option<[Id; 2]> {
        self.factors(id).filter(|_| !self.stored[id])
    }

    fn factors(&self, id: Id) -> Option<[Id; 2]> {
        let [a, b, _] = self.arena.args_of(Term::of(id), Op::Mul)?;
        (a.factor == 1.0 && b.factor == 1.0).then_some([a.node?, b.node?])
    }
}
