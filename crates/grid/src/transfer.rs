//! Prolongation and restriction, as Kronecker products that are never assembled.

use crate::axis_transfer::AxisTransfer;
use crate::buffer::{Buffer, Ring};
use crate::link::Paired;
use crate::norm::Tridiagonal;
use crate::{Axis, GridError, Level, Vector};
use rmtr_simd::{Line, LineMut, LineSum, cells};
use std::cell::Cell;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

/// A coarse level with fewer nodes than this on each rank is not worth its messages.
const LEAST_SPLIT_NODES: usize = 2_000;

/// The linear prolongation `P` from a coarse level, and the restriction `R = σPᵀ` to it.
#[derive(Clone, Debug)]
pub struct Transfer {
    fine: Level,
    coarse: Level,
    axes: [AxisTransfer; 3],
    /// How the ranks of the fine level come together on the coarse one.
    pairings: Vec<Arc<Paired>>,
    sigma: OnceLock<f64>,
}

impl Transfer {
    /// Keeps about every second node on every axis. An axis of two nodes becomes one node.
    pub fn new(fine: &Level) -> Self {
        Self::along(fine, &Axis::ALL)
    }

    /// Coarsens only the given axes.
    pub fn along(fine: &Level, axes: &[Axis]) -> Self {
        let mut chosen = [false; 3];
        for (&inner, axis) in fine.axes().iter().zip(Axis::ALL) {
            chosen[inner] = axes.contains(&axis);
        }
        Self::choosing(fine, chosen, [1; 3])
    }

    /// The fine level.
    #[inline]
    pub fn fine(&self) -> &Level {
        &self.fine
    }

    /// The coarse level.
    #[inline]
    pub fn coarse(&self) -> &Level {
        &self.coarse
    }

    /// `σ = 1/‖P‖₂`, which makes `‖R‖₂ = 1`.
    pub fn sigma(&self) -> f64 {
        let gram = |axis: &AxisTransfer| Tridiagonal::identity(axis.fine()).coarsened(axis);
        let squared = || self.axes.iter().map(|a| gram(a).largest_eigenvalue()).product::<f64>();
        *self.sigma.get_or_init(|| squared().sqrt().recip())
    }

    /// Adds `P · coarse` to `fine`.
    pub fn add_prolonged(&self, coarse: &Vector, fine: &mut Vector) -> Result<(), GridError> {
        self.check(fine, coarse)?;
        self.prolong_onto(coarse, fine);
        Ok(())
    }

    /// Sets `coarse` to `R · fine`.
    pub fn restrict(&self, fine: &Vector, coarse: &mut Vector) -> Result<(), GridError> {
        self.transpose(fine, coarse)?;
        coarse.scale(self.sigma());
        Ok(())
    }

    /// Sets `coarse` to `Pᵀ · fine`: the restriction without its factor σ.
    pub fn transpose(&self, fine: &Vector, coarse: &mut Vector) -> Result<(), GridError> {
        self.check(fine, coarse)?;
        self.restrict_from(fine, coarse);
        Ok(())
    }

    fn check(&self, fine: &Vector, coarse: &Vector) -> Result<(), GridError> {
        fine.expect(&self.fine, fine.fields())?;
        coarse.expect(&self.coarse, fine.fields())
    }
}

#[doc(hidden)]
impl Transfer {
    /// Coarsens the chosen inner axes, for a stencil of this radius.
    pub fn choosing(fine: &Level, chosen: [bool; 3], radius: [usize; 3]) -> Self {
        let axes = std::array::from_fn(|a| {
            let (nodes, periodic) = (fine.dims()[a], fine.periodic()[a]);
            match chosen[a] {
                true => AxisTransfer::coarsen(nodes, periodic, fine.last_interval()[a], radius[a]),
                false => AxisTransfer::keep(nodes, periodic, fine.last_interval()[a]),
            }
        });
        Self::from_axes(fine.clone(), axes)
    }

    /// The same transfer with fewer planes and rows in the middle.
    pub fn shortened(&self, dims: [usize; 3]) -> Self {
        let axes = std::array::from_fn(|a| self.axes[a].shortened(dims[a]));
        Self::from_axes(self.fine.resized(dims), axes)
    }

    fn from_axes(fine: Level, axes: [AxisTransfer; 3]) -> Self {
        let dims = axes.map(|axis| axis.coarse());
        let (slab, pairings) = fine.slab().map_or_else(Default::default, |slab| {
            let starts = slab.starts.iter().map(|&start| axes[0].first_from(start)).collect();
            slab.coarsened(starts, dims.iter().product::<usize>() / LEAST_SPLIT_NODES)
        });
        let coarse = fine.derived(dims, axes.map(|axis| axis.coarse_last()), slab);
        Self { fine, coarse, axes, pairings, sigma: OnceLock::new() }
    }

    /// The factor along an inner axis.
    #[inline]
    pub fn axis(&self, axis: usize) -> &AxisTransfer {
        &self.axes[axis]
    }

    /// [`Self::add_prolonged`] for vectors that are known to fit.
    pub fn prolong_onto(&self, coarse: &Vector, fine: &mut Vector) {
        coarse.fetch_halos();
        fine.fill_planes(
            || self.line_scratch(),
            |scratch, i, plane| self.prolong_plane(coarse, i as isize, cells(plane), scratch),
        );
    }

    /// [`Self::transpose`] for vectors that are known to fit.
    pub fn restrict_from(&self, fine: &Vector, coarse: &mut Vector) {
        let (fields, shape) = (fine.fields(), self.fine.line());
        fine.fetch_halos();
        self.write_coarse(coarse, |planes| {
            self.fine.visit(
                || Restriction::new(self, fields),
                |restriction, i| {
                    planes.write(i as isize, |index, plane| {
                        restriction.restrict(index, plane, |child, sink| {
                            let lines = self.fine.dims()[1] * fields;
                            sink(0..lines, shape.line(fine.plane(child), 0));
                        });
                    });
                },
            )
        });
    }

    /// Room for one coarse line.
    pub fn line_scratch(&self) -> Buffer {
        Buffer::zeros(self.coarse.line().block(1))
    }

    /// Adds one plane of `P · coarse` to `plane`.
    pub fn prolong_plane(
        &self,
        coarse: &Vector,
        index: isize,
        plane: &[Cell<f64>],
        scratch: &mut [f64],
    ) {
        let (fine_shape, coarse_shape) = (self.fine.line(), self.coarse.line());
        let (fields, scratch) = (coarse.fields(), cells(scratch));
        let sources =
            self.axes[0].parents(index).map(|(i, w)| (w != 0.0).then(|| (coarse.plane(i), w)));
        let mut sum = LineSum::new(coarse_shape);
        for row in 0..self.fine.dims()[1] {
            let rows = self.axes[1].parents(row as isize);
            for field in 0..fields {
                sum.clear();
                for &(source, a) in sources.iter().flatten() {
                    for (j, b) in rows {
                        if let Some(j) = self.coarse.wrap(1, j).filter(|_| b != 0.0) {
                            sum.push(coarse_shape.line(source, j * fields + field), 0, a * b);
                        }
                    }
                }
                let out = fine_shape.line_mut(plane, row * fields + field);
                if self.axes[2].is_kept() {
                    sum.write(out, true);
                } else {
                    sum.store(coarse_shape.line_mut(scratch, 0));
                    self.prolong_line(coarse_shape.shared(scratch, 0), out);
                }
            }
        }
    }

    fn prolong_line(&self, coarse: Line, fine: LineMut) {
        let (axis, fine_shape, coarse_shape) =
            (&self.axes[2], self.fine.line(), self.coarse.line());
        let regular = axis.regular_intervals();
        rmtr_simd::add_prolonged((coarse_shape, coarse), (fine_shape, fine), regular);
        for node in 2 * regular..axis.fine() {
            for (parent, weight) in axis.parents(node as isize) {
                if let Some(parent) = self.coarse.wrap(2, parent).filter(|_| weight != 0.0) {
                    let value = weight * coarse_shape.get(coarse, parent);
                    fine[fine_shape.position(node)].update(|sum| sum + value);
                }
            }
        }
    }

    /// Lets `work` write each plane of `coarse` from the rank that owns the fine plane under it.
    pub fn write_coarse<R>(&self, coarse: &mut Vector, work: impl FnOnce(&CoarsePlanes) -> R) -> R {
        if !self.pairings.is_empty() {
            coarse.clear();
        }
        let planes = coarse.owned_planes_mut().map(Mutex::new).collect();
        let result = work(&CoarsePlanes { transfer: self, planes });
        self.pairings.iter().for_each(|pair| pair.pool(coarse.owned_mut()));
        result
    }
}

impl PartialEq for Transfer {
    fn eq(&self, other: &Self) -> bool {
        self.fine == other.fine && self.axes == other.axes
    }
}

/// The planes of a coarse vector, for threads that go through the fine planes.
pub struct CoarsePlanes<'a> {
    transfer: &'a Transfer,
    planes: Vec<Mutex<&'a mut [f64]>>,
}

impl CoarsePlanes<'_> {
    /// Calls `write` with the coarse plane that lies on this fine one, if there is one.
    pub fn write(&self, fine: isize, write: impl FnOnce(usize, &mut [f64])) {
        let Transfer { fine: level, coarse, axes: [axis, ..], .. } = self.transfer;
        let fine = level.wrap(0, fine).expect("a fine plane");
        let index = axis.first_from(fine);
        if index < axis.coarse() && axis.anchor(index) == fine {
            let plane = &self.planes[index - coarse.owned().start];
            write(index, &mut plane.lock().expect("only this thread writes the plane"));
        }
    }
}

/// Applies `Pᵀ` to fine planes that exist only for a moment.
pub struct Restriction<'a> {
    transfer: &'a Transfer,
    fields: usize,
    /// Fine planes that have been restricted along their lines.
    ring: Ring,
    rows: Vec<Vec<(usize, f64)>>,
    line_ends: Vec<(usize, Vec<(usize, f64)>)>,
}

impl<'a> Restriction<'a> {
    /// One thread's state.
    pub fn new(transfer: &'a Transfer, fields: usize) -> Self {
        let Transfer { fine, coarse, axes, .. } = transfer;
        let children = |axis: usize, node| -> Vec<_> {
            let wrap = |(child, weight)| Some((fine.wrap(axis, child)?, weight));
            axes[axis].children(node).into_iter().filter_map(wrap).collect()
        };
        let plane_len = coarse.line().block(fine.dims()[1] * fields);
        let ends = axes[2].irregular(0).take_while(|_| !axes[2].is_kept());
        Self {
            transfer,
            fields,
            ring: Ring::new(2 * axes[0].spread() + 1, plane_len),
            rows: (0..coarse.dims()[1]).map(|row| children(1, row)).collect(),
            line_ends: ends.map(|node| (node, children(2, node))).collect(),
        }
    }

    /// Writes coarse plane `index`. `produce` hands the lines of a fine plane to its second
    /// argument; it is called once for each plane, as long as they are asked for in order.
    pub fn restrict(
        &mut self,
        index: usize,
        out: &mut [f64],
        mut produce: impl FnMut(isize, &mut dyn FnMut(Range<usize>, Line)),
    ) {
        let Transfer { fine, coarse, axes, .. } = self.transfer;
        let (fine_shape, shape) = (fine.line(), coarse.line());
        let children = axes[0].children(index);
        for &(child, _) in &children {
            let Some(plane) = self.ring.claim(child).map(cells) else { continue };
            produce(child, &mut |lines, values| {
                if !axes[2].is_kept() {
                    let out = shape.lines_mut(plane, lines.clone());
                    rmtr_simd::restrict((fine_shape, values), (shape, out));
                }
                for (count, line) in lines.enumerate() {
                    let (values, out) =
                        (fine_shape.after(values, count), shape.line_mut(plane, line));
                    if axes[2].is_kept() {
                        let mut copy = LineSum::new(shape);
                        copy.push(values, 0, 1.0);
                        copy.store(out);
                    }
                    for (node, children) in &self.line_ends {
                        let terms = children.iter().map(|&(k, w)| w * fine_shape.get(values, k));
                        out[shape.position(*node)].set(terms.sum());
                    }
                }
            });
        }
        let planes: smallvec::SmallVec<[_; 6]> =
            children.iter().map(|&(child, weight)| (self.ring.plane(child), weight)).collect();
        let (out, mut sum) = (cells(out), LineSum::new(shape));
        for (row, rows) in self.rows.iter().enumerate() {
            for field in 0..self.fields {
                sum.clear();
                for &(plane, a) in &planes {
                    for &(j, b) in rows {
                        sum.push(shape.line(plane, j * self.fields + field), 0, a * b);
                    }
                }
                sum.store(shape.line_mut(out, row * self.fields + field));
            }
        }
    }
}
