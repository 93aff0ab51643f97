//! The promise of `converged` on random scans: periodic or held, stretched, with voids and grains.

use crate::extended::*;
use crate::support::*;
use f256::f256;
use rmtr::ndarray::ArrayD;
use rmtr::{Axis, Face, Grid, Problem, Region, Status};

/// A sample of two or three phases.
struct Sample {
    grid: Grid,
    spacing: Vec<f64>,
    /// For each node, or for the cell whose first corner it is.
    stiffness: Vec<f64>,
    /// Each with the value that it is held at.
    held: Vec<(Face, f64)>,
    /// The mean gradient or strain along each axis.
    mean: Vec<f64>,
}

impl Sample {
    /// Its contrast is at most ten to the power of `decades`.
    fn draw(random: &mut Random, nodes: &[usize], decades: usize) -> Self {
        let is_stretched = random.one_in(2);
        let stretch = |_| if is_stretched { [0.25, 0.5, 1.0, 2.0][random.below(4)] } else { 1.0 };
        let spacing = Vec::from_iter(nodes.iter().map(stretch));
        let (mut grid, mut held, mut mean) = (grid(nodes), Vec::new(), vec![0.0; nodes.len()]);
        for (axis, faces) in Face::ALL.chunks(2).take(nodes.len()).enumerate() {
            if random.one_in(2) {
                grid = grid.with_periodic(Axis::ALL[axis]).unwrap();
                mean[axis] = random.below(3) as f64 / 2.0;
            } else {
                let sides = faces.iter().filter(|_| random.one_in(2));
                held.extend(sides.map(|&face| (face, f64::from(face.is_max()))));
            }
        }
        let softest = if random.one_in(3) { 0.0 } else { random.power_of_ten(decades).recip() };
        let phases = [1.0, softest, random.power_of_ten(decades).recip()];
        let (count, grain) = (2 + random.below(2), 1 + random.below(3));
        let labels = Vec::from_iter((0..997).map(|_| random.below(count)));
        let label =
            |at| labels[index(nodes, at).iter().fold(0, |hash, i| (31 * hash + i / grain) % 997)];
        let stiffness = (0..nodes.iter().product()).map(|at| phases[label(at)]).collect();
        Self { grid, spacing, stiffness, held, mean }
    }

    fn array(&self, values: &[f64]) -> ArrayD<f64> {
        ArrayD::from_shape_vec(self.grid.nodes(), values.to_vec()).unwrap()
    }

    fn next(&self, at: usize, axis: usize) -> Option<usize> {
        let nodes = self.grid.nodes();
        let stride: usize = nodes[axis + 1..].iter().product();
        match index(nodes, at)[axis] + 1 == nodes[axis] {
            true => {
                self.grid.is_periodic(Axis::ALL[axis]).then(|| at + stride - nodes[axis] * stride)
            }
            false => Some(at + stride),
        }
    }

    fn is_on(&self, at: usize, face: Face) -> bool {
        let (nodes, axis) = (self.grid.nodes(), face.axis().index());
        index(nodes, at)[axis] == if face.is_max() { nodes[axis] - 1 } else { 0 }
    }

    /// Values that are zero but at one node in so many, if at any.
    fn sparse(&self, random: &mut Random, rarity: usize) -> Vec<f64> {
        let is_present = random.one_in(3);
        let value =
            |_| f64::from(is_present && random.one_in(rarity)) * (1 + random.below(4)) as f64;
        self.stiffness.iter().map(value).collect()
    }
}

fn conduction(seed: u64, decades: usize) -> (Problem, Quadratic) {
    let random = &mut Random::new(seed);
    let (axes, least, spread) = [(2, 2, 14), (3, 2, 5)][random.below(2)];
    let nodes = Vec::from_iter((0..axes).map(|_| least + random.below(spread)));
    let sample = Sample::draw(random, &nodes, decades);
    let [mass, load, fixed, start] = [9, 9, 12, 1].map(|rarity| sample.sparse(random, rarity));
    let is_harmonic = !random.one_in(3);
    let grid = sample.grid.clone().centred().unwrap().with_spacing(&sample.spacing).unwrap();
    let mut problem = Problem::on(grid)
        .data("k", sample.array(&sample.stiffness))
        .data("m", sample.array(&mass))
        .data("f", sample.array(&load))
        .fixed(sample.array(&fixed))
        .start(sample.array(&start))
        .formula(Region::Points, "m*u^2/2 - f*u");
    let (volume, mut squares) = (sample.spacing.iter().product::<f64>(), Vec::new());
    for (axis, (&h, mean)) in sample.spacing.iter().zip(&sample.mean).enumerate() {
        let link = if is_harmonic { "harmonic(k)" } else { "k" };
        problem = problem
            .formula(Region::EdgesAlong(Axis::ALL[axis]), &format!("{link}*(u_s + {mean})^2/2"));
        for (at, next) in (0..mass.len()).filter_map(|at| Some((at, sample.next(at, axis)?))) {
            let [a, b] = [at, next].map(|end| f256::from(sample.stiffness[end]));
            let link = match is_harmonic && a + b > f256::ZERO {
                true => f256::TWO * a * b / (a + b),
                false => (a + b) / f256::TWO,
            };
            squares.push(Square::of(
                link * f256::from(volume),
                *mean,
                [(next, 1.0 / h), (at, -1.0 / h)],
            ));
        }
    }
    for &(face, value) in &sample.held {
        let h = sample.spacing[face.axis().index()];
        problem = problem.boundary_on(face, value);
        for at in (0..mass.len()).filter(|&at| sample.is_on(at, face)) {
            let weight = f256::from(sample.stiffness[at]) * f256::from(2.0 * volume / (h * h));
            squares.push(Square::of(weight, -value, [(at, 1.0)]));
        }
    }
    squares.extend((0..mass.len()).map(|at| Square::of(mass[at].into(), 0.0, [(at, 1.0)])));
    (problem, Quadratic { squares, load, is_free: fixed.iter().map(|&mask| mask == 0.0).collect() })
}

/// Up to a contrast of 1e9 few may stall. Beyond it they must only not lie.
fn assert_kept(quick: u64, draw: fn(u64, usize) -> (Problem, Quadratic)) {
    let (all, moderate) = (cases(quick), cases(quick) * 3 / 4);
    let statuses = judge(0..moderate, |seed| draw(seed, 9));
    assert!(100 * count(&statuses, Status::Stalled) <= statuses.len());
    judge(moderate..all, |seed| draw(seed, 12));
}

#[test]
fn conduction_is_accurate_when_converged() {
    assert_kept(400, conduction);
}
