//! An elastic brick in the basis of sums and differences of its corners, where its stiffness has 45
//! entries in place of 576.
//!
//! Component `c` of a displacement lies along inner axis `c`, and bit `c` of a corner or of a mode
//! belongs to that axis. Each component is multiplied by the brick's width along it. Then a
//! rotation is a cross product with a node's indices, however the bricks are stretched, and has no
//! strain to the bit.
//!
//! A flat cell is a brick whose two rows are the same nodes.

use crate::policy::BRICK_SPREAD;
use nalgebra::{Matrix3, SMatrix};
use rmtr_grid::Level;
use rmtr_stencil::internal::ElementMatrix;
use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// A value for each component at each corner, or in each mode.
pub(crate) type Corners<T> = [[T; 8]; 3];

/// What the brick's arithmetic needs. One value may hold many bricks.
pub(crate) trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
}
impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>> Number for T {}

/// The components and modes that are coupled: in stretching, in twisting, and in bending about each
/// axis.
const TRIPLES: [[(usize, usize); 3]; 2] = [[(0, 1), (1, 2), (2, 4)], [(0, 6), (1, 5), (2, 3)]];
const PAIRS: [[(usize, usize); 2]; 3] = [[(1, 3), (2, 5)], [(2, 6), (0, 3)], [(0, 5), (1, 6)]];
/// The two slopes whose sum is each shear strain.
const SHEARS: [[(usize, usize); 2]; 3] = [[(1, 4), (2, 2)], [(2, 1), (0, 4)], [(0, 2), (1, 1)]];
/// The entries of the blocks of [`TRIPLES`] and of [`PAIRS`], the shear moduli, and the
/// hourglasses'.
const ENTRIES: usize = 18 + 12 + 3 + 3;

#[derive(Clone, Copy)]
pub(crate) struct Stiffness<T>([T; ENTRIES]);

impl<T: Number> Stiffness<T> {
    #[inline(always)]
    pub(crate) fn splat(of: &Stiffness<f64>, zero: T, lanes: impl Fn(f64) -> T) -> Self {
        let mut entries = [zero; ENTRIES];
        entries.iter_mut().zip(of.0).for_each(|(entry, value)| *entry = lanes(value));
        Self(entries)
    }

    /// That of a mix, given the first material's and what the second adds to it.
    #[inline(always)]
    pub(crate) fn mixed([first, change]: &[Self; 2], mix: T, out: &mut Self) {
        for (out, (&first, &change)) in out.0.iter_mut().zip(first.0.iter().zip(&change.0)) {
            *out = first + mix * change;
        }
    }

    /// The forces on the corners of a brick with this weight.
    #[inline(always)]
    pub(crate) fn forces(&self, [u, v, w]: &Corners<T>, weight: T, zero: T) -> Corners<T> {
        let (modes, k, mut f) = ([hadamard(u), hadamard(v), hadamard(w)], &self.0, [[zero; 8]; 3]);
        for (group, [(a, p), (b, q), (c, r)]) in TRIPLES.into_iter().enumerate() {
            let (x, y, z) = (modes[a][p] * weight, modes[b][q] * weight, modes[c][r] * weight);
            let k = &k[9 * group..];
            f[a][p] = k[0] * x + k[1] * y + k[2] * z;
            f[b][q] = k[1] * x + k[4] * y + k[5] * z;
            f[c][r] = k[2] * x + k[5] * y + k[8] * z;
        }
        for axis in 0..3 {
            let [(a, p), (b, q)] = PAIRS[axis];
            let (x, y, bending) = (modes[a][p] * weight, modes[b][q] * weight, &k[18 + 4 * axis..]);
            (f[a][p], f[b][q]) = (bending[0] * x + bending[1] * y, bending[1] * x + bending[3] * y);
            let [(a, p), (b, q)] = SHEARS[axis];
            let shear = (modes[a][p] + modes[b][q]) * weight * k[30 + axis];
            (f[a][p], f[b][q], f[axis][7]) = (shear, shear, modes[axis][7] * weight * k[33 + axis]);
        }
        [hadamard(&f[0]), hadamard(&f[1]), hadamard(&f[2])]
    }
}

#[inline(always)]
fn hadamard<T: Number>(values: &[T; 8]) -> [T; 8] {
    stage(stage(stage(*values)))
}

#[inline(always)]
fn stage<T: Number>([a, b, c, d, e, f, g, h]: [T; 8]) -> [T; 8] {
    [a + b, c + d, e + f, g + h, a - b, c - d, e - f, g - h]
}

/// A brick of two materials, which may be the same.
pub(crate) struct Element {
    /// That of the first, and what the second adds, in multiples of `unit`: about a brick's
    /// stiffness.
    pub(crate) stiffness: [Stiffness<f64>; 2],
    pub(crate) unit: f64,
    /// What each component is multiplied by, and the field that it is, if it is one.
    pub(crate) widths: [f64; 3],
    pub(crate) fields: [Option<usize>; 3],
    /// The block that couples each corner to itself, likewise.
    pub(crate) diagonals: [[Matrix3<f64>; 8]; 2],
    /// The greatest eigenvalue of one brick over those blocks, which bounds that of any mesh.
    pub(crate) spectral_bound: f64,
}

type Square = SMatrix<f64, 24, 24>;

impl Element {
    /// `None` unless a cell's only free motions are the rigid ones, and it is no more anisotropic
    /// than its axes, nor so nearly incompressible that point smoothers fail.
    pub(crate) fn of([first, second]: &[ElementMatrix; 2], level: &Level) -> Option<Self> {
        let first = Self::of_one(first, level, None)?;
        let second = Self::of_one(second, level, Some(&first))?;
        let change = Stiffness(from_fn(|at| second.stiffness[0].0[at] - first.stiffness[0].0[at]));
        Some(Self {
            stiffness: [first.stiffness[0], change],
            diagonals: [
                first.diagonals[0],
                from_fn(|at| second.diagonals[0][at] - first.diagonals[0][at]),
            ],
            spectral_bound: first.spectral_bound.max(second.spectral_bound),
            ..first
        })
    }

    /// Of one material, in the units of another if that is given.
    fn of_one(matrix: &ElementMatrix, level: &Level, like: Option<&Self>) -> Option<Self> {
        let fields: [Option<usize>; 3] =
            from_fn(|c| level.axes().iter().position(|&axis| axis == c));
        let is_flat = fields[1].is_none();
        let is_real = |at: usize| fields[at / 8].is_some() && !(is_flat && at & 2 != 0);
        let place = |at: usize| 8 * fields[at / 8].unwrap_or(0) + at % 8;
        let given = Square::from_fn(|r, c| {
            if is_real(r) && is_real(c) { matrix[place(r)][place(c)] } else { 0.0 }
        });
        let sign = |corner: usize, mode: usize| {
            1.0 - 2.0 * f64::from((corner & mode & 7).count_ones() % 2)
        };
        let basis =
            Square::from_fn(
                |r, c| if r / 8 == c / 8 && is_real(c) { sign(r, c) / 8.0 } else { 0.0 },
            );
        let modal = basis.transpose() * given * basis;

        let at = |(component, mode): (usize, usize)| 8 * component + mode;
        let width = |[other, first]: [usize; 2]| modal[(first, other)] / modal[(first, first)];
        let (rows, columns) = ([at(SHEARS[2][1]), at(SHEARS[2][0])], SHEARS[1].map(at));
        let widths = [1.0, if is_flat { 1.0 } else { width(rows) }, width(columns)];
        let widths = like.map_or(widths, |like| like.widths);
        let modal = Square::from_fn(|r, c| modal[(r, c)] / widths[r / 8] / widths[c / 8]);
        let unit =
            like.map_or((16.0 * modal.diagonal().max()).log2().round().exp2(), |like| like.unit);
        let entry = |a, b| modal[(at(a), at(b))] / unit;
        let triples =
            TRIPLES.into_iter().flat_map(|g| (0..9).map(move |n| entry(g[n / 3], g[n % 3])));
        let pairs = PAIRS.into_iter().flat_map(|g| (0..4).map(move |n| entry(g[n / 2], g[n % 2])));
        let singles =
            SHEARS.map(|g| g[0]).into_iter().chain((0..3).map(|c| (c, 7))).map(|a| entry(a, a));
        let stiffness =
            Stiffness(Vec::from_iter(triples.chain(pairs).chain(singles)).try_into().ok()?);

        // What the kernel makes of a unit move of each corner, which in a flat cell is two.
        let twin = |at: usize| if is_flat { at & !2 } else { at };
        let mut applied = Square::zeros();
        for column in (0..24).filter(|&column| is_real(column)) {
            let moved = from_fn(|c| from_fn(|corner| f64::from(twin(8 * c + corner) == column)));
            let forces = stiffness.forces(&moved, 1.0, 0.0);
            (0..24).for_each(|row| applied[(twin(row), column)] += forces[row / 8][row % 8]);
        }
        let wanted = Square::from_fn(|r, c| given[(r, c)] / widths[r / 8] / widths[c / 8] / unit);
        if !(applied - wanted).iter().all(|gap| gap.abs() <= 1e-13) {
            return None;
        }
        let diagonals = from_fn(|a| Matrix3::from_fn(|i, j| applied[(8 * i + a, 8 * j + a)]));
        let (softest, spectral_bound) =
            spectrum(&applied, &diagonals, if is_flat { 19 } else { 6 })?;
        let (stiffness, diagonals) = ([stiffness; 2], [diagonals; 2]);
        (softest * BRICK_SPREAD > spectral_bound).then_some(Self {
            stiffness,
            unit,
            widths,
            fields,
            diagonals,
            spectral_bound,
        })
    }
}

/// Over the corners' own blocks: the least eigenvalue after so many zeros, and the greatest.
fn spectrum(matrix: &Square, diagonals: &[Matrix3<f64>; 8], zeros: usize) -> Option<(f64, f64)> {
    let mut root = Square::zeros();
    for (corner, block) in diagonals.iter().enumerate() {
        let absent = Matrix3::from_diagonal(&block.diagonal().map(|entry| f64::from(entry == 0.0)));
        let inverse = (block + absent).cholesky()?.l().try_inverse()?;
        (0..9)
            .for_each(|n| root[(n / 3 * 8 + corner, n % 3 * 8 + corner)] = inverse[(n / 3, n % 3)]);
    }
    let mut values =
        Vec::from_iter((root * matrix * root.transpose()).symmetric_eigenvalues().iter().copied());
    values.sort_by(f64::total_cmp);
    (values[0] > -1e-12).then(|| (values[zeros], values[23]))
}
