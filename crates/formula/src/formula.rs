//! Expressions that outlive their graph.

use crate::expr::{Expr, Graph};
use crate::node::{Node, Term};

/// An owned copy of an expression, which can be stored and sent between threads.
///
/// ```
/// use rmtr_formula::{Formula, Graph};
///
/// let square = {
///     let graph = Graph::new();
///     Formula::from(graph.variable(0).powi(2))
/// };
/// let graph = Graph::new();
/// assert_eq!(square.substitute(&graph, |_| 3.0.into()).as_constant(), Some(9.0));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    nodes: Vec<Node>,
    root: Term,
}

impl From<Expr<'_>> for Formula {
    fn from(expr: Expr<'_>) -> Self {
        expr.inspect(|arena, root| {
            let kept = arena.reachable(&[root]);
            let renumber = |term: Term| Term {
                node: term.node.map(|id| kept.partition_point(|&earlier| earlier < id)),
                ..term
            };
            let copy = |&id: &usize| {
                let Node { op, args } = arena.nodes()[id];
                Node { op, args: args.map(renumber) }
            };
            Self { nodes: kept.iter().map(copy).collect(), root: renumber(root) }
        })
    }
}

impl Formula {
    /// The variables that it uses, in ascending order.
    pub fn variables(&self) -> Vec<usize> {
        let mut variables: Vec<_> = self.nodes.iter().filter_map(|n| n.as_variable()).collect();
        variables.sort_unstable();
        variables
    }

    /// Rebuilds and simplifies it in `graph`. `replace` is called once for each variable.
    pub fn substitute<'g>(
        &self,
        graph: &'g Graph,
        mut replace: impl FnMut(usize) -> Expr<'g>,
    ) -> Expr<'g> {
        let mut images = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            images.push(match node.as_variable() {
                Some(index) => graph.adopt(replace(index)),
                None => graph.edit(|arena| {
                    let args = node.args.map(|arg| arena.image(arg, &images));
                    arena.apply(node.op, args)
                }),
            });
        }
        graph.expr(graph.edit(|arena| arena.image(self.root, &images)))
    }
}
