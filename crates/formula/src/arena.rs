//! Stores each distinct node once, and walks graphs without recursion.

use crate::node::{Id, Node, Op, Term, is_whole};
use std::collections::{BinaryHeap, HashMap};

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
        self.reachable_within(roots, |_| true)
    }

    /// The same through the chosen nodes alone. Its cost does not depend on the rest of the arena,
    /// which grows with every derivative.
    pub fn reachable_within(&self, roots: &[Term], is_chosen: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut pending = BinaryHeap::from_iter(roots.iter().filter_map(|root| root.node));
        let mut reached = Vec::new();
        // A node's users come after it, so all its repeats are pending when it is the greatest.
        while let Some(id) = pending.pop() {
            if reached.last() != Some(&id) && is_chosen(id) {
                reached.push(id);
                pending.extend(self.nodes[id].children());
            }
        }
        reached.reverse();
        reached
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

    /// Rebuilds a term of another arena here. `copies` has the nodes that are here already.
    pub fn copy(&mut self, from: &Self, root: Term, copies: &mut HashMap<Id, Term>) -> Term {
        let image = |arena: &mut Self, term: Term, copies: &HashMap<Id, Term>| {
            term.node.map_or(term, |id| arena.scale(term.factor, copies[&id]))
        };
        for id in from.reachable_within(&[root], |id| !copies.contains_key(&id)) {
            let Node { op, args } = from.nodes[id];
            let args = args.map(|arg| image(self, arg, copies));
            copies.insert(id, self.apply(op, args));
        }
        image(self, root, copies)
    }

    /// The term with its node replaced by that node's entry in `images`.
    pub fn image(&mut self, term: Term, images: &[Term]) -> Term {
        term.node.map_or(term, |id| self.scale(term.factor, images[id]))
    }
}
