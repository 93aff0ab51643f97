//! Symbolic differentiation.

use crate::arena::Arena;
use crate::node::{Id, Node, Op, Term};

/// How many nested selections a chain-rule factor is moved through. The bound keeps the
/// derivative's size linear in the expression's.
const GUARD_DEPTH: usize = 4;

impl Arena {
    pub fn derivative(&mut self, root: Term, variable: usize) -> Term {
        // Only the slopes that are not zero, in the order of their nodes.
        let mut slopes = Vec::new();
        for id in self.reachable(&[root]) {
            let node = self.nodes()[id];
            let inner = node.args.map(|arg| self.slope_of(arg, &slopes));
            if node.op == Op::Variable(variable) {
                slopes.push((id, Term::ONE));
            } else if !inner.iter().all(|slope| slope.is_zero()) {
                let slope = self.differentiate(id, inner);
                slopes.extend((!slope.is_zero()).then_some((id, slope)));
            }
        }
        self.slope_of(root, &slopes)
    }

    fn slope_of(&mut self, term: Term, slopes: &[(Id, Term)]) -> Term {
        match term.node.map(|id| slopes.binary_search_by_key(&id, |&(known, _)| known)) {
            Some(Ok(place)) => self.scale(term.factor, slopes[place].1),
            _ => Term::ZERO,
        }
    }

    /// The derivative with respect to the value of each of some nodes, in one sweep from the root.
    pub fn derivatives_at(&mut self, root: Term, wanted: &[Id]) -> Vec<Term> {
        let nodes = self.reachable(&[root]);
        let mut leads_there = vec![false; self.nodes().len()];
        wanted.iter().for_each(|&id| leads_there[id] = true);
        for &id in &nodes {
            leads_there[id] |= self.nodes()[id].children().any(|child| leads_there[child]);
        }
        let mut adjoints = vec![Term::ZERO; leads_there.len()];
        root.node.into_iter().for_each(|id| adjoints[id] = Term::constant(root.factor));
        for id in nodes.into_iter().rev() {
            for (place, arg) in self.nodes()[id].args.into_iter().enumerate() {
                let Some(child) = arg.node.filter(|&child| leads_there[child]) else { continue };
                // Products of numbers commute, so the rules of the forward sweep serve.
                let mut seeds = [Term::ZERO; 3];
                seeds[place] = self.scale(arg.factor, adjoints[id]);
                let share = self.differentiate(id, seeds);
                adjoints[child] = self.add(adjoints[child], share);
            }
        }
        wanted.iter().map(|&id| adjoints[id]).collect()
    }

    /// The derivative of a node from those of its arguments.
    fn differentiate(&mut self, id: Id, [da, db, dc]: [Term; 3]) -> Term {
        let Node { op, args: [a, b, _] } = self.nodes()[id];
        let value = Term::of(id);
        let outer = match op {
            Op::Add => return self.add(da, db),
            Op::Mul => {
                let (left, right) = (self.chain(da, b), self.chain(db, a));
                return self.add(left, right);
            }
            Op::GatedMul => {
                let (left, right) = (self.gate(da, b), self.gate(a, db));
                return self.add(left, right);
            }
            Op::Div => {
                let correction = self.chain(db, value.negated());
                let numerator = self.add(da, correction);
                let reciprocal = self.pow(b, -1.0);
                return self.chain(numerator, reciprocal);
            }
            Op::Pow | Op::SlopePow => {
                return match b.as_constant() {
                    Some(p) => self.differentiate_fixed_power(op, a, p, da),
                    None => self.differentiate_general_power(value, [a, b], [da, db]),
                };
            }
            Op::Min | Op::Max => {
                let first_wins =
                    self.apply(Op::LessOrEqual, if op == Op::Min { [a, b] } else { [b, a] });
                return self.apply(Op::Select, [first_wins, da, db]);
            }
            Op::Select => return self.apply(Op::Select, [a, db, dc]),
            Op::Variable(_) | Op::Sign | Op::Less | Op::LessOrEqual | Op::Equal | Op::NotEqual => {
                return Term::ZERO;
            }
            Op::Exp => value,
            Op::Ln => self.pow(a, -1.0),
            Op::Sin => self.apply(Op::Cos, [a]),
            Op::Cos => self.apply(Op::Sin, [a]).negated(),
            Op::Tan => self.one_plus_square(value),
            Op::Sinh => self.apply(Op::Cosh, [a]),
            Op::Cosh => self.apply(Op::Sinh, [a]),
            Op::Tanh => {
                let square = self.pow(value, 2.0);
                self.add(Term::ONE, square.negated())
            }
            Op::Atan => {
                let denominator = self.one_plus_square(a);
                self.pow(denominator, -1.0)
            }
            Op::Abs => self.apply(Op::Sign, [a]),
        };
        self.chain(da, outer)
    }

    fn differentiate_fixed_power(&mut self, op: Op, base: Term, p: f64, inner: Term) -> Term {
        let lowered = if 1.0 < p && p < 2.0 {
            self.apply(Op::SlopePow, [base, Term::constant(p - 1.0)])
        } else {
            self.pow(base, p - 1.0)
        };
        // Where a sum of squares vanishes, its slope does so faster than these powers blow up.
        let product = if op == Op::SlopePow || (0.5 < p && p < 1.0) {
            self.gate(inner, lowered)
        } else {
            self.chain(inner, lowered)
        };
        self.scale(p, product)
    }

    /// The gates give the limits at a zero base.
    fn differentiate_general_power(
        &mut self,
        value: Term,
        [base, exponent]: [Term; 2],
        [base_slope, exponent_slope]: [Term; 2],
    ) -> Term {
        let lowered_exponent = self.add(exponent, Term::constant(-1.0));
        let lowered = self.apply(Op::Pow, [base, lowered_exponent]);
        let in_base = self.gate(exponent, lowered);
        let through_base = self.gate(base_slope, in_base);
        let logarithm = self.apply(Op::Ln, [base]);
        let in_exponent = self.gate(value, logarithm);
        let through_exponent = self.chain(exponent_slope, in_exponent);
        self.add(through_base, through_exponent)
    }

    fn one_plus_square(&mut self, term: Term) -> Term {
        let square = self.pow(term, 2.0);
        self.add(square, Term::ONE)
    }

    fn gate(&mut self, gate: Term, other: Term) -> Term {
        self.apply(Op::GatedMul, [gate, other])
    }

    /// `inner * outer`, but 0 wherever `inner` selects a constant 0, whatever `outer` is there.
    fn chain(&mut self, inner: Term, outer: Term) -> Term {
        self.chain_within(inner, outer, GUARD_DEPTH)
    }

    fn chain_within(&mut self, inner: Term, outer: Term, depth: usize) -> Term {
        if inner.is_zero() {
            return Term::ZERO;
        }
        if outer.node.is_some()
            && self.may_select_zero(inner, depth)
            && let Some([condition, a, b]) = self.args_of(inner, Op::Select)
        {
            let [a, b] = [a, b].map(|branch| self.chain_within(branch, outer, depth - 1));
            let selected = self.apply(Op::Select, [condition, a, b]);
            return self.scale(inner.factor, selected);
        }
        // A selection between 1 and 0 has been simplified to its condition.
        if outer.node.is_some() && inner.node.is_some_and(|id| self.nodes()[id].op.is_comparison())
        {
            let selected = self.apply(Op::Select, [inner.unscaled(), outer, Term::ZERO]);
            return self.scale(inner.factor, selected);
        }
        self.mul(inner, outer)
    }

    fn may_select_zero(&self, term: Term, depth: usize) -> bool {
        let is_flat = |branch: Term| {
            branch.is_zero()
                || branch.node.is_some_and(|id| self.nodes()[id].op.is_comparison())
                || self.may_select_zero(branch, depth - 1)
        };
        depth > 0
            && self.args_of(term, Op::Select).is_some_and(|[_, a, b]| is_flat(a) || is_flat(b))
    }
}
