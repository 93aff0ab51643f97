//! Finds the costly parts of an expression that stay the same while the unknowns change.

use crate::arena::Arena;
use crate::node::{Node, Op, Term, is_whole};
use std::collections::HashMap;

#[derive(Clone, Copy, Default)]
struct Contents {
    unknown: bool,
    costly: bool,
}

impl Contents {
    fn is_worth_hoisting(self) -> bool {
        self.costly && !self.unknown
    }
}

/// What each node contains, worked out as the arena grows.
struct Survey<'a> {
    sorted_unknowns: &'a [usize],
    contents: Vec<Contents>,
}

impl Survey<'_> {
    fn of(&mut self, arena: &Arena, term: Term) -> Contents {
        for &node in &arena.nodes()[self.contents.len()..] {
            let is_unknown = |index| self.sorted_unknowns.binary_search(&index).is_ok();
            let mut below = node.children().map(|child| self.contents[child]);
            let unknown = node.as_variable().is_some_and(is_unknown) || below.any(|c| c.unknown);
            let costly = is_costly(node) || node.children().any(|id| self.contents[id].costly);
            self.contents.push(Contents { unknown, costly });
        }
        term.node.map(|id| self.contents[id]).unwrap_or_default()
    }

    /// A term as a known factor times the rest.
    fn split(&mut self, arena: &mut Arena, term: Term) -> [Term; 2] {
        if !self.of(arena, term).unknown {
            return [term, Term::ONE];
        }
        if let Some([a, b, _]) = arena.args_of(term, Op::Mul) {
            for [known, rest] in [[a, b], [b, a]] {
                if !self.of(arena, known).unknown {
                    return [known, arena.scale(term.factor, rest)];
                }
            }
        }
        [Term::ONE, term]
    }

    /// Rebuilds a node so that a product's known factors form one subexpression.
    fn group_known_factors(&mut self, arena: &mut Arena, Node { op, args }: Node) -> Term {
        if op == Op::Mul {
            let [known_a, rest_a] = self.split(arena, args[0]);
            let [known_b, rest_b] = self.split(arena, args[1]);
            if self.of(arena, known_a).costly || self.of(arena, known_b).costly {
                let (known, rest) = (arena.mul(known_a, known_b), arena.mul(rest_a, rest_b));
                return arena.mul(known, rest);
            }
        }
        arena.apply(op, args)
    }
}

/// Whether an operation takes longer than reading its result back from memory.
fn is_costly(Node { op, args }: Node) -> bool {
    use Op::*;
    match op {
        Exp | Ln | Sin | Cos | Tan | Sinh | Cosh | Tanh | Atan => true,
        Pow | SlopePow => !args[1].as_constant().is_some_and(|p| is_whole(p) || p == 0.5),
        _ => false,
    }
}

impl Arena {
    pub fn hoist(
        &mut self,
        root: Term,
        sorted_unknowns: &[usize],
        first_variable: usize,
    ) -> (Term, Vec<Term>) {
        let mut survey = Survey { sorted_unknowns, contents: Vec::new() };
        let root =
            self.rewrite(&[root], |arena, _, node| survey.group_known_factors(arena, node))[0];

        let below_unknowns: Vec<Term> = (self.reachable(&[root]).into_iter())
            .filter(|&id| survey.of(self, Term::of(id)).unknown)
            .flat_map(|id| self.nodes()[id].args)
            .collect();
        let mut parts = Vec::new();
        let mut stand_ins = HashMap::new();
        for term in below_unknowns.into_iter().chain([root]).map(Term::unscaled) {
            if survey.of(self, term).is_worth_hoisting() {
                stand_ins.entry(term).or_insert_with(|| {
                    parts.push(term);
                    first_variable.saturating_add(parts.len() - 1)
                });
            }
        }
        let rest = self.rewrite(&[root], |arena, id, node| match stand_ins.get(&Term::of(id)) {
            Some(&index) => arena.intern(Op::Variable(index), []),
            None => arena.apply(node.op, node.args),
        });
        (rest[0], parts)
    }
}
