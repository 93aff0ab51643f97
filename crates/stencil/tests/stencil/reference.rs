//! An energy and its derivatives by plain loops over simplices and nodes.

use crate::case::{Case, Density, Probe, Weight};
use crate::sparse::Matrix;
use crate::support::{flat, unflat};
use ndarray::Dimension;
use rmtr_stencil::Region;

type Node = Vec<isize>;

pub struct Assembled {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub hessian: Matrix,
    /// The nodes whose data some simplex with a free value uses.
    pub needed: Vec<bool>,
}

/// The case's data, with NaN wherever only held-out regions use it.
pub fn poisoned_data(case: &Case) -> Vec<f64> {
    let (data, needed) = (case.data(), assemble(case, &case.data()).needed);
    data.iter().zip(needed).map(|(&value, needed)| if needed { value } else { f64::NAN }).collect()
}

pub fn assemble(case: &Case, data: &[f64]) -> Assembled {
    let (x, free) = (case.point(), case.free());
    let mut total = Assembled {
        value: 0.0,
        gradient: vec![0.0; x.len()],
        hessian: Matrix::zeros(x.len()),
        needed: vec![false; case.size()],
    };
    for (density, node) in case.densities.iter().flat_map(|d| (0..case.size()).map(move |n| (d, n)))
    {
        for (vertices, volume) in simplices(case, density.region, &unflat(&case.nodes, node).1) {
            let rows: Vec<_> = density.probes.iter().map(|&p| taps(case, &vertices, p)).collect();
            let a: Vec<f64> = rows.iter().map(|r| r.iter().map(|&(i, w)| w * x[i]).sum()).collect();
            let mean = taps(case, &vertices, (0, Probe::Value));
            let datum = mean.iter().map(|&(i, w)| w * data[i]).sum();
            let position = |v: &Node| -> f64 {
                v.iter()
                    .enumerate()
                    .map(|(a, &i)| (a + 1) as f64 * i as f64 * case.spacing[a])
                    .sum()
            };
            let place = vertices.iter().map(position).sum::<f64>() / vertices.len() as f64;
            let (value, first, second) = derivatives(density, &a, datum, place);
            let matters = rows.iter().flatten().any(|&(i, _)| free[i]);
            if matters || value.is_finite() {
                total.value += volume * value;
            }
            mean.iter().for_each(|&(i, _)| total.needed[i] |= matters);
            for (p, row) in rows.iter().enumerate() {
                for &(i, left) in row.iter().filter(|tap| free[tap.0]) {
                    total.gradient[i] += volume * left * first[p];
                    for (q, columns) in rows.iter().enumerate() {
                        for &(j, right) in columns.iter().filter(|tap| free[tap.0]) {
                            total.hessian.add(i, j, volume * left * second[p][q] * right);
                        }
                    }
                }
            }
        }
    }
    total
}

fn derivatives(of: &Density, a: &[f64], data: f64, place: f64) -> (f64, Vec<f64>, Vec<Vec<f64>>) {
    let weight = match of.weight {
        Weight::One => 1.0,
        Weight::Data => 2.0 + data,
        Weight::Costly => 2.0 + (data + place).sin(),
        Weight::Coordinates => 1.0 + place / 100.0,
    };
    let (last, (sin, cos)) = (a.len() - 1, a.iter().sum::<f64>().sin_cos());
    let squares: f64 = a.iter().map(|a| a * a / 2.0).sum();
    let value = weight * (squares + of.cross * a[0] * a[last]) + of.wave * sin - data * a[0];
    let mut first: Vec<_> = a.iter().map(|a| weight * a + of.wave * cos).collect();
    first[0] += weight * of.cross * a[last] - data;
    first[last] += weight * of.cross * a[0];
    let mut second = vec![vec![-of.wave * sin; a.len()]; a.len()];
    (0..a.len()).for_each(|p| second[p][p] += weight);
    second[0][last] += weight * of.cross;
    second[last][0] += weight * of.cross;
    (value, first, second)
}

/// The vertices and the weight of each simplex that belongs to a node.
fn simplices(case: &Case, region: Region, index: &[usize]) -> Vec<(Vec<Node>, f64)> {
    let node: Node = index.iter().map(|&i| i as isize).collect();
    let mut volume = 1.0;
    for (axis, &i) in index.iter().enumerate() {
        let closed = !case.periodic[axis];
        let (first, last) = (closed && i == 0, closed && i + 1 == case.nodes[axis]);
        let h = case.spacing[axis];
        volume *= match region {
            Region::Cells => h * f64::from(!last),
            Region::Interior => h * f64::from(!first && !last),
            Region::Face(face) if face.axis().index() == axis => {
                f64::from(if face.is_max() { last } else { first })
            }
            _ if first || last => h / 2.0,
            _ => h,
        };
    }
    // Each corner of a cell is a binary number, with x as its lowest digit.
    let corners: &[&[usize]] = match (region, index.len()) {
        _ if volume == 0.0 => &[],
        (Region::Cells, 1) => &[&[0, 1]],
        (Region::Cells, 2) => &[&[0, 1, 2], &[1, 2, 3]],
        (Region::Cells, _) => &[
            &[0, 1, 3, 7],
            &[0, 1, 5, 7],
            &[0, 2, 3, 7],
            &[0, 2, 6, 7],
            &[0, 4, 5, 7],
            &[0, 4, 6, 7],
        ],
        _ => &[&[0]],
    };
    let vertex =
        |c: &usize| node.iter().enumerate().map(|(a, i)| i + (c >> a & 1) as isize).collect();
    corners
        .iter()
        .map(|c| (c.iter().map(vertex).collect(), volume / corners.len() as f64))
        .collect()
}

/// A probe as places in the plain array, with weights.
fn taps(case: &Case, vertices: &[Node], (field, probe): (usize, Probe)) -> Vec<(usize, f64)> {
    let moved = |node: &Node, axis: usize, by| {
        let mut node = node.clone();
        node[axis] += by;
        node
    };
    let centre = &vertices[0];
    let taps: Vec<(Node, f64)> = match probe {
        Probe::Value => vertices.iter().map(|v| (v.clone(), 1.0 / vertices.len() as f64)).collect(),
        Probe::Slope(axis) => {
            let from = vertices.iter().find(|v| vertices.contains(&moved(v, axis, 1))).unwrap();
            let h = case.spacing[axis];
            vec![(from.clone(), -1.0 / h), (moved(from, axis, 1), 1.0 / h)]
        }
        Probe::Laplacian => (0..centre.len())
            .flat_map(|axis| {
                [(-1, 1.0), (0, -2.0), (1, 1.0)]
                    .map(|(by, w)| (moved(centre, axis, by), w / case.spacing[axis].powi(2)))
            })
            .collect(),
        Probe::Operator => {
            let node = |k: &[usize]| {
                (0..k.len())
                    .map(|a| centre[a] + k[a] as isize - case.widths[a] as isize / 2)
                    .collect()
            };
            case.operator().indexed_iter().map(|(k, &w)| (node(k.slice()), w)).collect()
        }
    };
    let mirrored = probe != Probe::Operator || case.mirrored;
    let inside = |(axis, &(mut i)): (usize, &isize)| {
        let n = case.nodes[axis] as isize;
        while !(0..n).contains(&i) {
            i = match case.periodic[axis] {
                true => i.rem_euclid(n),
                false if !mirrored => return None,
                false if i < 0 => -i,
                false => 2 * (n - 1) - i,
            };
        }
        Some(i as usize)
    };
    let place = |(node, weight): (Node, f64)| {
        let index: Option<Vec<_>> = node.iter().enumerate().map(inside).collect();
        Some((flat(&case.nodes, field, &index?), weight))
    };
    taps.into_iter().filter_map(place).collect()
}
