//! The rows of a Hessian, a plane at a time, for coarsenings that do not follow the grid.

use crate::Hessian;
use crate::direct::{Direct, Ground, Weights};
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

enum Source<'a> {
    Rows(Reader<'a>),
    Cells(Weights<'a>),
    Network(Box<Ground<'a>>),
}

/// One thread's access to the rows. It is fastest if planes are asked for in order.
///
/// A node's number is its place among the lines of one field, laid end to end. Places that hold no
/// node, or only held values, have empty rows.
pub struct RowReader<'a> {
    hessian: &'a Hessian<'a>,
    source: Source<'a>,
    /// Each offset to another node, with the couplings that have it.
    neighbours: Vec<([isize; 3], Vec<Coupling>)>,
    /// For the planes around the present one, a bit for each free field of each node.
    free: Vec<(Option<isize>, Vec<u32>)>,
}

/// One neighbour of the nodes of a line.
struct Neighbour<'a> {
    /// Its place among all offsets.
    index: usize,
    shift: isize,
    /// The number of the first node of its line, and the free fields along that.
    first: usize,
    free: &'a [u32],
}

/// The coefficients of one entry along a line.
struct Coefficients<'a> {
    /// The entry's place among the blocks of a row.
    place: usize,
    values: &'a [f64],
    /// How far along the line the node that holds it lies, counted from the least shift.
    holder: usize,
}

impl Hessian<'_> {
    /// A reader of the rows.
    #[doc(hidden)]
    pub fn row_reader(&self) -> RowReader<'_> {
        let mut offsets = Vec::from_iter(self.pattern.couplings().map(|c| c.entry.offset));
        offsets.sort_unstable();
        offsets.dedup();
        let with = |offset| self.pattern.couplings().filter(move |c| c.entry.offset == offset);
        let source = match self.direct {
            Some(Direct::Elements(elements)) => Source::Cells(elements.weights(self.level(), 1)),
            Some(Direct::Network(network)) => {
                Source::Network(Box::new(network.ground(&self.freedom, 1)))
            }
            None => Source::Rows(self.reader(1)),
        };
        RowReader {
            hessian: self,
            source,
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
        match &mut self.source {
            Source::Rows(reader) => reader.require(i - radius..i + 1),
            Source::Cells(weights) => weights.require(i),
            Source::Network(ground) => ground.require(i),
        }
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
            match (&self.source, fields) {
                (Source::Network(ground), _) => {
                    let free = |plane, row: usize| {
                        &self.free[self.slot(plane)].1[row * shape.stride()..][..shape.stride()]
                    };
                    ground.append_rows((level, [plane, j]), free, rows);
                }
                (_, 1) => self.read_line::<1>([plane, j], rows),
                (_, 2) => self.read_line::<2>([plane, j], rows),
                (_, 3) => self.read_line::<3>([plane, j], rows),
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
                let Some(mask) = freedom.bits() else {
                    freedom.line([i, j], field).for_each(|k| line[shape.position(k)] |= 1 << field);
                    continue;
                };
                for (free, &bits) in
                    line.as_chunks_mut::<LANES>().0.iter_mut().zip(mask.bytes(plane, j, field))
                {
                    (0..LANES)
                        .for_each(|lane| free[lane] |= (u32::from(bits) >> lane & 1) << field);
                }
            }
        }
    }

    fn slot(&self, plane: isize) -> usize {
        plane.rem_euclid(self.free.len() as isize) as usize
    }

    /// The neighbours that a line has, and where a reader keeps the entries to them.
    fn surroundings(&self, [i, j]: [usize; 2]) -> (Vec<Neighbour<'_>>, Vec<Coefficients<'_>>) {
        let Hessian { freedom, pattern, .. } = self.hessian;
        let (level, shape, fields) = (freedom.level(), freedom.level().line(), freedom.fields());
        let (mut neighbours, mut coefficients) =
            (Vec::with_capacity(self.neighbours.len()), Vec::new());
        for (mut index, (offset, couplings)) in self.neighbours.iter().enumerate() {
            let plane = i as isize + offset[0];
            let Some((other, row)) =
                level.wrap(0, plane).zip(level.wrap(1, j as isize + offset[1]))
            else {
                continue;
            };
            match &self.source {
                Source::Cells(_) | Source::Network(_) => index = Weights::block_of(*offset),
                Source::Rows(reader) => coefficients.extend(couplings.iter().map(
                    |&Coupling { entry, slot, holder }| {
                        let line = shape.span(
                            reader.row(if holder[1] == 0 { j } else { row })
                                * pattern.slots().len()
                                + slot,
                        );
                        Coefficients {
                            place: (index * fields + entry.row) * fields + entry.column,
                            values: &reader.plane(i as isize + holder[0])[line],
                            holder: pattern.radius()[2].wrapping_add_signed(holder[2]),
                        }
                    },
                )),
            }
            let free = &self.free[self.slot(plane)].1[row * shape.stride()..][..shape.stride()];
            neighbours.push(Neighbour {
                index,
                shift: offset[2],
                first: (other * level.dims()[1] + row) * shape.stride(),
                free,
            });
        }
        (neighbours, coefficients)
    }

    /// `F` is the number of fields, or zero if that is large.
    fn read_line<const F: usize>(&self, [i, j]: [usize; 2], rows: &mut PlaneRows) {
        let (level, shape) = (self.hessian.level(), self.hessian.level().line());
        let fields = if F == 0 { self.hessian.freedom.fields() } else { F };
        let free = &self.free[self.slot(i as isize)].1[j * shape.stride()..][..shape.stride()];
        if free.iter().all(|&fields| fields == 0) {
            return rows.starts.extend(free.iter().map(|_| rows.columns.len() as u32));
        }
        let ((neighbours, coefficients), radius) =
            (self.surroundings([i, j]), self.hessian.pattern.radius()[2]);
        let (size, all, first) =
            (fields * fields, u32::MAX >> (32 - fields), rows.first as usize + j * shape.stride());
        let cells = if let Source::Cells(weights) = &self.source {
            Some(weights.beside(i as isize, j))
        } else {
            None
        };
        let (mut blocks, mut sums) =
            (vec![0.0; self.neighbours.len().max(27) * size], vec![0.0; 2 * size]);
        let mut places = vec![None; 2 * radius + 1];
        for (at, &own) in free.iter().enumerate() {
            if own != 0 {
                let node = j * shape.stride() + at;
                let k = rows.cells[node][1] as usize;
                for (shift, place) in places.iter_mut().enumerate() {
                    *place = level
                        .wrap(2, (k + shift) as isize - radius as isize)
                        .map(|k| shape.position(k));
                }
                match &cells {
                    Some(cells) => cells.write_row::<F>(k, &mut blocks),
                    None => coefficients.iter().for_each(|entry| {
                        blocks[entry.place] = entry.values[places[entry.holder].unwrap_or(at)]
                    }),
                }
                let (sum, magnitude) = sums[..2 * size].split_at_mut(size);
                sum.fill(0.0);
                magnitude.fill(0.0);
                let ground = &mut rows.ground[node * size..][..size];
                for neighbour in &neighbours {
                    let Some(there) = places[radius.wrapping_add_signed(neighbour.shift)] else {
                        continue;
                    };
                    let (block, theirs) =
                        (&mut blocks[neighbour.index * size..][..size], neighbour.free[there]);
                    if own != all {
                        (0..size)
                            .filter(|entry| own >> (entry / fields) & 1 == 0)
                            .for_each(|entry| block[entry] = 0.0);
                    }
                    for entry in 0..size {
                        sum[entry] += block[entry];
                        magnitude[entry] += block[entry].abs();
                    }
                    if theirs != all {
                        for entry in (0..size).filter(|entry| theirs >> (entry % fields) & 1 == 0) {
                            ground[entry] -= std::mem::take(&mut block[entry]);
                        }
                    }
                    if neighbour.first + there == first + at {
                        (0..fields).for_each(|f| {
                            rows.diagonal[node * fields + f] += block[f * fields + f]
                        });
                    } else if block.iter().any(|&entry| entry != 0.0) {
                        rows.columns.push((neighbour.first + there) as u32);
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
