//! A problem's Newton system as plain arrays, for other solvers to be compared with.

use super::{Instance, Problem};
use crate::iterate::Task;
use crate::{Error, Values};
use rmtr_multigrid::internal::{Ledger, to_plain};
use rmtr_stencil::internal::PlaneRows;

/// Values are numbered node by node in C order, with the fields of a node together.
pub struct NewtonSystem {
    /// The point, inside its bounds and with the held values in place.
    pub x: Vec<f64>,
    /// The energy there.
    pub value: f64,
    /// Its gradient.
    pub gradient: Vec<f64>,
    /// The lower and the upper bounds. Both are `x` where a value is held or has no energy.
    pub bounds: [Vec<f64>; 2],
    /// The columns and the entries of each row of the Hessian, among the free values.
    pub rows: Vec<Vec<(u32, f64)>>,
}

impl NewtonSystem {
    /// At these values, or else at the start. This assembles the matrix that the solver never does.
    pub fn of(problem: &Problem, at: Option<Values>) -> Result<Self, Error> {
        let instance =
            Instance::new(&at.into_iter().fold(problem.clone(), Problem::start_from), None)?;
        let point = Task::new(&instance, &Ledger::default()).iterate_at(instance.start()?);
        let (level, fields) = (instance.level(), point.x.fields());
        let by_node = |vector| {
            let plain = to_plain(vector);
            Vec::from_iter(
                (0..plain.len()).map(|at| plain[at % fields * level.size() + at / fields]),
            )
        };
        let indicator = instance.freedom().indicator();
        let (x, free) = (by_node(&point.x), by_node(&indicator));
        let bounds = [(0, f64::NEG_INFINITY), (1, f64::INFINITY)].map(|(side, none)| {
            let mut bound = instance
                .bounds
                .as_ref()
                .map_or(vec![none; x.len()], |bounds| by_node(bounds.sides()[side]));
            (0..x.len()).filter(|&at| free[at] == 0.0).for_each(|at| bound[at] = x[at]);
            bound
        });

        let hessian = instance.energy().hessian_on(&point.x, instance.freedom().clone());
        let (mut reader, mut plane, mut rows) =
            (hessian.row_reader(), PlaneRows::default(), vec![Vec::new(); x.len()]);
        let ([planes, _, len], size) = (level.dims(), fields * fields);
        let strides = level.array_strides(level.dims());
        for i in 0..planes {
            reader.read(i, &mut plane);
            let number = |node: usize| {
                let [j, k] = plane.cells[node % plane.cells.len()];
                (node / plane.cells.len() * strides[0]
                    + j as usize * strides[1]
                    + k as usize * strides[2])
                    * fields
            };
            for node in (0..plane.cells.len()).filter(|&node| (plane.cells[node][1] as usize) < len)
            {
                let (first, mut own) = (
                    number(plane.first as usize + node),
                    plane.ground[node * size..][..size].to_vec(),
                );
                let mut add = |column: usize, block: &[f64]| {
                    for (entry, &value) in block.iter().enumerate().filter(|&(entry, &value)| {
                        value != 0.0 && free[column + entry % fields] != 0.0
                    }) {
                        rows[first + entry / fields]
                            .push(((column + entry % fields) as u32, value));
                    }
                };
                for link in plane.span(node) {
                    let block = &plane.links[link * size..][..size];
                    add(number(plane.columns[link] as usize), block);
                    own.iter_mut().zip(block).for_each(|(own, link)| *own -= link);
                }
                add(first, &own);
            }
        }
        Ok(Self { gradient: by_node(&point.gradient), value: point.value, x, bounds, rows })
    }
}
