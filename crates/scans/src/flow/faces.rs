//! The viscous operator of the finest level, without a matrix. Links between open faces all weigh
//! the same, so only the diagonal varies, and one byte a pore picks it from a table.

use std::array::from_fn;

use super::mesh::{BLACK, FACING, Mesh, Pores, RED};
use super::place::Place;
use super::quad::Quad;
use super::storage::Array;

/// The viscous operator of any level.
pub(super) trait Viscous<I>: Sync {
    fn mesh(&self) -> &Mesh<I>;
    /// The volume that each face owns, which is also the weight of its links within the plane.
    fn volume(&self, plane: usize) -> Quad;
    /// The diagonal at each place, with zeros for closed faces.
    fn diagonals(&self, plane: usize, colour: usize) -> impl Fn(usize) -> Quad;
}

pub(super) struct Faces<I> {
    pub mesh: Mesh<I>,
    /// A digit in base 6 for each lower face: 0 if it is closed, else 1 more than its neighbours
    /// that are buried in the solid.
    codes: Array<u8>,
    /// For inner planes, and for the inlet and the outlet.
    tables: Box<[[Quad; 256]; 2]>,
}

impl<I: Place> Faces<I> {
    pub fn new(pores: Pores) -> Self {
        let mesh = Mesh::new(pores);
        let codes = codes(&mesh);
        // A buried neighbour is a wall at half the distance, and so counts twice.
        let sides = if mesh.pores.lattice.has_rows { 6 } else { 4 };
        let entry = |digit: usize| if digit > 0 { (sides + digit - 1) as f32 } else { 0.0 };
        let table = |volume: f32| {
            from_fn(|code| [volume * entry(code % 6), entry(code / 6 % 6), entry(code / 36), 0.0])
        };
        Self { mesh, codes, tables: Box::new([table(1.0), table(0.5)]) }
    }

    /// The code of each place, and the diagonal of each code.
    pub fn coded(&self, plane: usize, colour: usize) -> (&[u8], &[Quad; 256]) {
        let table = &self.tables[usize::from(is_end(&self.mesh.pores, plane))];
        (&self.codes[self.mesh.pores.ids(plane, colour)], table)
    }
}

/// Whether a plane's lower faces are the inlet or the outlet, which own half a voxel.
fn is_end(pores: &Pores, plane: usize) -> bool {
    !pores.lattice.wraps[0] && (plane == 0 || plane == pores.lattice.dims[0])
}

fn codes<I: Place>(mesh: &Mesh<I>) -> Array<u8> {
    let (pores, lattice) = (&mesh.pores, mesh.pores.lattice);
    let [mut walls, mut codes] = [(); 2].map(|()| Array::<u8>::zeros(pores.len()));
    // A bit for each side that has solid beyond it. The outlet is solid to the faces beside it.
    let planes = pores.by_plane(&mut walls);
    mesh.front.pass(1, &|_, plane| {
        let beyond = u8::from(!lattice.wraps[0] && plane + 1 == lattice.dims[0]) << 3;
        let links = mesh.links(plane, RED).iter().chain(mesh.links(plane, BLACK));
        for (walls, to) in planes.at(plane).iter_mut().zip(links) {
            *walls = (0..6).fold(beyond, |bits, side| bits | u8::from(to[side].get() == 0) << side);
        }
    });
    drop(planes);

    let sides = if lattice.has_rows { 0b111_111 } else { 0b101_101 };
    let planes = pores.by_plane(&mut codes);
    mesh.front.pass(1, &|_, plane| {
        let (mut codes, is_end) = (planes.at(plane), is_end(pores, plane));
        let (red, black) = codes.split_at_mut(pores.ids(plane, RED).len());
        let is_inner = [true, plane < lattice.dims[0], plane < lattice.dims[0]];
        for (colour, codes) in [(RED, red), (BLACK, black)] {
            let (links, own) = (mesh.links(plane, colour), &walls[pores.ids(plane, colour)]);
            let around = mesh.around(plane, colour).map(|ids| &walls[ids]);
            pores.each(plane, colour, |place, _, _| {
                let digit = |face: usize| {
                    let below = links[place][face].get();
                    let is_open = (below > 0 || face == 0 && is_end) && is_inner[face];
                    let across = sides & !(0b001_001 << face);
                    let buried = own[place] & around[FACING[face]][below] & across;
                    u8::from(is_open) * (1 + buried.count_ones() as u8)
                };
                codes[place] = digit(0) + 6 * digit(1) + 36 * digit(2);
            });
        }
    });
    drop(planes);
    codes
}

impl<I: Place> Viscous<I> for Faces<I> {
    fn mesh(&self) -> &Mesh<I> {
        &self.mesh
    }

    fn volume(&self, plane: usize) -> Quad {
        [if is_end(&self.mesh.pores, plane) { 0.5 } else { 1.0 }, 1.0, 1.0, 1.0]
    }

    fn diagonals(&self, plane: usize, colour: usize) -> impl Fn(usize) -> Quad {
        let (codes, table) = self.coded(plane, colour);
        move |place| table[usize::from(codes[place])]
    }
}
