//! The rows of a Hessian, a plane at a time, for coarsenings that do not follow the grid.

use crate::Hessian;
use crate::hessian::Reader;
use crate::pattern::Coupling;
use rmtr_simd::LANES;

/// A row sum below this share of its terms' magnitudes is their rounding.
const ROUNDED_SUM: f64 = 8.0 * f64::EPSILON;

/// The rows of the nodes of one plane, as `(Hs)ᵢ = Gᵢsᵢ + Σⱼ Aᵢⱼ(sⱼ − sᵢ)` in blocks of all fields.
///
/// In this form a uniform step meets no force from the links `A`, however great they are.
#[derive(Clone, Default)]
pub struct PlaneRows {
    /// The number of the first node. The others follow.
    pub first: u32,
    /// The row and the place in it of each node.
    pub cells: Vec<[u32; 2]>,
    /// Where the links of each node begin, and where the last end.
    pub starts: Vec<u32>,
    /// The other end of each link.
    pub columns: Vec<u32>,
    /// The block of each link, row by row.
    pub links: Vec<f64>,
    /// The block `G` of each node.
    pub ground: Vec<f64>,
    /// The diagonal entry of each field of each node.
    pub diagonal: Vec<f64>,
    /// On a coarse level: the finest diagonal entries that were summed for each of those.
    pub magnitudes: Vec<f64>,
}

impl PlaneRows {
    /// The places of a node's links.
    #[inline(always)]
    pub fn span(&self, node: usize) -> std::ops::Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }
}

/// One thread's access to the rows. It is fastest if planes are asked for in order.
///
/// A node's number is its place among the lines of one field, laid end to end. Places that hold no
/// node, or only held values, have empty rows.
pub struct RowReader<'a> {
    hessian: &'a Hessian<'a>,
    reader: Reader<'a>,
    /// Each offset to another node, with the couplings that have it.
    neighbours: Vec<([isize; 3], Vec<Coupling>)>,
    /// For the planes around the present one, a bit for each free field of each node.
    free: Vec<(Option<isize>, Vec<u32>)>,
}

/// The couplings to one neighbour along a whole line.
struct Band<'a> {
    /// The entry of the block, its coefficients, and whether the other end holds them.
    entries: Vec<(usize, &'a [f64], bool)>,
    shift: isize,
    first: usize,
    free: &'a [u32],
}

impl Hessian<'_> {
    /// A reader of the rows.
    #[doc(hidden)]
    pub fn row_reader(&self) -> RowReader<'_> {
        let mut offsets = Vec::from_iter(self.pattern.couplings().map(|c| c.entry.offset));
        offsets.sort_unstable();
        offsets.dedup();
        let with = |offset| self.pattern.couplings().filter(move |c| c.entry.offset == offset);
        RowReader {
            hessian: self,
            reader: self.reader(1),
            neighbours: offsets.into_iter().map(|at| (at, with(at).copied().collect())).collect(),
            free: vec![(None, Vec::new()); 2 * self.pattern.radius()[0] + 1],
        }
    }
}

impl RowReader<'_> {
    /// Replaces `rows` by those of a plane.
    pub fn read(&mut self, plane: usize, rows: &mut PlaneRows) {
        let (level, radius) = (self.hessian.level(), self.hessian.pattern.radius()[0] as isize);
        let (shape, fields, i) = (level.line(), self.hessian.freedom.fields(), plane as isize);
        let nodes = level.dims()[1] * shape.stride();
        self.reader.require(i - radius..i + 1);
        (i - radius..=i + radius).for_each(|plane| self.find_free(plane));
        if rows.cells.len() != nodes {
            let node = |at: usize| 2 * (at % shape.half()) + at % shape.stride() / shape.half();
            rows.cells =
                (0..nodes).map(|at| [at / shape.stride(), node(at)].map(|n| n as u32)).collect();
        }
        rows.first = (plane * nodes) as u32;
        for (values, len) in [(&mut rows.ground, fields * fields), (&mut rows.diagonal, fields)] {
            values.clear();
            values.resize(nodes * len, 0.0);
        }
        rows.starts.clear();
        rows.starts.push(0);
        rows.columns.clear();
        rows.links.clear();
        for j in 0..level.dims()[1] {
            match fields {
                1 => self.read_line::<1>([plane, j], rows),
                2 => self.read_line::<2>([plane, j], rows),
                3 => self.read_line::<3>([plane, j], rows),
                _ => self.read_line::<0>([plane, j], rows),
            }
        }
    }

    fn find_free(&mut self, plane: isize) {
        let (freedom, slot) = (&self.hessian.freedom, self.slot(plane));
        let (level, (known, free)) = (freedom.level(), &mut self.free[slot]);
        let Some(i) = level.wrap(0, plane).filter(|_| known.replace(plane) != Some(plane)) else {
            return;
        };
        let shape = level.line();
        free.clear();
        free.resize(level.dims()[1] * shape.stride(), 0);
        for (j, line) in free.chunks_exact_mut(shape.stride()).enumerate() {
            for field in 0..freedom.fields() {
                let mask = freedom.bits().map(|mask| mask.bytes(plane, j, field));
                for at in freedom.line([i, j], field).map(|k| shape.position(k)) {
                    let bit = mask.map_or(1, |bytes| bytes[at / LANES] >> (at % LANES) & 1);
                    line[at] |= u32::from(bit) << field;
                }
            }
        }
    }

    fn slot(&self, plane: isize) -> usize {
        plane.rem_euclid(self.free.len() as isize) as usize
    }

    fn band(
        &self,
        [i, j]: [usize; 2],
        (offset, couplings): &([isize; 3], Vec<Coupling>),
    ) -> Option<Band<'_>> {
        let Hessian { freedom, pattern, .. } = self.hessian;
        let (level, shape, plane) =
            (freedom.level(), freedom.level().line(), i as isize + offset[0]);
        let other = [level.wrap(0, plane)?, level.wrap(1, j as isize + offset[1])?];
        let entry = |&Coupling { entry, slot, holder }: &Coupling| {
            let row = self.reader.row(if holder[1] == 0 { j } else { other[1] });
            let line = shape.span(row * pattern.slots().len() + slot);
            let coefficients = &self.reader.plane(i as isize + holder[0])[line];
            (entry.row * freedom.fields() + entry.column, coefficients, holder[2] != 0)
        };
        Some(Band {
            entries: couplings.iter().map(entry).collect(),
            shift: offset[2],
            first: (other[0] * level.dims()[1] + other[1]) * shape.stride(),
            free: &self.free[self.slot(plane)].1[other[1] * shape.stride()..][..shape.stride()],
        })
    }

    /// `F` is the number of fields, or zero if that is large.
    fn read_line<const F: usize>(&self, [i, j]: [usize; 2], rows: &mut PlaneRows) {
        let (level, shape) = (self.hessian.level(), self.hessian.level().line());
        let fields = if F == 0 { self.hessian.freedom.fields() } else { F };
        let free = &self.free[self.slot(i as isize)].1[j * shape.stride()..][..shape.stride()];
        if free.iter().all(|&fields| fields == 0) {
            return rows.starts.extend(free.iter().map(|_| rows.columns.len() as u32));
        }
        let bands = Vec::from_iter(self.neighbours.iter().filter_map(|n| self.band([i, j], n)));
        let (size, first) = (fields * fields, rows.first as usize + j * shape.stride());
        let mut spare = vec![0.0; 3 * size];
        for (at, &own) in free.iter().enumerate() {
            let node = j * shape.stride() + at;
            if own != 0 {
                let (block, sums) = spare[..3 * size].split_at_mut(size);
                sums.fill(0.0);
                let (sum, magnitude) = sums.split_at_mut(size);
                let ground = &mut rows.ground[node * size..][..size];
                for band in &bands {
                    let k = rows.cells[node][1] as isize + band.shift;
                    let Some(there) = level.wrap(2, k).map(|k| shape.position(k)) else { continue };
                    block.fill(0.0);
                    let mut is_link = false;
                    for &(entry, coefficients, is_held_there) in &band.entries {
                        let entry = if F == 1 { 0 } else { entry };
                        if own >> (entry / fields) & 1 == 1 {
                            let value = coefficients[if is_held_there { there } else { at }];
                            sum[entry] += value;
                            magnitude[entry] += value.abs();
                            if band.free[there] >> (entry % fields) & 1 == 1 {
                                (block[entry], is_link) = (value, is_link | (value != 0.0));
                            } else {
                                ground[entry] -= value;
                            }
                        }
                    }
                    if band.first + there == first + at {
                        (0..fields).for_each(|f| {
                            rows.diagonal[node * fields + f] += block[f * fields + f]
                        });
                    } else if is_link {
                        rows.columns.push((band.first + there) as u32);
                        rows.links.extend_from_slice(block);
                    }
                }
                for entry in (0..size).filter(|&e| sum[e].abs() > ROUNDED_SUM * magnitude[e]) {
                    ground[entry] += sum[entry];
                }
            }
            rows.starts.push(rows.columns.len() as u32);
        }
    }
}
