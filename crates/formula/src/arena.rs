//! Stores each distinct node once, and walks graphs without recursion.

use crate::node::{Id, Node, Op, Term, is_whole};
use std::collections::HashMap;

#[derive(Debug, Default)]
pub(crate) struct Arena {
    nodes: Vec<Node>,
    never_negative: Vec<bool>,
    ids: HashMap<Node, Id>,
}

impl Arena {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The node under a term's factor, if it performs `op`.
    pub fn args_of(&self, term: Term, op: Op) -> Option<[Term; 3]> {
        let node = self.nodes[term.node?];
        (node.op == op).then_some(node.args)
    }

    /// Stores a node as it is, without simplifying it.
    pub fn intern<const N: usize>(&mut self, op: Op, args: [Term; N]) -> Term {
        let node = Node::new(op, args);
        let id = *self.ids.entry(node).or_insert(self.nodes.len());
        if id == self.nodes.len() {
            self.never_negative.push(self.keeps_sign(node));
            self.nodes.push(node);
        }
        Term::of(id)
    }

    pub fn is_never_negative(&self, term: Term) -> bool {
        term.factor >= 0.0 && term.node.is_none_or(|id| self.never_negative[id])
    }

    fn keeps_sign(&self, Node { op, args }: Node) -> bool {
        let [a, b, c] = args.map(|arg| self.is_never_negative(arg));
        match op {
            Op::Exp | Op::Cosh | Op::Abs => true,
            Op::Add | Op::Mul | Op::Div | Op::Min => a && b,
            Op::Max => a || b,
            Op::Pow => a || args[1].as_constant().is_some_and(|p| is_whole(p / 2.0)),
            Op::Select => b && c,
            _ => op.is_comparison(),
        }
    }

    /// The nodes that the roots depend on, arguments first.
    pub fn reachable(&self, roots: &[Term]) -> Vec<Id> {
        let mut reached = vec![false; self.nodes.len()];
        roots.iter().filter_map(|root| root.node).for_each(|id| reached[id] = true);
        for id in (0..reached.len()).rev() {
            if reached[id] {
                self.nodes[id].children().for_each(|child| reached[child] = true);
            }
        }
        (0..reached.len()).filter(|&id| reached[id]).collect()
    }

    /// Rebuilds the roots from the leaves up. `rule` gets each node's old id, and the node with
    /// its arguments already rebuilt.
    pub fn rewrite(
        &mut self,
        roots: &[Term],
        mut rule: impl FnMut(&mut Self, Id, Node) -> Term,
    ) -> Vec<Term> {
        let mut images = vec![Term::ZERO; self.nodes.len()];
        for id in self.reachable(roots) {
            let Node { op, args } = self.nodes[id];
            let args = args.map(|arg| self.image(arg, &images));
            images[id] = rule(self, id, Node { op, args });
        }
        roots.iter().map(|&root| self.image(root, &images)).collect()
    }

    /// The term with its node replaced by that node's entry in `images`.
    pub fn image(&mut self, term: Term, images: &[Term]) -> Term {
        term.node.map_or(term, |id| self.scale(term.factor, images[id]))
    }
}
