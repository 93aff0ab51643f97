//! Disjoint sets, by union and find.

/// Each set is named by its least member.
#[derive(Default)]
pub(super) struct Sets(Vec<u32>);

impl Sets {
    pub(super) fn singles(count: usize) -> Self {
        let mut sets = Self::default();
        sets.reset(count);
        sets
    }

    /// Each member's parent must be no greater than itself.
    pub(super) fn of_parents(parents: Vec<u32>) -> Self {
        Self(parents)
    }

    /// The name of each member's set.
    pub(super) fn into_roots(mut self) -> Vec<u32> {
        (0..self.0.len()).for_each(|member| self.0[member] = self.0[self.0[member] as usize]);
        self.0
    }

    pub(super) fn reset(&mut self, count: usize) {
        self.0.clear();
        self.0.extend(0..count as u32);
    }

    #[inline]
    pub(super) fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    #[inline]
    pub(super) fn join(&mut self, a: usize, b: usize) -> usize {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b) as u32;
        a.min(b)
    }
}
