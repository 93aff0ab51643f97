//! Interpolation between any two uniform grids on one box.

use crate::algebra::update_run;
use crate::buffer::{Buffer, Ring};
use crate::tally::Tally;
use crate::{Grid, GridError, Level, Vector};
use rmtr_simd::{LineShape, LineSum, cells};

/// How values between nodes are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Interpolation {
    /// The value at the nearest node.
    Nearest,
    /// Exact for functions that are linear along each axis.
    Linear,
    /// Exact for functions that are cubic along each axis, if it has four nodes.
    #[default]
    Cubic,
}

/// Where in the box the values of a level lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// On nodes, the first of which is on a face.
    Nodes,
    /// On the centres of voxels.
    Voxels,
    /// On the centres of cells. A level keeps each at the cell's first corner, and zeros elsewhere.
    Cells,
}

impl Placement {
    /// That of a grid's nodes.
    pub fn of(grid: &Grid) -> Self {
        if grid.is_centred() { Self::Voxels } else { Self::Nodes }
    }
}

/// Values on a uniform grid, which need not all be in memory.
pub trait Source: Sync {
    /// Planes, rows in a plane, and nodes in a row.
    fn dims(&self) -> [usize; 3];
    /// Writes a plane of one field, row after row. On a periodic axis the index may run past the
    /// ends.
    fn read(&self, plane: isize, field: usize, out: &mut [f64]);
    /// The level, if the values lie on one. Ranks may have split it, and then cannot read every
    /// plane.
    fn level(&self) -> Option<&Level> {
        None
    }
    /// Makes the planes beside a rank's own readable.
    fn fetch_halos(&self) {}
}

impl Source for Vector {
    fn fetch_halos(&self) {
        self.fetch_halos();
    }

    fn dims(&self) -> [usize; 3] {
        self.level().dims()
    }

    fn read(&self, plane: isize, field: usize, out: &mut [f64]) {
        let shape = self.level().line();
        for (row, out) in out.chunks_exact_mut(shape.nodes()).enumerate() {
            shape.merge(&self.plane(plane)[shape.span(row * self.fields() + field)], out);
        }
    }

    fn level(&self) -> Option<&Level> {
        Some(self.level())
    }
}

/// The planes of a split source that this rank owns, and zeros for the others.
struct OwnedPart<'a>(&'a dyn Source, &'a Level);

impl Source for OwnedPart<'_> {
    fn dims(&self) -> [usize; 3] {
        self.0.dims()
    }

    fn read(&self, plane: isize, field: usize, out: &mut [f64]) {
        match self.1.wrap(0, plane).filter(|plane| self.1.owned().contains(plane)) {
            Some(plane) => self.0.read(plane as isize, field, out),
            None => out.fill(0.0),
        }
    }
}

impl Vector {
    /// The values on another level over the same box. Both must be uniform, as the finest level
    /// of any grid is.
    pub fn interpolated(&self, level: &Level, how: Interpolation) -> Result<Self, GridError> {
        let from = self.level();
        let alike = from.axes() == level.axes() && from.periodic() == level.periodic();
        if !(alike && from.is_uniform() && level.is_uniform()) {
            let cause = "interpolation needs two uniform grids with the same axes";
            return Err(GridError::Geometry(cause.into()));
        }
        let mut values = Self::zeros(level, self.fields());
        resample(self, (Placement::Nodes, how), &mut values);
        Ok(values)
    }
}

type Rule = (Placement, Interpolation);

/// Up to four consecutive source nodes and their weights.
#[derive(Clone, Copy)]
struct Blend {
    first: isize,
    count: usize,
    weights: [f64; 4],
}

impl Blend {
    fn new(node: usize, (from, to): (usize, usize), periodic: bool, (at, how): Rule) -> Self {
        let closed = usize::from(!periodic && to > 1);
        let to = if at == Placement::Cells { to - closed } else { to };
        if node == to {
            return Self { first: 0, count: 0, weights: [0.0; 4] };
        }
        // The node's position in the source's indices, as an exact fraction.
        let [node, from_len, to_len, closed] = [node, from, to, closed].map(|n| n as i128);
        let (scaled, unit) = match at {
            Placement::Nodes => (node * (from_len - closed), to_len - closed),
            _ => ((2 * node + 1) * from_len - to_len, 2 * to_len),
        };
        let left = scaled.div_euclid(unit) as isize;
        let fraction = scaled.rem_euclid(unit) as f64 / unit as f64;
        if fraction == 0.0 || how == Interpolation::Nearest {
            let first = left + isize::from(fraction > 0.5);
            return Self { first, count: 1, weights: [1.0, 0.0, 0.0, 0.0] };
        }
        let count = if how == Interpolation::Cubic { from.min(4) } else { from.min(2) };
        let centred = left + 1 - (count / 2) as isize;
        let first = if periodic { centred } else { centred.clamp(0, (from - count) as isize) };
        let at = (left - first) as f64 + fraction;
        let lagrange = |a: usize| -> f64 {
            let others = (0..count).filter(|&b| b != a);
            others.map(|b| (at - b as f64) / (a as f64 - b as f64)).product()
        };
        let weights = std::array::from_fn(|a| if a < count { lagrange(a) } else { 0.0 });
        Self { first, count, weights }
    }

    fn terms(self) -> impl Iterator<Item = (isize, f64)> {
        (0..self.count).map(move |n| (self.first + n as isize, self.weights[n]))
    }
}

/// Sets `target` to the interpolant of `source`, axis by axis.
pub fn resample(source: &dyn Source, how: Rule, target: &mut Vector) {
    let level = target.level().clone();
    let split = source.level().and_then(|from| Some((from, from.link()?)));
    let Some((from, link)) = split.filter(|(from, _)| outruns_halo(from, &level, how)) else {
        source.fetch_halos();
        return resample_locally(source, how, target);
    };
    // Only a much coarser target outruns the halo, so each rank can hold its share of all of it.
    let mut whole = Vector::zeros(&level.resized(level.dims()), target.fields());
    resample_locally(&OwnedPart(source, from), how, &mut whole);
    link.sum(whole.owned_mut());
    target.assign(&whole);
}

/// The transpose of [`resample`] from `coarse` to `fine`, on levels that ranks have not split.
pub fn resample_transposed(fine: &Vector, how: Rule, coarse: &mut Vector) {
    let (level, shape) = (fine.level(), *coarse.level().line());
    let (from, to) = (coarse.level().dims(), level.dims());
    // For each coarse node of an axis, the fine ones that it moves.
    let [planes, rows, nodes] = [0, 1, 2].map(|axis| {
        let mut children = vec![Vec::new(); from[axis]];
        for child in 0..to[axis] {
            let blend = Blend::new(child, (from[axis], to[axis]), level.periodic()[axis], how);
            for (parent, weight) in blend.terms() {
                children[parent.rem_euclid(from[axis] as isize) as usize].push((child, weight));
            }
        }
        children
    });
    coarse.fill_lines(|[i, j], field, line| {
        let mut sum = vec![0.0; level.line().span(0).len()];
        for &(plane, a) in &planes[i] {
            for &(row, b) in &rows[j] {
                let values = fine.values([plane, row], field);
                update_run(&mut sum, [values], &|sum, [value]| sum + a * b * value);
            }
        }
        for (k, children) in nodes.iter().enumerate() {
            let terms = children.iter().map(|&(node, c)| c * sum[level.line().position(node)]);
            line[shape.position(k)] = terms.sum();
        }
    });
}

/// Whether any rank needs a plane of `from` that it does not keep.
fn outruns_halo(from: &Level, to: &Level, how: Rule) -> bool {
    let (owned, halo) = (from.owned(), from.halo() as isize);
    let kept = owned.start as isize - halo..owned.end as isize + halo;
    let blend = |plane| Blend::new(plane, (from.dims()[0], to.dims()[0]), to.periodic()[0], how);
    let needed = to.owned().flat_map(|plane| blend(plane).terms());
    let missing = needed.filter(|(plane, _)| !kept.contains(plane)).count();
    // The members of a pair hold the same of one level, but need not of the other.
    let ranks = |level: &Level| level.link().map_or(1, |link| link.ranks());
    let widest = if ranks(to) > ranks(from) { to } else { from };
    widest.total(&[Tally::sum(missing as f64)]).sums[0] > 0.0
}

fn resample_locally(source: &dyn Source, how: Rule, target: &mut Vector) {
    let (level, fields) = (target.level().clone(), target.fields());
    let (from, to, shape) = (source.dims(), level.dims(), level.line());
    let blend =
        |axis: usize, node| Blend::new(node, (from[axis], to[axis]), level.periodic()[axis], how);
    let is_copy = from[2] == to[2] && how.0 != Placement::Cells;
    let along: Vec<_> = (0..if is_copy { 0 } else { to[2] }).map(|k| blend(2, k)).collect();
    let is_doubled = how.0 == Placement::Nodes && !shape.is_periodic() && to[2] + 1 == 2 * from[2];
    let rows: Vec<_> = (0..to[1]).map(|j| blend(1, j)).collect();
    let state = || {
        let ring = Ring::new(from[0].min(4), level.plane_len(fields));
        (ring, vec![0.0; from[1] * from[2]], Buffer::zeros(shape.block(from[1])))
    };
    target.fill_planes(state, |(ring, plain, stretched), i, out| {
        for (index, _) in blend(0, i).terms() {
            let Some(plane) = ring.claim(index).map(cells) else { continue };
            for field in 0..fields {
                source.read(index, field, plain);
                for (j, row) in plain.chunks_exact(from[2]).enumerate() {
                    stretch(row, (&along, is_doubled), shape, &mut stretched[shape.span(j)]);
                }
                for (j, blend) in rows.iter().enumerate() {
                    let mut sum = LineSum::new(shape);
                    for (row, weight) in blend.terms() {
                        let row = row.rem_euclid(from[1] as isize) as usize;
                        sum.push(shape.line(stretched, row), 0, weight);
                    }
                    sum.store(shape.line_mut(plane, j * fields + field));
                }
            }
        }
        let planes: Vec<_> = blend(0, i).terms().map(|(i, w)| (ring.plane(i), w)).collect();
        for line in 0..to[1] * fields {
            let mut sum = LineSum::new(shape);
            planes.iter().for_each(|&(plane, w)| sum.push(shape.line(plane, line), 0, w));
            sum.store(shape.line_mut(cells(out), line));
        }
    });
}

/// Interpolates a plain row onto a line; with no blends, copies it.
fn stretch(
    row: &[f64],
    (blends, is_doubled): (&[Blend], bool),
    shape: &LineShape,
    line: &mut [f64],
) {
    if blends.is_empty() {
        return shape.split(row, line);
    }
    // Twice the intervals, as in most multilevel starts: a copy, and one stencil for the midpoints.
    let mut done = 0..0;
    if let Some(&Blend { count: 4, weights: w, .. }) = blends.get(3).filter(|_| is_doubled) {
        let (even, odd) = line.split_at_mut(shape.half());
        even[..row.len()].copy_from_slice(row);
        let taps = [row, &row[1..], &row[2..], &row[3..]];
        update_run(&mut odd[1..row.len() - 2], taps, &|_, [a, b, c, d]| {
            (w[0] * a + w[1] * b) + (w[2] * c + w[3] * d)
        });
        done = 2..blends.len() - 2;
    }
    for k in (0..done.start).chain(done.end..blends.len()) {
        let blend = &blends[k];
        let inside = usize::try_from(blend.first).ok().and_then(|at| row.get(at..at + blend.count));
        let w = blend.weights;
        line[shape.position(k)] = match inside {
            Some(&[]) => 0.0,
            Some(&[value]) => value,
            Some(&[a, b, c, d]) => (w[0] * a + w[1] * b) + (w[2] * c + w[3] * d),
            _ => {
                blend.terms().map(|(k, w)| w * row[k.rem_euclid(row.len() as isize) as usize]).sum()
            }
        };
    }
}
