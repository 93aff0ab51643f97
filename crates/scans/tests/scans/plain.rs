//! The three schemes, written out on dense matrices in double precision.

use std::collections::HashMap;

use ndarray::{Array1, Array2, ArrayD, Dimension};
use rmtr_scans::Boundary;

/// A scan's box, with one load on it.
pub struct Setting<'a> {
    pub shape: &'a [usize],
    pub size: &'a [f64],
    pub boundary: Boundary,
    /// That of the faces, unless it is periodic.
    pub axis: usize,
}

/// A weighted square of `Σ factor·unknown + offset·load`.
struct Square {
    weight: f64,
    terms: Vec<(usize, f64)>,
    offset: Vec<f64>,
}

/// Numbers the unknowns by their component and position.
#[derive(Default)]
struct Unknowns(HashMap<(usize, Vec<isize>), usize>);

impl Unknowns {
    fn at(&mut self, component: usize, position: Vec<isize>) -> usize {
        let next = self.0.len();
        *self.0.entry((component, position)).or_insert(next)
    }
}

fn moved(at: &[isize], axis: usize, by: isize) -> Vec<isize> {
    let mut at = at.to_vec();
    at[axis] += by;
    at
}

fn positions(shape: &[usize]) -> impl Iterator<Item = Vec<isize>> + use<> {
    ndarray::indices(shape).into_iter().map(|at| at.slice().iter().map(|&i| i as isize).collect())
}

/// Solves a semidefinite system. What has no pivot is left at zero.
fn solve(mut matrix: Array2<f64>, mut loads: Array2<f64>) -> Array2<f64> {
    let (len, diagonal) = (matrix.nrows(), matrix.diag().to_owned());
    let rows = matrix.as_slice_mut().unwrap();
    let mut pivots = Vec::new();
    for pivot in 0..len {
        let row = rows[pivot * len..][..len].to_vec();
        if row[pivot] <= 1e-10 * diagonal[pivot] {
            loads.row_mut(pivot).fill(0.0);
            continue;
        }
        let load = loads.row(pivot).to_owned();
        for other in (pivot + 1..len).filter(|&other| row[other] != 0.0) {
            let factor = row[other] / row[pivot];
            let entries = rows[other * len..][other..len].iter_mut().zip(&row[other..]);
            entries.for_each(|(entry, from)| *entry -= factor * from);
            loads.row_mut(other).scaled_add(-factor, &load);
        }
        pivots.push((pivot, row));
    }
    for (pivot, row) in pivots.into_iter().rev() {
        for mut load in loads.columns_mut() {
            let known: f64 = (pivot + 1..len).map(|other| row[other] * load[other]).sum();
            load[pivot] = (load[pivot] - known) / row[pivot];
        }
    }
    loads
}

fn hessian(squares: &[Square], len: usize) -> Array2<f64> {
    let mut matrix = Array2::zeros((len, len));
    for Square { weight, terms, .. } in squares {
        for (&(i, a), &(j, b)) in terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b))) {
            matrix[[i, j]] += weight * a * b;
        }
    }
    matrix
}

/// The matrix of the least sum of the squares, over the loads.
fn least(squares: &[Square], len: usize, loads: usize) -> Array2<f64> {
    let mut forces = Array2::zeros((len, loads));
    for Square { weight, terms, offset } in squares {
        for &(unknown, factor) in terms {
            forces.row_mut(unknown).scaled_add(-weight * factor, &ndarray::aview1(offset));
        }
    }
    let (answers, mut tensor) =
        (solve(hessian(squares, len), forces), Array2::zeros((loads, loads)));
    for Square { weight, terms, offset } in squares {
        let mut strain = Array1::from(offset.clone());
        terms
            .iter()
            .for_each(|&(unknown, factor)| strain.scaled_add(factor, &answers.row(unknown)));
        tensor.indexed_iter_mut().for_each(|((i, j), sum)| *sum += weight * strain[i] * strain[j]);
    }
    tensor
}

fn unit(index: usize, len: usize) -> Vec<f64> {
    Vec::from_iter((0..len).map(|at| f64::from(at == index)))
}

/// The velocity under one load.
pub struct Flow {
    pub means: Vec<f64>,
    pub velocity: ArrayD<f64>,
}

impl Setting<'_> {
    fn is_held(&self, axis: usize) -> bool {
        axis == self.axis && self.boundary != Boundary::Periodic
    }

    fn wrapped(&self, at: &[isize]) -> Vec<isize> {
        let wraps = matches!(self.boundary, Boundary::Periodic | Boundary::PeriodicSides);
        let wrap = |(axis, &index): (usize, &isize)| match wraps && !self.is_held(axis) {
            true => index.rem_euclid(self.shape[axis] as isize),
            false => index,
        };
        at.iter().enumerate().map(wrap).collect()
    }

    fn get<T: Copy>(&self, values: &ArrayD<T>, at: &[isize]) -> Option<T> {
        values.get(&Vec::from_iter(self.wrapped(at).iter().map(|&i| i as usize))[..]).copied()
    }

    fn voxels(&self) -> f64 {
        self.shape.iter().product::<usize>() as f64
    }

    /// Between faces, only the entry of their axis has a meaning.
    pub fn conductivity(&self, k: &ArrayD<f64>) -> Array2<f64> {
        let (axes, mut unknowns, mut squares) = (k.ndim(), Unknowns::default(), Vec::new());
        for (at, axis) in
            positions(self.shape).flat_map(|at| (0..axes).map(move |a| (at.clone(), a)))
        {
            let (own, id, h) =
                (self.get(k, &at).unwrap(), unknowns.at(0, at.clone()), self.size[axis]);
            let mut add =
                |weight, terms| squares.push(Square { weight, terms, offset: unit(axis, axes) });
            let next = self.wrapped(&moved(&at, axis, 1));
            match self.get(k, &next) {
                Some(other) if own * other > 0.0 => {
                    let terms = vec![(id, -1.0 / h), (unknowns.at(0, next), 1.0 / h)];
                    add(2.0 * own * other / (own + other), terms);
                }
                None if self.is_held(axis) => add(own / 2.0, vec![(id, -2.0 / h)]),
                _ => {}
            }
            if at[axis] == 0 && self.is_held(axis) {
                add(own / 2.0, vec![(id, 2.0 / h)]);
            }
        }
        least(&squares, unknowns.0.len(), axes) / self.voxels()
    }

    /// `solids` has Young's modulus and Poisson's ratio.
    pub fn stiffness(&self, solids: &ArrayD<(f64, f64)>) -> Array2<f64> {
        let axes = solids.ndim();
        let pairs: &[_] = match axes {
            2 => &[(0, 0), (1, 1), (0, 1)],
            _ => &[(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
        };
        let (corners, mut unknowns) =
            (Vec::from_iter(positions(&vec![2; axes])), Unknowns::default());
        let mut squares = Vec::new();
        for (at, point) in
            positions(self.shape).flat_map(|at| corners.iter().map(move |p| (at.clone(), p)))
        {
            let (young, nu) = self.get(solids, &at).unwrap();
            let mut slope = |component: usize, along: usize| {
                let term = |corner: &Vec<isize>| {
                    let node = self.wrapped(&Vec::from_iter((0..axes).map(|a| at[a] + corner[a])));
                    let on_plate = node[self.axis] % self.shape[self.axis] as isize == 0;
                    let slides = self.boundary == Boundary::Frictionless && component != self.axis;
                    let factor = |axis: usize| match (axis == along, corner[axis] == point[axis]) {
                        (true, _) => (2 * corner[axis] - 1) as f64 / self.size[axis],
                        (false, is_near) => 0.5 + (f64::from(is_near) - 0.5) / 3_f64.sqrt(),
                    };
                    let is_free = slides || !(on_plate && self.is_held(self.axis));
                    is_free.then(|| (unknowns.at(component, node), (0..axes).map(factor).product()))
                };
                Vec::from_iter(corners.iter().filter_map(term))
            };
            let (mu, lambda) =
                (young / (2.0 + 2.0 * nu), young * nu / (1.0 + nu) / (1.0 - 2.0 * nu));
            for (index, &(i, j)) in pairs.iter().enumerate() {
                let terms = if i == j { slope(i, i) } else { [slope(i, j), slope(j, i)].concat() };
                let weight = if i == j { 2.0 * mu } else { mu };
                squares.push(Square { weight, terms, offset: unit(index, pairs.len()) });
            }
            let terms = Vec::from_iter((0..axes).flat_map(|axis| slope(axis, axis)));
            let offset = Vec::from_iter(pairs.iter().map(|(i, j)| f64::from(i == j)));
            squares.push(Square { weight: lambda, terms, offset });
        }
        least(&squares, unknowns.0.len(), pairs.len()) / (self.voxels() * corners.len() as f64)
    }

    /// Stokes flow under a unit force along the axis, in voxels. A face has its upper voxel's name.
    pub fn flow(&self, pores: &ArrayD<bool>) -> Flow {
        let (axes, mut unknowns) = (pores.ndim(), Unknowns::default());
        let is_pore = |at: &[isize]| self.get(pores, at) == Some(true);
        let beside = |face: usize, at: &[isize]| {
            usize::from(is_pore(at)) + usize::from(is_pore(&moved(at, face, -1)))
        };
        let is_end =
            |face, at: &[isize]| self.is_held(face) && at[face] % self.shape[face] as isize == 0;
        let is_open = |face, at: &[isize]| beside(face, at) + usize::from(is_end(face, at)) == 2;
        let volume = |face, at: &[isize]| if is_end(face, at) { 0.5 } else { 1.0 };
        let all = positions(&Vec::from_iter(self.shape.iter().map(|n| n + 1)));
        let all = all.flat_map(|at| (0..axes).map(move |face| (face, at.clone())));
        let faces =
            Vec::from_iter(all.filter(|(face, at)| *at == self.wrapped(at) && is_open(*face, at)));
        faces.iter().for_each(|(face, at)| _ = unknowns.at(*face, at.clone()));

        let (len, mut squares) = (faces.len(), Vec::new());
        let mut divergence = Array2::zeros((pores.len(), len));
        let flat = |at: &[isize]| {
            self.wrapped(at).iter().zip(self.shape).fold(0, |sum, (&i, n)| sum * n + i as usize)
        };
        for (id, (face, at)) in faces.iter().enumerate() {
            for (axis, by) in (0..axes).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let other = self.wrapped(&moved(at, axis, by));
                let area = if axis == *face { 1.0 } else { volume(*face, at) };
                let is_beyond = !(0..=self.shape[axis] as isize).contains(&other[axis]);
                let (weight, terms) = match () {
                    () if axis == *face && is_beyond => continue,
                    () if is_open(*face, &other) => {
                        (area / 2.0, vec![(id, 1.0), (unknowns.at(*face, other), -1.0)])
                    }
                    () if beside(*face, &other) == 0 => (2.0 * area, vec![(id, 1.0)]),
                    () => (area, vec![(id, 1.0)]),
                };
                squares.push(Square { weight, terms, offset: Vec::new() });
            }
            for (voxel, sign) in [(at.clone(), 1.0), (moved(at, *face, -1), -1.0)] {
                if is_pore(&voxel) {
                    divergence[[flat(&voxel), id]] += sign;
                }
            }
        }
        let force = |axis| {
            Array1::from_iter(faces.iter().map(|(f, at)| f64::from(*f == axis) * volume(*f, at)))
        };
        let viscous = hessian(&squares, len);
        let free = solve(viscous.clone(), force(self.axis).insert_axis(ndarray::Axis(1)));
        let by_pressure = solve(viscous, divergence.t().to_owned());
        let schur = divergence.dot(&by_pressure).as_standard_layout().into_owned();
        let u = (&free - by_pressure.dot(&solve(schur, divergence.dot(&free))))
            .remove_axis(ndarray::Axis(1));

        let velocity = ArrayD::from_shape_fn([&[axes], self.shape].concat(), |at| {
            let (face, voxel) =
                (at[0], Vec::from_iter(at.slice()[1..].iter().map(|&i| i as isize)));
            let on = |at: Vec<isize>| {
                unknowns.0.get(&(face, self.wrapped(&at))).map_or(0.0, |&id| u[id])
            };
            (on(moved(&voxel, face, 1)) + on(voxel)) / 2.0
        });
        Flow {
            means: (0..axes).map(|axis| force(axis).dot(&u) / self.voxels()).collect(),
            velocity,
        }
    }
}
