//! Trades powers and divisions for multiplications, square roots and shared reciprocals.

use crate::arena::Arena;
use crate::node::{Node, Op, Term, is_whole};
use std::collections::HashMap;

/// Repeated multiplication loses about half a unit in the last place for each factor.
const MAX_MULTIPLIED_EXPONENT: f64 = 32.0;

/// Rewrites the roots. Each comes back as a constant or as a node with the factor 1.
pub(super) fn lower(arena: &mut Arena, roots: &[Term]) -> Vec<Term> {
    let reachable = arena.reachable(roots);
    let nodes = || reachable.iter().map(|&id| arena.nodes()[id]);

    // One more rounding could flip a comparison, so these keep their true divisions.
    let compared: Vec<_> = nodes().filter(|n| n.op.is_comparison()).flat_map(|n| n.args).collect();
    let compared = arena.reachable(&compared);

    let mut divisions_by = HashMap::<Term, usize>::new();
    for node in nodes() {
        if let Some(divisor) = divisor(arena, node) {
            *divisions_by.entry(divisor).or_default() += 1;
        }
    }

    let lowered = arena.rewrite(roots, |arena, id, Node { op, args }| {
        let [a, b, _] = args;
        let is_shared = divisor(arena, arena.nodes()[id]).is_some_and(|by| divisions_by[&by] > 1);
        match (op, b.as_constant()) {
            (Op::Pow | Op::SlopePow, Some(exponent)) => power(arena, a, exponent),
            (Op::Div, _) if compared.binary_search(&id).is_ok() => arena.intern(op, args),
            (Op::Div, Some(_)) if !roots.contains(&Term::of(id)) => {
                let quotient = arena.intern(op, args);
                arena.divisor_as_factor(quotient)
            }
            (Op::Div, None) if is_shared => {
                let reciprocal = reciprocal(arena, b);
                arena.intern(Op::Mul, [a, reciprocal])
            }
            _ => arena.intern(op, args),
        }
    });
    let absorb_factor = |root: Term| match root.node {
        Some(_) if root.factor != 1.0 => arena.intern(Op::Add, [root, Term::constant(-0.0)]),
        _ => root,
    };
    lowered.into_iter().map(absorb_factor).collect()
}

/// What a node divides by. A square root counts as its radicand, as it does in a power.
fn divisor(arena: &Arena, Node { op, args: [a, b, _] }: Node) -> Option<Term> {
    match op {
        Op::Div => Some(radicand(arena, b).unwrap_or(b)),
        Op::Pow if b.as_constant()? < 0.0 => Some(a),
        _ => None,
    }
}

pub(super) fn radicand(arena: &Arena, term: Term) -> Option<Term> {
    let [base, exponent, _] = arena.args_of(term, Op::Pow)?;
    (term.factor == 1.0 && exponent.as_constant() == Some(0.5)).then_some(base)
}

fn reciprocal(arena: &mut Arena, term: Term) -> Term {
    arena.intern(Op::Div, [Term::ONE, term])
}

fn square_root(arena: &mut Arena, term: Term) -> Term {
    arena.intern(Op::Pow, [term, Term::constant(0.5)])
}

fn power(arena: &mut Arena, base: Term, exponent: f64) -> Term {
    let size = exponent.abs();
    // The exponent as a multiple of 1, 1/2 or 1/4.
    let roots = (0..3).find(|&roots| is_whole(size * f64::from(1 << roots)));
    let Some(roots) = roots.filter(|_| size <= MAX_MULTIPLIED_EXPONENT) else {
        return arena.intern(Op::Pow, [base, Term::constant(exponent)]);
    };
    let root = (0..roots).fold(base, |term, _| square_root(arena, term));
    let count = (size * f64::from(1 << roots)) as u32;
    if exponent < 0.0 {
        let reciprocal = reciprocal(arena, root);
        return whole_power(arena, reciprocal, count);
    }
    let whole = whole_power(arena, base, count >> roots);
    let fraction = whole_power(arena, root, count % (1 << roots));
    product(arena, whole, fraction)
}

fn whole_power(arena: &mut Arena, base: Term, exponent: u32) -> Term {
    if exponent == 0 {
        return Term::ONE;
    }
    let half = whole_power(arena, base, exponent / 2);
    let even = product(arena, half, half);
    if exponent % 2 == 1 { product(arena, even, base) } else { even }
}

/// Unlike `Arena::mul`, it does not turn `x*x` back into a power.
fn product(arena: &mut Arena, a: Term, b: Term) -> Term {
    match (a.as_constant(), b.as_constant()) {
        (Some(1.0), _) => b,
        (_, Some(1.0)) => a,
        _ => arena.intern(Op::Mul, [a, b]),
    }
}
