//! The K-cycle of Notay and Vassilevski on graphs of pieces.

use super::sweeps::Colour;
use super::{Hierarchy, Level};
use crate::krylov::{Krylov, Norms, Proposal, Search};
use crate::policy::PARALLEL_IN_SINGLES;

/// The vectors of one level, for as long as a solve lasts.
pub(crate) struct Vectors<'a> {
    /// The right side, which a solve uses up.
    pub(crate) load: &'a mut [f32],
    pub(crate) answer: &'a mut [f32],
    spare: &'a mut [f32],
    /// On a level that is visited twice: a cycle's proposal, and `H` times the first one.
    proposal: &'a mut [f32],
    image: &'a mut [f32],
    /// The cycles that have run.
    visits: u64,
}

impl Hierarchy {
    /// The lengths of each level's vectors.
    fn lengths(&self) -> impl Iterator<Item = [usize; 5]> {
        let doubled = self.levels.iter().map(|level| usize::from(level.is_doubled)).chain([0]);
        let lens = (0..=self.levels.len()).map(|depth| self.graph(depth).len());
        lens.zip(doubled).map(|(len, more)| [len, len, len, more * len, more * len])
    }

    /// The values that [`Self::vectors`] takes.
    pub(crate) fn room(&self) -> usize {
        self.lengths().flatten().sum()
    }

    /// The room must be zeros.
    pub(crate) fn vectors<'a>(&self, mut room: &'a mut [f32]) -> Vec<Vectors<'a>> {
        let level = |lengths: [usize; 5]| {
            let [load, answer, spare, proposal, image] =
                lengths.map(|len| room.split_off_mut(..len).expect("room for all vectors"));
            Vectors { load, answer, spare, proposal, image, visits: 0 }
        };
        self.lengths().map(level).collect()
    }

    /// The cycles that ran on each of the levels that have [sizes](Self::sizes).
    pub(crate) fn visits(&self, vectors: Vec<Vectors<'_>>) -> impl Iterator<Item = u64> {
        self.distinct().map(move |depth| vectors[depth].visits)
    }

    /// Approximates the answer to the load of the first of `vectors`, which are the lowest levels'.
    pub(crate) fn solve(&self, vectors: &mut [Vectors<'_>]) {
        let depth = self.levels.len() + 1 - vectors.len();
        let (own, below) = vectors.split_first_mut().expect("a level");
        match self.levels.get(depth) {
            None => {
                own.visits += 1;
                self.elimination.solve(own.load, own.answer);
            }
            Some(Level { graph, parents: None, .. }) => {
                let border = graph.border.as_ref().expect("ranks to gather from");
                border.join(own.load, below[0].load);
                self.solve(below);
                border.take(below[0].answer, own.answer);
            }
            Some(level) if level.is_doubled => {
                let mut visit = Visit { hierarchy: self, level, own, below, first_length: None };
                if !Krylov::take_two_steps(&mut visit) {
                    visit.own.answer.fill(0.0);
                }
            }
            Some(level) => {
                own.visits += 1;
                self.cycle(level, (own.load, own.answer, own.spare), below);
            }
        }
    }

    /// One symmetric cycle from zero.
    fn cycle(
        &self,
        Level { graph, parents, .. }: &Level,
        (load, x, spare): (&[f32], &mut [f32], &mut [f32]),
        below: &mut [Vectors],
    ) {
        let coarse = self.graph(self.levels.len() + 1 - below.len());
        let parents = parents.as_ref().expect("a level that is coarsened");
        graph.begin(load, spare);
        graph.fetch(spare);
        graph.relax(Colour::Black, (load, spare), x);
        graph.fetch(x);
        graph.restrict((load, x), (parents, coarse), below[0].load);
        self.solve(below);
        graph.prolong(parents, below[0].answer, x);
        graph.fetch(x);
        graph.relax(Colour::Black, (load, x), spare);
        graph.fetch(spare);
        graph.relax(Colour::Red, (load, spare), x);
    }
}

/// Two steps of conjugate gradients. So few need no vector for the direction: after the first, the
/// answer is a multiple of it.
struct Visit<'a, 'v> {
    hierarchy: &'a Hierarchy,
    level: &'a Level,
    own: &'a mut Vectors<'v>,
    below: &'a mut [Vectors<'v>],
    first_length: Option<f64>,
}

impl Search for Visit<'_, '_> {
    const PARALLEL: Option<f64> = Some(PARALLEL_IN_SINGLES);

    fn propose(&mut self, has_direction: bool) -> Proposal {
        let Vectors { load, spare, proposal, image, visits, .. } = self.own;
        *visits += 1;
        self.hierarchy.cycle(self.level, (load, proposal, spare), self.below);
        self.level.graph.fetch(proposal);
        let [curvature, work, overlap] =
            self.level.graph.products((load, proposal), (image, has_direction));
        Proposal { slope: -work, curvature, overlap, ..Proposal::default() }
    }

    fn advance(&mut self, keep: f64, length: f64) -> Norms {
        let (graph, Vectors { load, answer, proposal, image, .. }) =
            (&self.level.graph, &mut *self.own);
        let kept = self.first_length.map_or(0.0, |first| 1.0 + length * keep / first);
        graph.combine((kept, answer), (length, proposal));
        if self.first_length.replace(length).is_none() {
            graph.combine((1.0, load), (-length, image));
        }
        Norms::default()
    }
}
