//! How the nodes of one level lie in memory, and how work on them is shared out.
//!
//! Every level has three inner axes: planes, rows in a plane, and nodes in a row. A 2D level has
//! one row in each plane, and a 1D level one plane, so that one code serves all dimensions.

use crate::link::{Link, Paired};
use crate::schedule::charge;
use crate::slab::Slab;
use crate::tally::Tally;
use crate::work_sharing::run_all;
use crate::{Axis, Grid};

use rmtr_simd::LineShape;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Below this many nodes in a plain pass, waking another thread costs more than it saves.
const NODES_PER_THREAD: usize = 6_000;

/// An axis with fewer nodes makes poor lines, which are padded, and too few planes to share.
const SHORT_AXIS: usize = 48;

/// The nodes of one level of a multigrid hierarchy. It is cheap to clone.
#[derive(Clone)]
pub struct Level(Arc<Layout>);

#[derive(Clone)]
struct Layout {
    nodes: Vec<usize>,
    /// The inner axis of x, y and z.
    axes: &'static [usize],
    dims: [usize; 3],
    periodic: [bool; 3],
    /// The length of the last interval of each axis, where the others are 1.
    last_interval: [f64; 3],
    reach: usize,
    line: LineShape,
    slab: Option<Slab>,
}

impl Level {
    /// The finest level on a grid.
    pub fn new(grid: &Grid) -> Self {
        Self::with_reach(grid, 2, None)
    }

    /// The nodes on each axis.
    pub fn nodes(&self) -> &[usize] {
        &self.0.nodes
    }
}

#[doc(hidden)]
impl Level {
    /// A level for stencils that join nodes up to `reach` apart, split over `link` if it can be.
    pub fn with_reach(grid: &Grid, reach: usize, link: Option<&Arc<dyn Link>>) -> Self {
        Self::arranged(grid, reach, link, [&[2][..], &[0, 2], &[0, 1, 2]][grid.dimension() - 1])
    }

    /// The same, but an axis that is short on the `finest` grid becomes the rows of each plane, the
    /// one place where that costs nothing. Ranks always share x.
    pub fn suited_to(
        finest: &Grid,
        grid: &Grid,
        reach: usize,
        link: Option<&Arc<dyn Link>>,
    ) -> Self {
        let is_short = |axis: usize, rows: usize| axis < SHORT_AXIS && 2 * axis <= rows;
        match *finest.nodes() {
            [x, y, z] if is_short(z, y) && (z <= x || link.is_some()) => {
                Self::arranged(grid, reach, link, &[0, 2, 1])
            }
            [x, y, _] if is_short(x, y) && link.is_none() => {
                Self::arranged(grid, reach, link, &[1, 0, 2])
            }
            _ => Self::with_reach(grid, reach, link),
        }
    }

    fn arranged(
        grid: &Grid,
        reach: usize,
        link: Option<&Arc<dyn Link>>,
        axes: &'static [usize],
    ) -> Self {
        let (mut dims, mut periodic) = ([1; 3], [false; 3]);
        for axis in grid.axes() {
            let inner = axes[axis.index()];
            dims[inner] = grid.nodes()[axis.index()];
            periodic[inner] = grid.is_periodic(axis);
        }
        let slab = link.and_then(|link| {
            let starts = (0..=link.ranks()).map(|rank| link.first_plane(rank, dims[0])).collect();
            // A restriction reads rows two planes away, and a row reads `2 · reach` further.
            Slab::new(link, starts, 2 * reach + 2)
        });
        let line = LineShape::new(dims[2], reach + 1, periodic[2]);
        let nodes = grid.nodes().to_vec();
        Self(Arc::new(Layout {
            nodes,
            axes,
            dims,
            periodic,
            last_interval: [1.0; 3],
            reach,
            line,
            slab,
        }))
    }

    /// The most ranks that can share a coarser grid: those of `link`, or else pairs of them.
    pub fn link_for(&self, coarser: &Grid, link: &Arc<dyn Link>) -> Arc<dyn Link> {
        let is_split =
            Self::with_reach(coarser, self.reach(), Some(link)).link().and(self.link()).is_some();
        match is_split || link.ranks() == 1 {
            true => link.clone(),
            false => self.link_for(coarser, &(Paired::new(link) as _)),
        }
    }

    /// A level of other sizes that every rank keeps whole.
    pub fn resized(&self, dims: [usize; 3]) -> Self {
        self.derived(dims, self.0.last_interval, None)
    }

    pub(crate) fn derived(
        &self,
        dims: [usize; 3],
        last_interval: [f64; 3],
        slab: Option<Slab>,
    ) -> Self {
        let Layout { axes, reach, periodic, .. } = *self.0;
        let nodes = self.axes().iter().map(|&inner| dims[inner]).collect();
        let periodic = std::array::from_fn(|axis| periodic[axis] && dims[axis] > 1);
        let line = LineShape::new(dims[2], reach + 1, periodic[2]);
        Self(Arc::new(Layout { nodes, axes, dims, periodic, last_interval, reach, line, slab }))
    }

    /// The inner axis of x, y and z.
    #[inline]
    pub fn axes(&self) -> &'static [usize] {
        self.0.axes
    }

    /// The inner axis of one of the grid's axes.
    pub fn inner(&self, axis: Axis) -> usize {
        self.axes()[axis.index()]
    }

    /// The index along x, y and z of a node given by plane, row and place.
    pub fn outer_index(&self, node: [usize; 3]) -> Vec<usize> {
        self.axes().iter().map(|&inner| node[inner]).collect()
    }

    /// How far apart the neighbours along each inner axis lie in an array with these inner sizes.
    pub fn array_strides(&self, dims: [usize; 3]) -> [usize; 3] {
        let (mut strides, mut stride) = ([0; 3], 1);
        for &inner in self.axes().iter().rev() {
            (strides[inner], stride) = (stride, stride * dims[inner]);
        }
        strides
    }

    /// Planes, rows in a plane, and nodes in a row.
    #[inline]
    pub fn dims(&self) -> [usize; 3] {
        self.0.dims
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.0.dims.iter().product()
    }

    /// Which inner axes are periodic.
    #[inline]
    pub fn periodic(&self) -> [bool; 3] {
        self.0.periodic
    }

    /// Whether all intervals of each axis are alike, as on a grid.
    pub fn is_uniform(&self) -> bool {
        self.0.last_interval == [1.0; 3]
    }

    pub(crate) fn last_interval(&self) -> [f64; 3] {
        self.0.last_interval
    }

    #[inline]
    pub(crate) fn slab(&self) -> Option<&Slab> {
        self.0.slab.as_ref()
    }

    /// The processes that share this level.
    pub fn link(&self) -> Option<&Arc<dyn Link>> {
        self.slab().map(|slab| &slab.link)
    }

    /// How far apart the nodes of a stencil may be.
    pub fn reach(&self) -> usize {
        self.0.reach
    }

    /// The layout of a line.
    #[inline]
    pub fn line(&self) -> &LineShape {
        &self.0.line
    }

    /// The length of a plane that has `components` lines in each row.
    #[inline]
    pub fn plane_len(&self, components: usize) -> usize {
        self.0.line.block(self.0.dims[1] * components)
    }

    /// The node that an index along an inner axis stands for, if there is one.
    #[inline]
    pub fn wrap(&self, axis: usize, index: isize) -> Option<usize> {
        let count = self.0.dims[axis] as isize;
        if (0..count).contains(&index) {
            Some(index as usize)
        } else {
            self.0.periodic[axis].then(|| index.rem_euclid(count) as usize)
        }
    }

    /// The planes that this process computes.
    #[inline]
    pub fn owned(&self) -> Range<usize> {
        self.slab().map_or(0..self.0.dims[0], Slab::owned)
    }

    /// The planes that this process keeps, halos included.
    pub fn stored_planes(&self) -> usize {
        self.owned().len() + 2 * self.halo()
    }

    pub(crate) fn halo(&self) -> usize {
        self.slab().map_or(0, |slab| slab.halo)
    }

    /// A plane's place among the owned ones, which is out of their range in a halo. On a periodic
    /// axis the index may run past the ends.
    #[inline]
    pub(crate) fn place(&self, plane: isize) -> isize {
        match self.slab() {
            None => self.wrap(0, plane).expect("a plane of the level") as isize,
            Some(slab) => plane - slab.owned().start as isize,
        }
    }

    /// The nodes in a plane.
    pub(crate) fn plane_size(&self) -> usize {
        self.0.dims[1] * self.0.dims[2]
    }

    /// How many threads can share so many planes, in runs of at least `least`, for work that costs
    /// so many plain passes.
    pub(crate) fn threads_for(&self, planes: usize, least: usize, cost: usize) -> usize {
        match (cost * planes * self.plane_size() / NODES_PER_THREAD).min(planes / least.max(1)) {
            0 | 1 => 1,
            count => count.min(crate::pool::threads()),
        }
    }

    /// The length of the segments in which threads share pointwise work on so many values of a
    /// plane. They do so only where the planes are too few to go round.
    pub fn segment_len(&self, values: usize) -> usize {
        let threads = if values < 2 * NODES_PER_THREAD { 1 } else { crate::pool::threads() };
        let parts = if self.owned().len() < 8 * threads {
            threads.min(values / NODES_PER_THREAD)
        } else {
            1
        };
        values.div_ceil(parts.max(1)).next_multiple_of(rmtr_simd::LANES)
    }

    /// The fewest planes that repay a thread's fresh start in the middle of a pass.
    pub(crate) fn worth_a_thread(&self) -> usize {
        (NODES_PER_THREAD / self.plane_size()).max(4)
    }

    /// Tallies every plane, with one `State` for each thread.
    pub fn tally<State>(
        &self,
        state: impl Fn() -> State + Sync,
        plane: impl Fn(&mut State, usize) -> Tally + Sync,
    ) -> Tally {
        self.total(&self.each_plane((&mut [], 0), state, |state, index, _| plane(state, index)))
    }

    /// Visits every owned plane, with one `State` for each thread.
    pub fn visit<State>(
        &self,
        state: impl Fn() -> State + Sync,
        plane: impl Fn(&mut State, usize) + Sync,
    ) {
        self.each_plane((&mut [], 0), state, |state, index, _| {
            plane(state, index);
            Tally::default()
        });
    }

    /// The tally of each owned plane, whose work may write its `plane_len` of the values.
    pub(crate) fn each_plane<State>(
        &self,
        (mut values, plane_len): (&mut [f64], usize),
        state: impl Fn() -> State + Sync,
        plane: impl Fn(&mut State, usize, &mut [f64]) -> Tally + Sync,
    ) -> Vec<Tally> {
        let mut tallies = vec![Tally::default(); self.owned().len()];
        let (mut rest, shortest) = (&mut tallies[..], self.worth_a_thread());
        let jobs =
            even_runs(self.owned(), self.threads_for(self.owned().len(), 1, 1)).map(|planes| {
                let values =
                    values.split_off_mut(..planes.len() * plane_len).expect("owned planes");
                (planes.start, values, rest.split_off_mut(..planes.len()).expect("owned planes"))
            });
        run_all(jobs.collect(), |(mut index, mut values, mut tallies), sharing| {
            let mut state = state();
            while let Some(tally) = tallies.split_off_first_mut() {
                let own = values.split_off_mut(..plane_len).expect("a plane for each tally");
                *tally = plane(&mut state, index, own);
                charge(self.plane_size());
                index += 1;
                let kept = tallies.len().div_ceil(2);
                if kept >= shortest && sharing.claim_idle_thread() {
                    let given = values.split_off_mut(kept * plane_len..).expect("a part");
                    sharing.hand_over((
                        index + kept,
                        given,
                        tallies.split_off_mut(kept..).expect("a part"),
                    ));
                }
            }
        });
        tallies
    }

    /// The total of the owned planes' tallies, over all ranks.
    pub fn total(&self, planes: &[Tally]) -> Tally {
        let mine = Tally::total(planes);
        match self.link() {
            None => mine,
            Some(link) => {
                Tally::total(bytemuck::cast_slice(&link.gather(bytemuck::cast_slice(&[mine]))))
            }
        }
    }

    /// The first node, in the order of storage, that `search` finds in any plane. It gives a row,
    /// a place in the row and a component.
    pub fn find(
        &self,
        search: impl Fn(usize) -> Option<[usize; 3]> + Sync,
    ) -> Option<([usize; 3], usize)> {
        const COMPONENTS: usize = 256;
        let [_, rows, len] = self.dims();
        let code = |i: usize, [j, k, c]: [usize; 3]| ((i * rows + j) * len + k) * COMPONENTS + c;
        let found = |(): &mut (), i| search(i).map(|place| Tally::max(-(code(i, place) as f64)));
        let first = -self.tally(|| (), |s, i| found(s, i).unwrap_or_default()).maxima[0];
        let (node, component) = (first as usize / COMPONENTS, first as usize % COMPONENTS);
        first.is_finite().then_some(([node / len / rows, node / len % rows, node % len], component))
    }
}

pub(crate) fn even_runs(planes: Range<usize>, count: usize) -> impl Iterator<Item = Range<usize>> {
    let edge = move |run: usize| planes.start + run * planes.len() / count;
    (0..count).map(move |run| edge(run)..edge(run + 1))
}

impl PartialEq for Level {
    fn eq(&self, other: &Self) -> bool {
        let key = |level: &Self| {
            let Layout { axes, dims, periodic, last_interval, line, .. } = *level.0;
            (axes, dims, periodic, last_interval, line, level.owned(), level.halo())
        };
        Arc::ptr_eq(&self.0, &other.0) || key(self) == key(other)
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Level").field("nodes", &self.nodes()).finish_non_exhaustive()
    }
}
