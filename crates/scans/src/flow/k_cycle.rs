//! Notay's K-cycle on the coarse networks: two steps of conjugate gradients a level.

use std::sync::atomic::{AtomicU32, Ordering};

use super::elimination::Elimination;
use super::pieces::{Coarse, Graph, Slab};
use super::wavefront::Wavefront;

/// Piecewise constant corrections are too stiff, and so too small.
const OVERCORRECTION: f32 = 1.3;
/// The work allowed on a level, as a share of that allowed on the level above.
const WORK_RATIO: f64 = 0.8;
const MOST_ELIMINATED: usize = 150;
/// A direction is as good as parallel to the last if less than this share of its curvature is new.
const PARALLEL: f64 = 1e-4;

/// A number for each node, which threads read across planes. The wavefront orders all accesses to
/// one node, so they need no ordering of their own, and are plain loads and stores.
pub(super) struct Shared(Vec<AtomicU32>);

impl Shared {
    fn zeros(len: usize) -> Self {
        Self((0..len).map(|_| AtomicU32::new(0)).collect())
    }

    #[inline(always)]
    pub fn view(&self) -> Nodes<'_> {
        Nodes(&self.0)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Nodes<'a>(&'a [AtomicU32]);

impl Nodes<'_> {
    #[inline(always)]
    pub fn get(self, node: usize) -> f32 {
        f32::from_bits(self.0[node].load(Ordering::Relaxed))
    }

    #[inline(always)]
    fn set(self, node: usize, value: f32) {
        self.0[node].store(value.to_bits(), Ordering::Relaxed);
    }

    /// Ground takes nothing.
    #[inline(always)]
    pub fn add(self, node: usize, term: f32) {
        if node > 0 {
            self.set(node, self.get(node) + term);
        }
    }
}

pub(super) struct Level {
    pub graph: Coarse,
    front: Wavefront,
    pub load: Shared,
    pub answer: Shared,
    inverse_diagonal: Shared,
    method: Method,
}

enum Method {
    OneCycle,
    /// With room for the first direction and its product.
    TwoSteps([Shared; 2]),
    Eliminated(Elimination),
}

impl Level {
    pub fn hierarchy(finest: &impl Graph) -> Vec<Self> {
        let mut levels = vec![Self::of(Coarse::below(finest))];
        while let Some(last) = levels.last().filter(|last| last.graph.len() > MOST_ELIMINATED) {
            levels.push(Self::of(Coarse::below(&last.graph)));
        }
        // A level is visited twice as often as the one above, if the work a level still shrinks.
        let (mut visits, mut allowed) = (1.0, 2.0 * levels[0].graph.len() as f64);
        for level in &mut levels {
            let len = level.graph.len();
            if len <= MOST_ELIMINATED {
                level.method = Method::Eliminated(Elimination::of(&level.graph));
            } else if 2.0 * visits * len as f64 <= allowed {
                level.method = Method::TwoSteps([(); 2].map(|()| Shared::zeros(len)));
                visits *= 2.0;
            }
            allowed *= WORK_RATIO;
        }
        levels
    }

    fn of(graph: Coarse) -> Self {
        let (len, lattice) = (graph.len(), graph.lattice());
        let front = Wavefront::new(lattice.dims[0], lattice.wraps[0], len);
        let [load, answer, inverse_diagonal] = [(); 3].map(|()| Shared::zeros(len));
        front.pass(1, &|_, plane| {
            let inverse = inverse_diagonal.view();
            graph.links(plane, |node, _, _, weight| inverse.add(node, weight));
            for node in graph.first(plane)..graph.first(plane + 1) {
                let diagonal = inverse.get(node);
                inverse.set(node, if diagonal > 0.0 { 1.0 / diagonal } else { 0.0 });
            }
        });
        Self { graph, front, load, answer, inverse_diagonal, method: Method::OneCycle }
    }

    /// Prepares for the residuals of the planes above that make up a slab.
    pub fn clear_load(&self, slab: usize) {
        let [first, _, end] = self.graph.slabs[slab].bounds;
        (first..end).for_each(|node| self.load.view().set(node, 0.0));
    }

    /// Visits the nodes between two of a slab's bounds, with their products. Those are made from
    /// differences, so that a large mean cancels in single precision too.
    #[inline(always)]
    fn products(&self, slab: &Slab, part: [usize; 2], x: Nodes, mut visit: impl FnMut(usize, f32)) {
        let [first, end] = part.map(|bound| slab.bounds[bound]);
        let mut spills = &slab.spills[slab.spills.partition_point(|s| (s.node as usize) < first)..];
        for (node, row) in (first..).zip(&self.graph.rows[first..end]) {
            let own = x.get(node);
            let flux = |side: usize| row.weight[side] * (own - x.get(row.to[side] as usize));
            let mut product = (flux(0) + flux(3)) + (flux(1) + flux(4)) + (flux(2) + flux(5));
            while let [spill, rest @ ..] = spills
                && spill.node as usize == node
            {
                product += spill.weight * (own - x.get(spill.to as usize));
                spills = rest;
            }
            visit(node, product);
        }
    }

    fn relax(&self, slab: &Slab, colour: usize, x: Nodes) {
        let (load, inverse) = (self.load.view(), self.inverse_diagonal.view());
        self.products(slab, [colour, colour + 1], x, |node, product| {
            x.set(node, x.get(node) + inverse.get(node) * (load.get(node) - product));
        });
    }

    /// One cycle from zero. `before` and `after` run on each plane, first and last of all.
    fn cycle(
        &self,
        lower: &[Self],
        x: Nodes,
        before: &(dyn Fn(&Slab) + Sync),
        after: &(dyn Fn(&Slab) -> [f64; 3] + Sync),
    ) -> [f64; 3] {
        let (next, lattice) = (&lower[0], self.graph.lattice());
        let (load, inverse) = (self.load.view(), self.inverse_diagonal.view());
        let (owners, coarse_load) = (&next.graph.owners[..], next.load.view());
        self.front.pass(3, &|stage, plane| {
            let slab = &self.graph.slabs[plane];
            let [red, black, end] = slab.bounds;
            match stage {
                0 => {
                    before(slab);
                    (red..black).for_each(|node| x.set(node, inverse.get(node) * load.get(node)));
                    (black..end).for_each(|node| x.set(node, 0.0));
                    if lattice.slab(lattice.block(0, plane)).start == plane {
                        next.clear_load(lattice.block(0, plane));
                    }
                }
                1 => self.relax(slab, 1, x),
                // The black have no residual, unless they are linked to each other.
                _ => {
                    self.products(slab, [0, 1 + usize::from(slab.is_mixed)], x, |node, product| {
                        coarse_load.add(owners[node] as usize, load.get(node) - product);
                    })
                }
            }
        });
        solve(lower);
        self.front.sum(4, |stage, plane| {
            let (slab, coarse) = (&self.graph.slabs[plane], next.answer.view());
            match stage {
                0 => (slab.bounds[0]..slab.bounds[2]).for_each(|node| {
                    x.add(node, OVERCORRECTION * coarse.get(owners[node] as usize));
                }),
                1 | 2 => self.relax(slab, stage % 2, x),
                _ => return after(slab),
            }
            [0.0; 3]
        })
    }

    fn two_steps(&self, lower: &[Self], first: Nodes, of_first: Nodes) {
        let (load, second) = (self.load.view(), self.answer.view());
        // A direction's curvature, its slope, and its coupling with the first.
        let sums = |slab: &Slab, direction: Nodes, is_first: bool| {
            let mut sums = [0.0; 3];
            let mut add = |node, product| {
                if is_first {
                    of_first.set(node, product);
                }
                let terms = [product, load.get(node), of_first.get(node)];
                (0..3).for_each(|k| sums[k] += f64::from(direction.get(node) * terms[k]));
            };
            // The red were relaxed last, so their products are their loads unless they are linked.
            let known = usize::from(!slab.is_mixed);
            (slab.bounds[0]..slab.bounds[known]).for_each(|node| add(node, load.get(node)));
            self.products(slab, [known, 2], direction, add);
            sums
        };
        let ratio = |a: f64, b: f64| if b > 0.0 { a / b } else { 0.0 };
        let [curvature, slope, _] = self.cycle(lower, first, &|_| (), &|s| sums(s, first, true));
        let step = ratio(slope, curvature);
        let update = |slab: &Slab| {
            let nodes = slab.bounds[0]..slab.bounds[2];
            nodes.for_each(|node| load.add(node, -(step as f32) * of_first.get(node)));
        };
        let [own, slope, coupling] =
            self.cycle(lower, second, &update, &|s| sums(s, second, false));
        let shared = ratio(coupling, curvature);
        let next_step = ratio(slope, (own - coupling * shared).max(PARALLEL * own));
        let steps = [(step - next_step * shared) as f32, next_step as f32];
        self.front.pass(1, &|_, plane| {
            for node in self.graph.first(plane)..self.graph.first(plane + 1) {
                second.set(node, steps[0] * first.get(node) + steps[1] * second.get(node));
            }
        });
    }
}

/// Approximates the answer on the first of the levels, and spoils its load.
pub(super) fn solve(levels: &[Level]) {
    let (level, lower) = (&levels[0], &levels[1..]);
    let (load, answer) = (level.load.view(), level.answer.view());
    match &level.method {
        Method::OneCycle => _ = level.cycle(lower, answer, &|_| (), &|_| [0.0; 3]),
        Method::TwoSteps([first, product]) => level.two_steps(lower, first.view(), product.view()),
        Method::Eliminated(factor) => {
            let mut values = Vec::from_iter((0..level.graph.len()).map(|n| f64::from(load.get(n))));
            factor.solve(&mut values);
            values.iter().enumerate().for_each(|(node, &value)| answer.set(node, value as f32));
        }
    }
}
