//! The promise of `converged` on random scans: periodic or held, stretched, with voids and grains.

use crate::extended::*;
use crate::support::*;
use f256::f256;
use rmtr::ndarray::ArrayD;
use rmtr::{Axis, Element, Face, Grid, LevelKind, Method, Problem, Region, Solution, Status};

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

/// `k·(ε:ε + tr(ε)²/2)` on multilinear elements.
fn elasticity(seed: u64, decades: usize) -> (Problem, Quadratic) {
    let random = &mut Random::new(seed);
    let (axes, least, spread) = [(2, 3, 10), (2, 3, 10), (3, 3, 3)][random.below(3)];
    let nodes = Vec::from_iter((0..axes).map(|_| least + random.below(spread)));
    let (sample, names) = (Sample::draw(random, &nodes, decades), &["u", "v", "w"][..axes]);
    let grid = sample
        .grid
        .clone()
        .with_spacing(&sample.spacing)
        .unwrap()
        .with_element(Element::Multilinear);
    let (size, cells) = (sample.stiffness.len(), grid.cells());
    let stiffness = sample.array(&sample.stiffness);
    let stiffness =
        stiffness.slice_each_axis(|axis| (..cells[axis.axis.index()]).into()).to_owned();
    let (mut problem, mut is_free) =
        (Problem::on(grid).cell_data("k", stiffness), vec![true; axes * size]);
    let is_rolling = random.one_in(3);
    for (field, name) in names.iter().enumerate() {
        problem = problem.field(name);
        for &(face, value) in
            sample.held.iter().filter(|held| !is_rolling || held.0.axis().index() == field)
        {
            problem = problem.boundary_on(face, value / (1 + field) as f64);
            (0..size).for_each(|at| is_free[field * size + at] &= !sample.is_on(at, face));
        }
    }
    // Each square of the density: its weight, and the slopes that it sums, by field and axis.
    let mut strains = vec![(1.0, Vec::from_iter((0..axes).map(|axis| (axis, axis))))];
    for (i, j) in (0..axes).flat_map(|i| (i..axes).map(move |j| (i, j))) {
        strains.push(if i == j { (2.0, vec![(i, i)]) } else { (1.0, vec![(i, j), (j, i)]) });
    }
    let mean = |slopes: &[(usize, usize)]| {
        slopes.iter().filter(|(i, j)| i == j).map(|s| sample.mean[s.0]).sum::<f64>()
    };
    let terms = Vec::from_iter(strains.iter().map(|(weight, slopes)| {
        let sum =
            Vec::from_iter(slopes.iter().map(|&(i, j)| format!("{}_{}", names[i], Axis::ALL[j])));
        format!("{weight}*({} + {})^2/2", sum.join(" + "), mean(slopes))
    }));
    let problem = problem.formula(Region::Cells, &format!("k*({})", terms.join(" + ")));

    let (half, mut squares) = (f256::ONE / f256::TWO, Vec::new());
    let (gauss, volume) = (half / f256::from(3.0).sqrt(), sample.spacing.iter().product::<f64>());
    for at in 0..size {
        let corner = |bits: usize| {
            (0..axes).filter(|a| bits >> a & 1 == 1).try_fold(at, |at, a| sample.next(at, a))
        };
        let Some(corners) = (0..1 << axes).map(corner).collect::<Option<Vec<_>>>() else {
            continue;
        };
        for (point, (weight, slopes)) in
            (0..corners.len()).flat_map(|p| strains.iter().map(move |s| (p, s)))
        {
            let slope = |bits: usize, along: usize| {
                let factor = |a: usize| match a == along {
                    true => f256::from((2.0 * (bits >> a & 1) as f64 - 1.0) / sample.spacing[a]),
                    false => {
                        if (bits ^ point) >> a & 1 == 0 {
                            half + gauss
                        } else {
                            half - gauss
                        }
                    }
                };
                (0..axes).fold(f256::ONE, |product, a| product * factor(a))
            };
            let form =
                slopes.iter().flat_map(|&(i, j)| (0..corners.len()).map(move |bits| (i, j, bits)));
            squares.push(Square {
                weight: f256::from(sample.stiffness[at])
                    * f256::from(weight * volume / corners.len() as f64),
                offset: mean(slopes).into(),
                form: form.map(|(i, j, bits)| (i * size + corners[bits], slope(bits, j))).collect(),
            });
        }
    }
    (problem, Quadratic { squares, load: vec![0.0; axes * size], is_free })
}

/// Up to a contrast of 1e9 few may stall. Beyond it they must only not lie.
fn assert_kept(quick: u64, draw: fn(u64, usize) -> (Problem, Quadratic)) {
    let (all, moderate) = (cases(quick), cases(quick) * 3 / 4);
    let statuses = judge(0..moderate, |seed| draw(seed, 9));
    judge(moderate..all, |seed| draw(seed, 12));
    assert!(100 * count(&statuses, Status::Stalled) <= statuses.len());
}

#[test]
fn conduction_is_accurate_when_converged() {
    assert_kept(400, conduction);
}

#[test]
fn elasticity_is_accurate_when_converged() {
    assert_kept(100, elasticity);
}

const GRAINS: &str = "sin(8*pi*x + 2*pi*y) + sin(6*pi*y) + sin(10*pi*x - 4*pi*z) > 0.3";

/// Solves on one thread and on three, which must agree to the bit.
fn assert_levels(problem: &Problem, [finest, coarse]: [LevelKind; 2], most_work: f64) -> Solution {
    let solution = solve(problem, &using(Method::Auto));
    let (report, shared) = (solution.report(), solve(problem, &using(Method::Auto).threads(3)));
    let kinds = Vec::from_iter(report.levels.iter().rev().map(|level| level.kind));
    assert!(kinds.len() > 2 && kinds[..2] == [finest, coarse], "{report}");
    assert!(report.work() <= most_work, "{report}");
    assert!(solution.values() == shared.values());
    solution
}

#[test]
fn a_periodic_network_of_odd_sizes_gets_voxels_and_keeps_its_mean() {
    let cases = pairs(&[&[45, 38, 41][..], &[201, 150]], &["harmonic(k)", "k"]);
    each(cases, |(nodes, link)| {
        let axes = Axis::ALL[..nodes.len()].iter();
        let grid = axes.fold(grid(nodes), |grid, &axis| grid.with_periodic(axis).unwrap());
        let grains = if nodes.len() == 2 { GRAINS.replace('z', "y") } else { GRAINS.into() };
        let problem = Problem::on(grid.centred().unwrap())
            .data("k", format!("where({grains}, 1, 1e-5)"))
            .formula(Region::Edges, &format!("{link}*u_s^2/2"))
            .formula(Region::EdgesAlong(Axis::X), &format!("{link}*u_s"));
        let solution = assert_levels(&problem, [LevelKind::Voxels, LevelKind::Pieces], 200.0);
        assert!(solution.values().mean().unwrap().abs() < 1e-12);
    });
}

#[test]
fn a_solid_with_voids_gets_bricks() {
    let strain = "u_x^2 + v_y^2 + w_z^2 + ((u_y + v_x)^2 + (u_z + w_x)^2 + (v_z + w_y)^2)/2";
    let solid = Problem::on(grid(&[41, 37, 39]).with_element(Element::Multilinear))
        .cell_data("mu", format!("not ({GRAINS})"))
        .cell_data("lam", "mu*(1 + x)");
    let problem = ["u", "v", "w"]
        .into_iter()
        .fold(solid, |solid, name| {
            solid.field(name).boundary_on(Face::XMin, 0.0).boundary_on(Face::XMax, 1.0)
        })
        .formula(Region::Cells, &format!("mu*({strain}) + lam*(u_x + v_y + w_z)^2/2"));
    assert_levels(&problem, [LevelKind::Bricks, LevelKind::Bodies], 400.0);
}
