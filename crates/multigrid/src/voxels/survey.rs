//! Reads a network off a Hessian, a plane at a time.

use super::cells::{LIVE, mark_copies};
use super::layout::Layout;
use super::ring::Ring;
use super::sparse::Sparse;
use super::weights::WeightPlanes;
use crate::ranks::Ranks;
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};
use rmtr_grid::internal::Freedom;
use rmtr_simd::{LANES, level};
use rmtr_stencil::Hessian;
use rmtr_stencil::internal::ConductanceReader;

/// The least and the greatest of some weights. A NaN among them counts as negative.
#[derive(Clone, Copy)]
pub(crate) struct Spread(pub(crate) f64, pub(crate) f64);

impl Spread {
    pub(crate) const EMPTY: Self = Self(f64::INFINITY, 0.0);

    pub(crate) fn join(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }

    fn with(self, value: f64) -> Self {
        match value {
            0.0 => self,
            _ => self.join(Self(if value.is_nan() { -1.0 } else { value }, value)),
        }
    }
}

/// What the links of the free voxels are like.
#[derive(Clone, Copy)]
pub(crate) struct Findings {
    /// For each pair of links.
    pub(crate) along: [Spread; 3],
    pub(crate) ground: Spread,
    /// Whether any link ends at a held voxel, and whether any two free neighbours have none.
    pub(crate) has_cuts: bool,
    pub(crate) has_gaps: bool,
}

impl Findings {
    pub(crate) const NONE: Self =
        Self { along: [Spread::EMPTY; 3], ground: Spread::EMPTY, has_cuts: false, has_gaps: false };

    pub(crate) fn join(self, other: Self) -> Self {
        Self {
            along: [0, 1, 2].map(|pair| self.along[pair].join(other.along[pair])),
            ground: self.ground.join(other.ground),
            has_cuts: self.has_cuts || other.has_cuts,
            has_gaps: self.has_gaps || other.has_gaps,
        }
    }

    /// Those of all ranks together.
    pub(crate) fn of_all(self, ranks: &Ranks) -> Self {
        let ([x, y, z], flags) = (self.along, [self.has_cuts, self.has_gaps].map(f64::from));
        let [x, y, z, ground] = [x, y, z, self.ground].map(|Spread(least, most)| [least, most]);
        let spread = |[least, most]: [f64; 2]| Spread(least, most);
        let findings = |[x, y, z, ground, flags]: [[f64; 2]; 5]| Self {
            along: [x, y, z].map(spread),
            ground: spread(ground),
            has_cuts: flags[0] > 0.0,
            has_gaps: flags[1] > 0.0,
        };
        ranks.each([x, y, z, ground, flags]).into_iter().map(findings).fold(Self::NONE, Self::join)
    }
}

pub(crate) fn reader<'a>(hessian: &'a Hessian) -> ConductanceReader<'a> {
    hessian.conductances().expect("the Hessian that the levels were made for")
}

/// One thread's way through the planes.
pub(crate) struct Survey<'a> {
    layout: &'a Layout,
    freedom: &'a Freedom,
    grounds: ConductanceReader<'a>,
    weights: WeightPlanes<'a>,
    /// Both sides of a plane: one where a voxel is free, around the periodic ends too.
    free: Ring<u8>,
    last: Option<isize>,
    /// The same for every plane: one at each voxel, but not at its copies.
    inside: Vec<u8>,
    /// Both sides of a plane: what terms on single voxels add to the diagonal.
    diagonal: Vec<f64>,
}

impl<'a> Survey<'a> {
    pub(crate) fn new(layout: &'a Layout, hessian: &'a Hessian) -> Self {
        let (len, mut inside) = (layout.len(), vec![0; 2 * layout.len()]);
        for (side, inside) in inside.chunks_exact_mut(len).enumerate() {
            (0..layout.dims[1]).for_each(|row| inside[layout.row(side, row)].fill(1));
        }
        Self {
            layout,
            freedom: hessian.freedom(),
            grounds: reader(hessian),
            weights: WeightPlanes::new((layout, None), reader(hessian), [2, 0]),
            free: Ring::new(3, 2 * len),
            last: None,
            inside,
            diagonal: vec![0.0; 2 * len],
        }
    }

    /// Writes the cells of both sides, and returns their links to ground.
    pub(crate) fn plane(
        &mut self,
        index: usize,
        cells: &mut [u8],
        findings: &mut Findings,
    ) -> [Sparse; 2] {
        let (layout, plane) = (self.layout, index as isize);
        let is_next = self.last.replace(plane) == Some(plane - 1);
        (if is_next { plane + 1 } else { plane - 1 }..=plane + 1).for_each(|at| self.find_free(at));
        self.weights.reach(plane);
        let is_real = index < layout.real[0];
        let diagonal = is_real.then(|| self.grounds.ground(layout.first + index)).flatten();
        let has_diagonal = diagonal.is_some();
        if let Some(lines) = diagonal {
            layout.copy_in(self.freedom.level(), lines, &mut self.diagonal);
        }
        [0, 1].map(|side| {
            let cells = &mut cells[side * layout.len()..][..layout.len()];
            let (ground, found) = self.side((plane, side), has_diagonal, cells);
            *findings = findings.join(found);
            mark_copies(layout, side, cells);
            ground
        })
    }

    /// Seam voxels are free.
    fn find_free(&mut self, plane: isize) {
        let (layout, freedom, flags) = (self.layout, self.freedom, self.free.plane_mut(plane));
        let Some(source) = layout.source(plane) else { return flags.fill(0) };
        flags.copy_from_slice(&self.inside);
        let shape = freedom.level().line();
        for ([row, parity], (side, places)) in layout.real_runs().filter(|_| !source.is_seam) {
            let flags = &mut flags[side * layout.len()..][places];
            if let Some(mask) = freedom.bits() {
                let bytes = &mask.bytes(source.plane, row, 0)[parity * shape.half() / LANES..];
                let (whole, rest) = flags.as_chunks_mut();
                whole
                    .iter_mut()
                    .zip(bytes)
                    .for_each(|(flags, &byte)| *flags = unpack(byte).to_le_bytes());
                let last = unpack(bytes[whole.len()]).to_le_bytes();
                rest.iter_mut().zip(last).for_each(|(flag, bit)| *flag = bit);
            } else {
                let free = shape.lanes(&freedom.line([source.index, row], 0), parity);
                flags[..free.start].fill(0);
                flags[free.end..].fill(0);
            }
        }
        for (side, flags) in flags.chunks_exact_mut(layout.len()).enumerate() {
            layout.wrap_around(side, flags);
        }
    }

    fn side(
        &self,
        (plane, side): (isize, usize),
        has_diagonal: bool,
        cells: &mut [u8],
    ) -> (Sparse, Findings) {
        let (layout, [before, here, after]) = (self.layout, self.free.around(plane));
        let (own, other) = (side * layout.len(), (1 - side) * layout.len());
        let weights = self.weights.doubles.of_side(layout, plane, side);
        let neighbours = layout.ends(side, [&before[own..], &here[other..], &after[own..]]);
        let (mut ground, mut found) = (Sparse::default(), Findings::NONE);
        dispatch!(level(), simd => {
            let zero = f64x8::splat(simd, 0.0);
            let (mut least, mut most) = ([f64x8::splat(simd, f64::INFINITY); 3], [zero; 3]);
            let (mut unsuited, mut cuts, mut gaps) = (0, 0, 0);
            for chunk in 0..layout.chunks {
                let (at, first) = (chunk * LANES, own + layout.margin + chunk * LANES);
                let inside = pack(&self.inside[first..]);
                let (free, mut counts, mut grounded) = (pack(&here[first..]) & inside, 0, zero);
                if has_diagonal {
                    let diagonal = f64x8::from_slice(simd, &self.diagonal[first..][..LANES]);
                    grounded = mask64x8::from_bitmask(simd, free).select(diagonal, zero);
                }
                let mut live = 0;
                for link in 0..6 {
                    if link >= layout.links() {
                        break;
                    }
                    let weight = f64x8::from_slice(simd, &weights[link][at..][..LANES]);
                    let exists = inside & !weight.simd_eq(0.0).to_bitmask();
                    let both = free & pack(&neighbours[link][at..]);
                    let (joins, is_cut) = (exists & both, exists & free & !both);
                    if is_cut != 0 {
                        unsuited |= is_cut & !weight.simd_gt(0.0).to_bitmask();
                        grounded += mask64x8::from_bitmask(simd, is_cut).select(weight, zero);
                    }
                    if link % 2 == 1 {
                        let (pair, joined) = (link / 2, mask64x8::from_bitmask(simd, joins));
                        unsuited |= joins & !weight.simd_gt(0.0).to_bitmask();
                        least[pair] = least[pair].min(joined.select(weight, least[pair]));
                        most[pair] = most[pair].max(joined.select(weight, zero));
                        (cuts, gaps) = (cuts | exists & !both, gaps | both & !exists);
                    }
                    (live, counts) = (live | joins, counts + (unpack(joins as u8) << (link & !1)));
                }
                let has_ground = !grounded.simd_eq(0.0).to_bitmask() & 0xff;
                if has_ground != 0 {
                    ground.set((chunk, layout.chunks), grounded.to_array());
                }
                let bytes = counts + unpack((live | has_ground) as u8) * u64::from(LIVE);
                cells[layout.margin + at..][..LANES].copy_from_slice(&bytes.to_le_bytes());
            }
            for pair in 0..3 {
                let least = if unsuited == 0 { least[pair].reduce_min() } else { -1.0 };
                found.along[pair] = Spread(least, most[pair].reduce_max());
            }
            (found.has_cuts, found.has_gaps) = (cuts != 0, gaps != 0);
        });
        found.ground =
            ground.values().iter().fold(Spread::EMPTY, |spread, &value| spread.with(value));
        (ground.finish(), found)
    }
}

/// A bit for each of the first eight flags, which are zero or one.
#[inline(always)]
fn pack(flags: &[u8]) -> u64 {
    let flags = flags.first_chunk().expect("a margin after the last chunk");
    u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56
}

/// A byte of zero or one for each bit.
#[inline(always)]
fn unpack(bits: u8) -> u64 {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let own_bits = u64::from(bits).wrapping_mul(ONES) & 0x8040_2010_0804_0201;
    (own_bits + 0x7f * ONES) >> 7 & ONES
}
