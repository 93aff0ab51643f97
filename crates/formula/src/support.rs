//! Where known values make an expression vanish, whatever the other variables are.
//!
//! Each answer is itself an expression of the known variables, which is 1 or 0.

use crate::arena::Arena;
use crate::expr::Expr;
use crate::node::{Node, Op, Term};

/// For each node that a root reaches: whether it is known, and where it may differ from zero.
struct Supports {
    is_known: Vec<bool>,
    indicators: Vec<Term>,
}

impl Supports {
    fn new(arena: &mut Arena, root: Term, known: &[usize]) -> Self {
        let len = arena.nodes().len();
        let mut found = Self { is_known: vec![false; len], indicators: vec![Term::ONE; len] };
        for id in arena.reachable(&[root]) {
            let node @ Node { op, args } = arena.nodes()[id];
            found.is_known[id] = match node.as_variable() {
                Some(variable) => known.contains(&variable),
                None => node.children().all(|child| found.is_known[child]),
            };
            let [a, b, c] = args.map(|arg| found.of(arg));
            found.indicators[id] = match op {
                Op::Mul | Op::GatedMul => arena.mul(a, b),
                Op::Div => a,
                _ if found.is_known[id] => arena.apply(Op::NotEqual, [Term::of(id), Term::ZERO]),
                Op::Add | Op::Min | Op::Max => either(arena, a, b),
                Op::Pow | Op::SlopePow if args[1].as_constant().is_some_and(|p| p > 0.0) => a,
                Op::Sin | Op::Tan | Op::Sinh | Op::Tanh | Op::Atan | Op::Abs | Op::Sign => a,
                Op::Select if found.knows(args[0]) => choose(arena, args[0], b, c),
                Op::Select => either(arena, b, c),
                _ => Term::ONE,
            };
        }
        found
    }

    fn knows(&self, term: Term) -> bool {
        term.node.is_none_or(|id| self.is_known[id])
    }

    fn of(&self, term: Term) -> Term {
        term.node.map_or(Term::constant(f64::from(!term.is_zero())), |id| self.indicators[id])
    }
}

fn either(arena: &mut Arena, a: Term, b: Term) -> Term {
    match (a.as_constant(), b.as_constant()) {
        _ if a == b => a,
        (Some(0.0), _) => b,
        (_, Some(0.0)) => a,
        (None, None) => arena.apply(Op::Max, [a, b]),
        _ => Term::ONE,
    }
}

/// A condition that is NaN gives NaN, which counts as "may be anything".
fn choose(arena: &mut Arena, condition: Term, a: Term, b: Term) -> Term {
    if a == b {
        return a;
    }
    let chosen = arena.apply(Op::Select, [condition, a, b]);
    arena.apply(Op::NotEqual, [chosen, Term::ZERO])
}

impl Arena {
    fn dependence(&mut self, root: Term, variable: usize, known: &[usize]) -> Term {
        let (nodes, mut depends) = (self.reachable(&[root]), vec![Term::ZERO; self.nodes().len()]);
        let supports = Supports::new(self, root, known);
        for id in nodes {
            let Node { op, args } = self.nodes()[id];
            let [a, b, c] = args.map(|arg| arg.node.map_or(Term::ZERO, |id| depends[id]));
            depends[id] = match op {
                Op::Variable(index) => Term::constant(f64::from(index == variable)),
                Op::Mul | Op::GatedMul | Op::Div => {
                    let any = either(self, a, b);
                    self.mul(any, supports.indicators[id])
                }
                Op::Select if supports.knows(args[0]) => choose(self, args[0], b, c),
                _ => {
                    let any = either(self, a, b);
                    either(self, any, c)
                }
            };
        }
        root.node.map_or(Term::ZERO, |id| depends[id])
    }

    fn gated(&mut self, root: Term, known: &[usize]) -> Term {
        let supports = Supports::new(self, root, known);
        self.rewrite(&[root], |arena, id, Node { op, args }| {
            let plain = arena.apply(op, args);
            match op {
                Op::Mul | Op::Div => {
                    arena.apply(Op::Select, [supports.indicators[id], plain, Term::ZERO])
                }
                _ => plain,
            }
        })[0]
    }
}

#[doc(hidden)]
impl Expr<'_> {
    /// 0 where the values of the `known` variables leave it independent of `variable`, else 1.
    pub fn dependence(self, variable: usize, known: &[usize]) -> Self {
        self.transform(|arena, root| arena.dependence(root, variable, known))
    }

    /// The same, but a product is 0 wherever a factor of `known` variables is, even if another
    /// factor is not finite. So are its derivatives, in any variable but the known ones.
    pub fn gated(self, known: &[usize]) -> Self {
        self.transform(|arena, root| arena.gated(root, known))
    }
}
