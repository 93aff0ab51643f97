//! The messages between processes.

use std::fmt;
use std::sync::Arc;

/// All that processes must do together. Every method that moves values is collective.
pub trait Link: Send + Sync {
    /// This process, from zero.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn ranks(&self) -> usize;
    /// Sends to one rank while it receives from another.
    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>);
    /// Joins one run from each rank, all of one length, in the order of the ranks.
    fn gather(&self, mine: &[f64]) -> Vec<f64>;
    /// Replaces each value by its sum over the ranks.
    fn sum(&self, values: &mut [f64]);

    /// Where the share of a rank begins, among so many planes.
    fn first_plane(&self, rank: usize, planes: usize) -> usize {
        rank * planes / self.ranks()
    }
}

impl dyn Link {
    /// The ranks below and above this one.
    pub fn neighbours(&self, periodic: bool) -> [Option<usize>; 2] {
        let (rank, ranks) = (self.rank(), self.ranks());
        [
            (periodic || rank > 0).then_some((rank + ranks - 1) % ranks),
            (periodic || rank + 1 < ranks).then_some((rank + 1) % ranks),
        ]
    }

    /// Sends a run to the rank below and one to the rank above, and receives theirs.
    pub fn exchange(&self, periodic: bool, [down, up]: [&[f64]; 2], [low, high]: [&mut [f64]; 2]) {
        let [below, above] = self.neighbours(periodic);
        self.shift(above.zip(Some(up)), below.zip(Some(low)));
        self.shift(below.zip(Some(down)), above.zip(Some(high)));
    }
}

/// Half as many ranks, each of which is two neighbours of a wider link, or three at its end.
///
/// The members of a pair hold the same values and do the same work. So none waits for a result from
/// the other, and a level that shrinks can move onto ever fewer and thicker slabs.
pub struct Paired(Arc<dyn Link>);

impl Paired {
    /// The link must have at least two ranks.
    pub fn new(link: &Arc<dyn Link>) -> Arc<Self> {
        Arc::new(Self(link.clone()))
    }

    /// This process's place in its pair.
    pub fn member(&self) -> usize {
        self.0.rank() - 2 * self.rank()
    }

    /// Two or three.
    pub fn members(&self) -> usize {
        if self.rank() + 1 == self.ranks() { self.0.ranks() - 2 * self.rank() } else { 2 }
    }

    /// Replaces each value by its sum over the members.
    pub fn pool(&self, values: &mut [f64]) {
        let (first, member) = (2 * self.rank(), self.member());
        let mut theirs = vec![0.0; if member < 2 { values.len() } else { 0 }];
        let add = |values: &mut [f64], theirs: &[f64]| {
            values.iter_mut().zip(theirs).for_each(|(sum, term)| *sum += term);
        };
        if member == 2 {
            self.0.shift(Some((first + 1, values)), None);
        } else {
            if (member, self.members()) == (1, 3) {
                self.0.shift(None, Some((first + 2, &mut theirs)));
                add(values, &theirs);
            }
            let partner = first + 1 - member;
            self.0.shift(Some((partner, values)), Some((partner, &mut theirs)));
            add(values, &theirs);
        }
        self.copy_to_third(values);
    }

    /// The message of each member.
    pub fn collect(&self, mine: &[f64]) -> Vec<Vec<f64>> {
        let mut lens = vec![0.0; self.members()];
        lens[self.member()] = mine.len() as f64;
        self.pool(&mut lens);
        let message = |(member, len): (usize, f64)| {
            let mut message =
                if member == self.member() { mine.to_vec() } else { vec![0.0; len as usize] };
            self.pool(&mut message);
            message
        };
        lens.into_iter().enumerate().map(message).collect()
    }

    fn copy_to_third(&self, values: &mut [f64]) {
        match (self.member(), self.members()) {
            (1, 3) => self.0.shift(Some((self.0.rank() + 1, values)), None),
            (2, _) => self.0.shift(None, Some((self.0.rank() - 1, values))),
            _ => {}
        }
    }
}

impl Link for Paired {
    fn rank(&self) -> usize {
        (self.0.rank() / 2).min(self.ranks() - 1)
    }

    fn ranks(&self) -> usize {
        self.0.ranks() / 2
    }

    fn shift(&self, send: Option<(usize, &[f64])>, mut receive: Option<(usize, &mut [f64])>) {
        let member = self.member();
        if member < 2 {
            self.0.shift(
                send.map(|(to, values)| (2 * to + member, values)),
                receive.as_mut().map(|(from, values)| (2 * *from + member, &mut **values)),
            );
        }
        receive.into_iter().for_each(|(_, values)| self.copy_to_third(values));
    }

    fn gather(&self, mine: &[f64]) -> Vec<f64> {
        let all = self.0.gather(mine);
        (0..self.ranks())
            .flat_map(|rank| &all[2 * rank * mine.len()..][..mine.len()])
            .copied()
            .collect()
    }

    fn sum(&self, values: &mut [f64]) {
        if self.member() > 0 {
            values.fill(0.0);
        }
        self.0.sum(values);
    }

    fn first_plane(&self, rank: usize, planes: usize) -> usize {
        if rank == self.ranks() { planes } else { self.0.first_plane(2 * rank, planes) }
    }
}

impl fmt::Debug for Paired {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paired").field("ranks", &self.ranks()).finish_non_exhaustive()
    }
}
