//! The pores as a network for Darcy's law, and its first coarsening, into the connected pieces of
//! blocks.

use std::array::from_fn;
use std::sync::LazyLock;

use fearless_simd::{f32x4, i32x4, prelude::*};

use super::faces::Viscous;
use super::lattice::Lattice;
use super::mesh::{BLACK, CHUNK, FACING, Mesh, RED};
use super::pieces::{Graph, Pieces};
use super::place::Place;
use super::quad::{Lanes, join, load, with_simd};
use super::stokes::{Half, Step, Stokes};
use super::storage::{Array, ByPlane, split};

/// A conductance is one byte: its fourth root, times this. That spans 0.1 to 4,000, within about a
/// tenth.
pub(super) const ROOT_SCALE: f32 = 32.0;

/// The bytes of each side, for a chunk of pores.
pub(super) type Roots = [[u8; CHUNK]; 6];

/// A face's conductance is its flow under a unit force along every axis, without pressure. One
/// cycle finds that well enough.
pub(super) fn conductances<I: Place>(stokes: &mut Stokes<I>) -> Array<Roots> {
    let step = Step { length: 0.0, turn: 0.0, force: [-1.0; 4], along: [0.0; 4], overshoot: 1.0 };
    stokes.advance(step);
    let (faces, mesh, black) = (&stokes.faces, &stokes.faces.mesh, &stokes.change.velocity[..]);
    let mut roots = Array::<Roots>::zeros(mesh.pores.len() / CHUNK);
    let halves = split(&mut roots, mesh.pores.half_lengths().map(|len| len / CHUNK));
    let (halves, ring) = (ByPlane::from_iter(halves), stokes.ring.lend(&mesh.front));
    mesh.front.pass(3, &|stage, plane| match stage {
        0 => with_simd!(simd => {
            let half = Half::new(simd, faces, (plane, BLACK), ring.nothing_around(), step);
            let mut own = ring.own(plane, BLACK);
            for (place, flow) in black[mesh.pores.black(plane)].iter().enumerate() {
                let least = half.volume / half.diagonal(place);
                own[place] = join(simd, flow, 0.0).max(least).only(half.diagonal(place)).to_array();
            }
        }),
        1 => with_simd!(simd => {
            let (mut own, around) = (ring.own(plane, RED), ring.around(plane, RED));
            let half = Half::new(simd, faces, (plane, RED), around.planes(), step);
            for (place, own) in own[..half.len()].iter_mut().enumerate() {
                let pull = half.volume + half.star(place).sum(half.volume);
                *own = pull.over(half.diagonal(place)).to_array();
            }
        }),
        // The outlet has no conductances of its own, so its pressure stays zero.
        _ if plane == mesh.pores.lattice.dims[0] => {}
        _ => with_simd!(simd => for colour in [RED, BLACK] {
            let (own, around) = (ring.read(plane, colour), ring.around(plane, colour));
            let half = Half::new(simd, faces, (plane, colour), around.planes(), step);
            let above = load(simd, &faces.volume(plane + 1));
            for (chunk, roots) in halves.at(2 * plane + colour).iter_mut().enumerate() {
                for (lane, place) in (chunk * CHUNK..(chunk + 1) * CHUNK).enumerate() {
                    let lower = root(load(simd, &own[place]) / half.volume);
                    let upper = root(half.star(place).upper() / above);
                    for face in 0..3 {
                        roots[face][lane] = lower[face] as u8;
                        roots[3 + face][lane] = upper[face] as u8;
                    }
                }
            }
        }),
    });
    drop(halves);
    roots
}

#[inline(always)]
fn root<S: Simd>(flow: f32x4<S>) -> [i32; 4] {
    (flow.sqrt().sqrt() * ROOT_SCALE + 0.5).min(255.0).to_int::<i32x4<S>>().to_array()
}

pub(super) struct Network<'a, I>(pub &'a Mesh<I>, pub &'a [Roots]);

impl<I: Place> Graph for Network<'_, I> {
    fn lattice(&self) -> Lattice {
        self.0.pores.lattice
    }

    fn first(&self, plane: usize) -> usize {
        let pores = &self.0.pores;
        if plane < pores.planes { pores.plane(plane).start } else { pores.len() }
    }

    fn len(&self) -> usize {
        self.0.pores.len()
    }

    #[inline(always)]
    fn links(&self, plane: usize, mut visit: impl FnMut(usize, usize, usize, f32)) {
        for colour in [RED, BLACK] {
            let starts = self.0.around(plane, colour).map(|ids| ids.start);
            for (id, to) in self.0.pores.ids(plane, colour).zip(self.0.links(plane, colour)) {
                let roots = &self.1[id / CHUNK];
                for side in 0..6 {
                    let root = f32::from(roots[side][id % CHUNK]);
                    visit(
                        id,
                        side,
                        starts[FACING[side]] + to[side].get(),
                        root * root * (root * root),
                    );
                }
            }
        }
    }

    /// The links within a block are all alike, so a table of its 256 patterns gives its pieces.
    fn pieces(&self, slab: usize, owners: &mut [u32]) -> Pieces {
        static PATTERNS: LazyLock<[Pattern; 256]> = LazyLock::new(|| from_fn(Pattern::of));
        let (pores, lattice, patterns) = (&self.0.pores, self.lattice(), &*PATTERNS);
        let ([_, rows, columns], first) =
            (lattice.coarser().dims, self.first(lattice.slab(slab).start));
        let halves = || lattice.slab(slab).flat_map(|plane| [(plane, RED), (plane, BLACK)]);
        let locate = |plane: usize, row, column| {
            let block = lattice.block(1, row) * columns + lattice.block(2, column);
            (block, plane % 2 * 4 + row % 2 * 2 + column % 2)
        };
        let mut corners = vec![0_u8; rows * columns];
        for (plane, colour) in halves() {
            pores.each(plane, colour, |_, row, column| {
                let (block, corner) = locate(plane, row, column);
                corners[block] |= 1 << corner;
            });
        }
        let (mut pieces, mut before) = (Pieces::default(), vec![0; rows * columns]);
        for colour in [RED, BLACK] {
            pieces.reds = pieces.blocks.len();
            for row in 0..rows {
                for column in ((slab + row + colour) % 2..columns).step_by(2) {
                    let (block, len) = (row * columns + column, pieces.blocks.len());
                    before[block] = len as u32;
                    // A block has at most four, and a fixed number needs no branch.
                    pieces.blocks.extend([[row as u32, column as u32]; 4]);
                    pieces
                        .blocks
                        .truncate(len + usize::from(patterns[corners[block] as usize].count));
                }
            }
        }
        for (plane, colour) in halves() {
            let owners = &mut owners[pores.ids(plane, colour).start - first..];
            pores.each(plane, colour, |place, row, column| {
                let (block, corner) = locate(plane, row, column);
                let piece = patterns[usize::from(corners[block])].pieces[corner];
                owners[place] = before[block] + u32::from(piece);
            });
        }
        pieces
    }
}

/// The pieces of a block with some of its eight corners.
struct Pattern {
    /// Of each corner, counted from 1.
    pieces: [u8; 8],
    count: u8,
}

impl Pattern {
    fn of(corners: usize) -> Self {
        let (mut pieces, mut count) = ([0; 8], 0);
        for seed in 0..8 {
            let is_new = |pieces: &[u8; 8], at: usize| pieces[at] == 0 && corners >> at & 1 == 1;
            let mut waiting = Vec::from_iter(is_new(&pieces, seed).then_some(seed));
            count += waiting.len() as u8;
            while let Some(at) = waiting.pop() {
                pieces[at] = count;
                waiting
                    .extend([at ^ 1, at ^ 2, at ^ 4].into_iter().filter(|&to| is_new(&pieces, to)));
            }
        }
        Self { pieces, count }
    }
}
