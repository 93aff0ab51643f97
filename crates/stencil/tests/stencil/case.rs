//! Random energies, stated once for the crate and once for the reference.

use crate::support::{noise, unflat, vector};
use ndarray::{ArrayD, Dimension};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use rmtr_grid::internal::Link;
use rmtr_grid::{Axis, Face, Grid};
use rmtr_stencil::internal::{Datum, Scope};
use rmtr_stencil::{Energy, Expr, Region, Stencil, Term};
use std::sync::Arc;

const FIELDS: [&str; 3] = ["u", "v", "w"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Probe {
    Value,
    Slope(usize),
    Laplacian,
    Operator,
}

/// What multiplies a term's quadratic part.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weight {
    One,
    /// `2 + data`.
    Data,
    /// `2 + sin(data + x + 2y + 3z)`, which is costly enough to be tabulated.
    Costly,
    /// `1 + (x + 2y + 3z) / 100`.
    Coordinates,
}

/// `weight · (Σ aₚ²/2 + cross · a₀ · aₗₐₛₜ) + wave · sin(Σ aₚ) − data · a₀`.
#[derive(Clone, Debug)]
pub struct Density {
    pub region: Region,
    /// The field and the probe of each `aₚ`.
    pub probes: Vec<(usize, Probe)>,
    pub weight: Weight,
    pub cross: f64,
    pub wave: f64,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub nodes: Vec<usize>,
    pub spacing: Vec<f64>,
    pub periodic: Vec<bool>,
    pub held: Vec<Vec<Face>>,
    pub densities: Vec<Density>,
    pub widths: Vec<usize>,
    pub separable: bool,
    pub mirrored: bool,
    pub masked: bool,
    pub seed: u64,
}

/// Any small grid, with up to one long axis.
pub fn small() -> impl Strategy<Value = Case> {
    let shapes = prop_oneof![
        vec(2..150_usize, 1),
        vec(2..8_usize, 1..=3),
        vec(2..24_usize, 2),
        (2..7_usize, select(&[17, 33, 70, 131][..])).prop_map(|(a, b)| vec![a, b]).prop_shuffle(),
        (2..5_usize, 2..5_usize, 8..45_usize).prop_map(|(a, b, c)| vec![a, b, c]).prop_shuffle(),
    ];
    cases(shapes)
}

/// A stencil of more than 49 weights, which may be wider than the grid.
pub fn wide() -> impl Strategy<Value = Case> {
    let shapes = prop_oneof![vec(2..130_usize, 1), vec(2..20_usize, 2), vec(2..8_usize, 3)];
    cases(shapes).prop_map(|mut case| {
        case.widths = [&[51][..], &[7, 9], &[5, 3, 5]][case.nodes.len() - 1].to_vec();
        for axis in 0..case.nodes.len() {
            case.periodic[axis] &= case.nodes[axis] >= case.widths[axis];
        }
        let density = case.densities.last_mut().unwrap();
        density.region = [Region::Nodes, Region::Interior][case.seed as usize / 2 % 2];
        density.probes = vec![(0, Probe::Operator), (case.held.len() - 1, Probe::Value)];
        density.probes[1].1 = [Probe::Value, Probe::Operator][case.seed as usize / 4 % 2];
        case
    })
}

pub fn cases(shapes: impl Strategy<Value = Vec<usize>>) -> impl Strategy<Value = Case> {
    (shapes, 0..1_000_000_u64).prop_map(|(nodes, seed)| Case::draw(nodes, seed))
}

impl Case {
    fn draw(nodes: Vec<usize>, seed: u64) -> Self {
        let mut draws = 0..;
        let mut pick = |count: usize| {
            ((noise(!seed, draws.next().unwrap()) + 1.0) / 2.0 * count as f64) as usize
        };
        let axes = nodes.len();
        let widths: Vec<_> = (0..axes).map(|_| [1, 3, 3, 5, 7][pick(6 - axes)]).collect();
        let periodic: Vec<_> =
            (0..axes).map(|a| pick(3) == 0 && nodes[a] > 2.max(widths[a] - 1)).collect();
        let faces: Vec<_> =
            Face::ALL[..2 * axes].iter().copied().filter(|f| !periodic[f.axis().index()]).collect();
        let fields = [1, 1, 1, 2, 2, 3][pick(6)];
        let mut held = vec![faces.clone(); fields];
        if pick(3) > 0 {
            held.iter_mut().for_each(|faces| faces.retain(|_| pick(2) == 0));
        }
        let constant = pick(2) == 0;
        let mut densities = Vec::new();
        for number in 0..1 + pick(3) {
            let region = match pick(if number == 0 { 4 } else { 5 }) {
                0 | 1 => Region::Cells,
                2 => Region::Interior,
                4 if !faces.is_empty() => Region::Face(faces[pick(faces.len())]),
                _ => Region::Nodes,
            };
            let mut probes = Vec::new();
            for field in 0..fields {
                match region {
                    Region::Cells => probes.extend((0..axes).map(|a| (field, Probe::Slope(a)))),
                    Region::Face(_) => probes.push((field, Probe::Value)),
                    _ => probes
                        .push((field, [Probe::Value, Probe::Laplacian, Probe::Operator][pick(3)])),
                }
            }
            if pick(3) == 0 {
                probes.push((pick(fields), Probe::Value));
            }
            let weights = [Weight::One, Weight::Data, Weight::Costly, Weight::Coordinates];
            // Varying terms on top of a constant one have a path of their own.
            let constant = constant || (number == 0 && seed.is_multiple_of(2));
            let weight = weights[if constant { 0 } else { pick(4) }];
            let wave = if constant { 0.0 } else { [0.0, 0.0, 0.2, 3.0][pick(4)] };
            let cross = [0.0, 0.0, 0.0, 0.3, -1.7][pick(5)];
            densities.push(Density { region, probes, weight, cross, wave });
        }
        let spacing = (0..axes).map(|_| [1.0, 1.0, 0.9, 0.4, 2.5][pick(5)]).collect();
        let (separable, mirrored, masked) = (pick(2) == 0, pick(3) > 0, pick(4) == 0);
        Self {
            nodes,
            spacing,
            periodic,
            held,
            densities,
            widths,
            separable,
            mirrored,
            masked,
            seed,
        }
    }

    pub fn size(&self) -> usize {
        self.nodes.iter().product()
    }

    pub fn grid(&self) -> Grid {
        let grid = Grid::unit(&self.nodes).unwrap().with_spacing(&self.spacing).unwrap();
        let periodic = Axis::ALL.into_iter().zip(&self.periodic).filter(|(_, p)| **p);
        periodic.fold(grid, |grid, (axis, _)| grid.with_periodic(axis).unwrap())
    }

    pub fn operator(&self) -> ArrayD<f64> {
        ArrayD::from_shape_fn(self.widths.clone(), |index| {
            let index = index.slice().iter();
            match self.separable {
                true => index.enumerate().map(|(a, i)| noise(self.seed, 9 * a + i)).product(),
                false => noise(self.seed, index.fold(0, |flat, i| 9 * flat + i)),
            }
        })
    }

    pub fn data(&self) -> Vec<f64> {
        (0..self.size()).map(|i| noise(self.seed + 1, i)).collect()
    }

    pub fn point(&self) -> Vec<f64> {
        (0..self.size() * self.held.len()).map(|i| noise(self.seed + 2, i)).collect()
    }

    /// Which values no face holds, on a level with these nodes.
    pub fn off_faces(&self, nodes: &[usize]) -> Vec<bool> {
        let free = |flat| {
            let (field, index) = unflat(nodes, flat);
            self.held[field].iter().all(|face| {
                let axis = face.axis().index();
                index[axis] != if face.is_max() { nodes[axis] - 1 } else { 0 }
            })
        };
        (0..nodes.iter().product::<usize>() * self.held.len()).map(free).collect()
    }

    /// The mask holds scattered values and a solid block.
    pub fn free(&self) -> Vec<bool> {
        let size = self.size();
        let masked = |i| self.masked && (noise(self.seed + 3, i) > 0.6 || i % size < size / 3);
        self.off_faces(&self.nodes).iter().enumerate().map(|(i, f)| *f && !masked(i)).collect()
    }

    pub fn energy(&self, data: &[f64], link: Option<&Arc<dyn Link>>) -> Energy {
        let terms: Vec<_> = self.densities.iter().map(Density::term).collect();
        let stencil = Stencil::new(self.operator()).unwrap();
        let stencil = if self.mirrored { stencil } else { stencil.zero_beyond_faces() };
        let fields = FIELDS[..self.held.len()].iter().map(|&name| name.into()).collect();
        let operators = vec![("op".into(), stencil)];
        let mut scope = Scope::new(&self.grid(), fields, operators, terms.iter(), link).unwrap();
        scope.add_data("data", Datum::Varying(Arc::new(vector(scope.level(), data)))).unwrap();
        let mut energy = Energy::new(&scope, &terms, &self.held).unwrap();
        if self.masked {
            let mask: Vec<_> = self.free().into_iter().map(f64::from).collect();
            energy.hold(vector(scope.level(), &mask));
        }
        energy
    }
}

impl Density {
    fn term(&self) -> Term {
        Term::new(self.region, |at| {
            let probe = |&(field, probe): &(usize, Probe)| {
                let of = at.field(FIELDS[field]);
                match probe {
                    Probe::Value => of.value(),
                    Probe::Slope(axis) => [of.dx(), of.dy(), of.dz()][axis],
                    Probe::Laplacian => of.lap(),
                    Probe::Operator => at.apply("op", FIELDS[field]),
                }
            };
            let a: Vec<_> = self.probes.iter().map(probe).collect();
            let (data, place) = (at.data("data"), at.x() + 2.0 * at.y() + 3.0 * at.z());
            let weight = match self.weight {
                Weight::One => Expr::from(1.0),
                Weight::Data => 2.0 + data,
                Weight::Costly => 2.0 + (data + place).sin(),
                Weight::Coordinates => 1.0 + place / 100.0,
            };
            let mut quadratic = a.iter().map(|a| a.powi(2) / 2.0).sum::<Expr>();
            if self.cross != 0.0 {
                quadratic += self.cross * a[0] * a[a.len() - 1];
            }
            let density = weight * quadratic - data * a[0];
            match self.wave != 0.0 {
                true => density + self.wave * a.iter().sum::<Expr>().sin(),
                false => density,
            }
        })
    }
}
