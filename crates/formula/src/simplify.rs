//! Builds nodes in their simplest form.
//!
//! Only constant factors move. Sums are never reordered or expanded, since that is where
//! cancellation would lose digits.

use crate::arena::Arena;
use crate::node::{Node, Op, Term, is_power_of_two, is_whole};

/// A factor that is far from 1 may be what keeps a product in range, so it stays where it is.
fn is_movable(factor: f64) -> bool {
    (1e-30..=1e30).contains(&factor.abs())
}

/// A fixed order for the arguments of a commutative operation, with a constant last.
fn ordered(a: Term, b: Term) -> [Term; 2] {
    let rank = |term: Term| term.node.unwrap_or(usize::MAX);
    if rank(a) <= rank(b) { [a, b] } else { [b, a] }
}

impl Arena {
    pub fn apply<const N: usize>(&mut self, op: Op, args: [Term; N]) -> Term {
        let node = Node::new(op, args);
        let [a, b, c] = node.args;
        match op {
            Op::Variable(_) => self.intern(op, []),
            _ if node.children().next().is_none() => {
                Term::constant(op.evaluate(node.args.map(|arg| arg.factor)))
            }
            Op::Add => self.build_sum(a, b),
            Op::Mul => self.build_product(a, b),
            Op::GatedMul => self.build_gated_product(a, b),
            Op::Div => self.build_quotient(a, b),
            Op::Pow => self.build_power(a, b),
            Op::Select => self.build_selection(a, b, c),
            Op::Abs if self.is_never_negative(a) => a,
            Op::Abs => self.intern(op, [a.unscaled()]).with_factor(a.factor.abs()),
            _ => self.intern(op, args),
        }
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        self.apply(Op::Add, [a, b])
    }

    pub fn mul(&mut self, a: Term, b: Term) -> Term {
        self.apply(Op::Mul, [a, b])
    }

    pub fn pow(&mut self, base: Term, exponent: f64) -> Term {
        self.apply(Op::Pow, [base, Term::constant(exponent)])
    }

    pub fn scale(&mut self, factor: f64, term: Term) -> Term {
        let merged = factor * term.factor;
        if term.node.is_none() || merged.is_normal() {
            term.with_factor(merged)
        } else if factor == 0.0 {
            Term::ZERO
        } else {
            self.intern(Op::Mul, [term, Term::constant(factor)])
        }
    }

    /// Turns a division by a constant into a factor, at the price of one more rounding.
    pub fn divisor_as_factor(&self, term: Term) -> Term {
        if let Some([numerator, divisor, _]) = self.args_of(term, Op::Div)
            && let Some(divisor) = divisor.as_constant()
            && let factor = term.factor * numerator.factor / divisor
            && factor.is_normal()
        {
            return numerator.with_factor(factor);
        }
        term
    }

    fn build_sum(&mut self, a: Term, b: Term) -> Term {
        let [a, b] = ordered(a, b);
        if b.is_zero() {
            a
        } else if a.node == b.node && (a.factor + b.factor).is_finite() {
            self.scale(a.factor + b.factor, a.unscaled())
        } else if b.node.is_some() && a.factor.abs() == b.factor.abs() && is_movable(a.factor) {
            let args = [a.unscaled(), b.with_factor(b.factor / a.factor)];
            self.intern(Op::Add, args).with_factor(a.factor)
        } else {
            self.intern(Op::Add, [a, b])
        }
    }

    fn build_product(&mut self, a: Term, b: Term) -> Term {
        if let [term, Term { factor, node: None }] = ordered(a, b) {
            return self.scale(factor, term);
        }
        let [a, b] = ordered(self.divisor_as_factor(a), self.divisor_as_factor(b));
        if !(is_movable(a.factor) && is_movable(b.factor)) {
            return self.intern(Op::Mul, [a, b]);
        }
        let product = if a.node == b.node {
            self.pow(a.unscaled(), 2.0)
        } else {
            self.intern(Op::Mul, [a.unscaled(), b.unscaled()])
        };
        self.scale(a.factor * b.factor, product)
    }

    fn build_gated_product(&mut self, gate: Term, other: Term) -> Term {
        if gate.node.is_none() || other.as_constant().is_some_and(f64::is_finite) {
            return self.mul(gate, other);
        }
        self.intern(Op::GatedMul, [gate, other])
    }

    fn build_quotient(&mut self, a: Term, b: Term) -> Term {
        match (a.as_constant(), b.as_constant()) {
            (Some(0.0), _) => Term::ZERO,
            (_, Some(divisor)) if is_power_of_two(divisor) => self.scale(divisor.recip(), a),
            _ if !(is_movable(a.factor) && is_movable(b.factor)) => self.intern(Op::Div, [a, b]),
            // Kept as a division so that `x/10 <= 0.3` holds at 3.
            (_, Some(_)) => self.intern(Op::Div, [a, b]),
            (Some(numerator), _) => {
                let reciprocal = self.pow(b, -1.0);
                self.scale(numerator, reciprocal)
            }
            _ => {
                self.intern(Op::Div, [a.unscaled(), b.unscaled()]).with_factor(a.factor / b.factor)
            }
        }
    }

    fn build_power(&mut self, mut base: Term, exponent: Term) -> Term {
        let Some(mut p) = exponent.as_constant() else {
            return self.intern(Op::Pow, [base, exponent]);
        };
        if p == 0.0 {
            return Term::ONE;
        }
        let mut factor = 1.0;
        if is_whole(p) && (2.0..=4.0).contains(&p.abs()) || p == -1.0 {
            let scaled = self.divisor_as_factor(base);
            if is_movable(scaled.factor.powf(p)) {
                (factor, base) = (scaled.factor.powf(p), scaled.unscaled());
            }
        }
        // sqrt(q)^3 and abs(u)^2 are smooth at 0 although their parts are not.
        if base.factor == 1.0
            && let Some([radicand, inner, _]) = self.args_of(base, Op::Pow)
            && inner.as_constant() == Some(0.5)
            && (self.is_never_negative(radicand) || !is_whole(p / 2.0))
        {
            (base, p) = (radicand, p / 2.0);
        }
        if is_whole(p / 2.0)
            && let Some([signed, ..]) = self.args_of(base, Op::Abs)
        {
            base = signed.with_factor(base.factor);
        }
        let power = if p == 1.0 { base } else { self.intern(Op::Pow, [base, Term::constant(p)]) };
        self.scale(factor, power)
    }

    fn build_selection(&mut self, condition: Term, a: Term, b: Term) -> Term {
        let is_boolean = condition.factor == 1.0
            && condition.node.is_some_and(|id| self.nodes()[id].op.is_comparison());
        match condition.as_constant() {
            Some(value) if value.is_nan() => condition,
            Some(0.0) => b,
            Some(_) => a,
            None if a.is_zero() && b.is_zero() => Term::ZERO,
            // Any other condition may be NaN, which has to show.
            None if is_boolean && a == b => a,
            None if is_boolean && a == Term::ONE && b.is_zero() => condition,
            None => self.intern(Op::Select, [condition, a, b]),
        }
    }
}
