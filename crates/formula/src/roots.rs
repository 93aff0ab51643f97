//! Finds the roots of quadratic forms in an expression, as in total variation's `√(|∇u|² + ε²)`.

use crate::expr::Expr;
use crate::node::{Node, Op, Term};

/// A pivot that is less than this share of its diagonal entry is the rounding of a zero.
const LEAST_PIVOT: f64 = 1e-12;

/// A power `qᵖ` with `0 < p < 1`, where `q = Σ mᵢ² + c` and each `mᵢ` is affine in the unknowns.
#[derive(Clone, Debug)]
pub struct Root<'g> {
    /// `q`.
    pub radicand: Expr<'g>,
    /// `p`.
    pub power: f64,
    /// The derivative of the whole expression with respect to `qᵖ`.
    pub weight: Expr<'g>,
    /// The `mᵢ`.
    pub components: Vec<Expr<'g>>,
}

impl<'g> Expr<'g> {
    /// Its roots of convex quadratics in the unknowns.
    #[doc(hidden)]
    pub fn roots(self, is_unknown: impl Fn(usize) -> bool) -> Vec<Root<'g>> {
        let Some(graph) = self.graph else { return Vec::new() };
        let powers: Vec<_> = self.inspect(|arena, function| {
            let root = |id| match arena.nodes()[id] {
                Node { op: Op::Pow, args: [base, power, _] } => {
                    power.as_constant().filter(|&p| 0.0 < p && p < 1.0).map(|p| (id, base, p))
                }
                _ => None,
            };
            arena.reachable(&[function]).into_iter().filter_map(root).collect()
        });
        let convex = |(id, base, power): (_, Term, _)| {
            let radicand = graph.expr(base);
            let components = complete_squares(radicand, &is_unknown)?;
            Some((id, Root { radicand, power, weight: 0.0.into(), components }))
        };
        let (ids, roots): (Vec<_>, Vec<_>) = powers.into_iter().filter_map(convex).unzip();
        let weights = graph.edit(|arena| arena.derivatives_at(self.term, &ids));
        let weighted = |(root, weight)| Root { weight: graph.expr(weight), ..root };
        roots.into_iter().zip(weights).map(weighted).collect()
    }
}

/// Cholesky's elimination on the Hessian, with the gradient carried along. `None` unless the
/// expression is a quadratic that may be convex.
fn complete_squares<'g>(
    quadratic: Expr<'g>,
    is_unknown: &impl Fn(usize) -> bool,
) -> Option<Vec<Expr<'g>>> {
    let unknowns = Vec::from_iter(quadratic.variables().into_iter().filter(|&v| is_unknown(v)));
    let mut slopes = Vec::from_iter(unknowns.iter().map(|&v| 0.5 * quadratic.derivative(v)));
    let row = |slope: &Expr<'g>| Vec::from_iter(unknowns.iter().map(|&v| slope.derivative(v)));
    let mut matrix = Vec::from_iter(slopes.iter().map(row));
    let varies = |entry: &Expr| entry.variables().into_iter().any(is_unknown);
    if matrix.iter().flatten().any(varies) || !quadratic.is_smooth_in(is_unknown) {
        return None;
    }
    let diagonal = Vec::from_iter((0..unknowns.len()).map(|k| matrix[k][k]));
    let mut components = Vec::new();
    for k in 0..unknowns.len() {
        let (pivot, least) = (matrix[k][k], LEAST_PIVOT * diagonal[k].abs());
        if (pivot + least).as_constant().is_some_and(|pivot| pivot < 0.0) {
            return None;
        }
        let scale = pivot.gt(least).select(1.0 / pivot.sqrt(), 0.0);
        if scale.as_constant() == Some(0.0) {
            continue;
        }
        let (component, row) =
            (scale * slopes[k], Vec::from_iter(matrix[k].iter().map(|&e| scale * e)));
        for a in (k + 1..unknowns.len()).filter(|&a| row[a].as_constant() != Some(0.0)) {
            slopes[a] -= row[a] * component;
            (k + 1..unknowns.len()).for_each(|b| matrix[a][b] -= row[a] * row[b]);
        }
        components.push(component);
    }
    (!components.is_empty()).then_some(components)
}

#[cfg(test)]
mod tests {
    use crate::{Expr, Formula, Graph};

    fn at(expression: Expr, point: [f64; 3]) -> f64 {
        let graph = Graph::new();
        Formula::from(expression).substitute(&graph, |v| point[v].into()).as_constant().unwrap()
    }

    #[test]
    fn the_components_are_the_squares_of_the_radicand() {
        let graph = Graph::new();
        let [a, b, known] = [0, 1, 2].map(|index| graph.variable(index));
        let sums = [
            (a * a + b * b, 2),
            (known * (2.0 * a * a + a * b + b * b), 2),
            ((a + 3.0 * b - known).powi(2), 1),
            ((known * a + b).powi(2), 2),
        ];
        for (squares, count) in sums {
            let roots = (known * (squares + 0.25).sqrt() + a).roots(|v| v < 2);
            assert_eq!((roots.len(), roots[0].components.len()), (1, count));
            for point in [[0.3, -1.1, 0.7], [2.0, 0.5, 0.0]] {
                let sum: f64 = roots[0].components.iter().map(|&m| at(m, point).powi(2)).sum();
                assert!((sum - at(squares, point)).abs() < 1e-12);
                assert_eq!(at(roots[0].weight, point), point[2]);
            }
        }
    }

    #[test]
    fn a_root_weighs_what_all_its_uses_add_up_to() {
        let graph = Graph::new();
        let [a, b, known] = [0, 1, 2].map(|index| graph.variable(index));
        let [r, s] = [a, b].map(|unknown| (unknown * unknown + 9.0).sqrt());
        let density = known.gt(0.0).select(r * s + 3.0 * (r / known).ln(), -2.0 * s);
        let roots = density.roots(|v| v < 2);
        // There r is 5 and s is 3.
        for (known, expected) in [(2.0, [3.0 + 3.0 / 5.0, 5.0]), (0.0, [0.0, -2.0])] {
            for (root, expected) in roots.iter().zip(expected) {
                assert!((at(root.weight, [4.0, 0.0, known]) - expected).abs() < 1e-12);
            }
        }
        assert_eq!(roots.len(), 2);
    }

    #[test]
    fn other_radicands_are_passed_over() {
        let graph = Graph::new();
        let [a, known] = [0, 1].map(|index| graph.variable(index));
        for radicand in [1.0 - a * a, a, a.powi(4) + 1.0, known * known, a.max(0.0).powi(2)] {
            assert!(radicand.sqrt().roots(|v| v == 0).is_empty());
        }
    }
}
