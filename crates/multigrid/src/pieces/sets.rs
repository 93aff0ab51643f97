//! Joins nodes into pieces along their strong links.

use crate::policy::STRONG_LINK;

/// A piece in the making, as a node of a union-find forest.
#[derive(Clone, Copy, Default)]
pub(crate) struct Set {
    pub(crate) parent: u32,
    /// The strongest link that any member has, to anywhere.
    pub(crate) strongest: f32,
    /// Whether it has more than one member.
    pub(crate) is_joined: bool,
}

impl Set {
    pub(crate) fn single(node: usize, strongest: f32) -> Self {
        Self { parent: node as u32, strongest, is_joined: false }
    }
}

#[inline]
pub(crate) fn root(sets: &[Set], mut node: usize) -> usize {
    while sets[node].parent as usize != node {
        node = sets[node].parent as usize;
    }
    node
}

/// Joins the sets of two nodes if their link is strong for either, and says whether they are one.
/// So soft matter follows stiff, but never ties two stiff pieces together.
#[inline]
pub(crate) fn join_if_strong(sets: &mut [Set], ends: [usize; 2], weight: f32) -> bool {
    let [a, b] = ends.map(|end| root(sets, end));
    let (kept, other) = (a.min(b), a.max(b));
    let (first, second) = (sets[kept].strongest, sets[other].strongest);
    let joins = kept != other && weight >= STRONG_LINK * first.min(second);
    if joins {
        sets[kept] = Set { parent: kept as u32, strongest: first.max(second), is_joined: true };
        sets[other].parent = kept as u32;
    }
    joins || kept == other
}
