//! How much memory a run needs, known before anything large is allocated.

use crate::problem::Instance;
use crate::{CoarseModel, Error, Method, Options, Problem};
use rmtr_grid::Level;

/// A grid with fewer nodes fits wherever the program does.
const NEGLIGIBLE_NODES: usize = 20_000;
/// The miniature that shows what a problem keeps for each node.
const MINIATURE_NODES: usize = 17;

/// What a run keeps, in values for each node of the finest grid.
struct Appetite {
    values: f64,
    /// The rows that each thread has in hand, in planes.
    planes: f64,
}

/// The bytes for this process, at the peak of the way that the problem is likely to be solved.
pub(crate) fn needed(problem: &Problem, options: &Options) -> u64 {
    let (grid, fields) = (problem.grid(), problem.field_names().len() as f64);
    let nodes = Vec::from_iter(grid.nodes().iter().map(|&nodes| nodes.min(MINIATURE_NODES)));
    let miniature =
        grid.with_nodes(nodes).ok().and_then(|small| Instance::on(problem, &small, None).ok());
    let unknown = Appetite { values: 16.0 * fields, planes: 0.0 };
    let reach = miniature.as_ref().map_or(2, |instance| instance.level().reach());
    let Appetite { values, planes } =
        miniature.map_or(unknown, |instance| appetite(&instance, options));
    let link = options.ranks.0.as_ref().filter(|_| !problem.is_hand_written());
    let level = Level::suited_to(grid, grid, reach, link);
    let in_hand = planes.min(4.0 * values * level.dims()[0] as f64)
        * rmtr_grid::internal::threads().min(level.dims()[0]) as f64;
    let planes = values * level.stored_planes() as f64 + in_hand;
    (planes * level.plane_len(1) as f64 * 8.0) as u64
}

fn appetite(instance: &Instance, options: &Options) -> Appetite {
    let (energy, problem) = (instance.energy(), instance.problem());
    let (x, fields) = (energy.zeros(), problem.field_names().len() as f64);
    let hessian = energy.hessian_on(&x, instance.freedom().clone());
    let (has_bounds, entries) = (instance.bounds.is_some(), hessian.entries_per_node() as f64);
    let is_constant = hessian.is_constant() && !has_bounds && !instance.freedom().is_masked();
    let is_plain =
        is_constant && hessian.is_red_black() && fields == 1.0 && !problem.is_hand_written();
    // All lower levels together, as a share of the finest. Stretched cells coarsen one axis at a
    // time.
    let grid = problem.grid();
    let spacings = Vec::from_iter(grid.axes().map(|axis| grid.spacing(axis)));
    let finest = spacings.iter().copied().fold(f64::INFINITY, f64::min);
    let coarsened = spacings.iter().filter(|&&h| h < 1.6 * finest).count() as i32;
    let below = 1.0 / (2.0_f64.powi(coarsened) - 1.0);
    let vectors = match (options.method, options.coarse_model.unwrap_or_default()) {
        (Method::Auto, _) if is_plain && coarsened == spacings.len() as i32 => 4.0 + 3.0 * below,
        (Method::Auto, _) => 9.0 + 7.0 * below + if has_bounds { 3.0 } else { 0.0 },
        (_, CoarseModel::Galerkin) => 10.0 + 10.0 * below + if has_bounds { 4.0 } else { 0.0 },
        _ => 10.0 + 18.0 * below,
    };
    let coarse_entries = match hessian.transfer().filter(|_| !is_constant) {
        Some(transfer) => hessian.coarse_entries_per_node(&transfer) as f64,
        None => 0.0,
    };
    Appetite {
        values: fields * vectors + instance.values_per_node() as f64 + coarse_entries * below,
        planes: 8.0 * fields + entries * if hessian.is_constant() { 5.0 } else { 16.0 },
    }
}

pub(crate) fn describe(bytes: u64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    let (size, unit) =
        units.into_iter().find(|&(size, _)| bytes as f64 >= size).unwrap_or(units[3]);
    format!("{:.1} {unit}", bytes as f64 / size)
}

/// The error for an allocation that failed although the run was admitted.
pub(crate) fn exhausted(bytes: u64) -> Error {
    Error::new(format!("the run is out of memory: another {} was refused", describe(bytes)))
        .with_help("use fewer nodes, or free some memory")
}

/// The last admission of a solver. It holds while the run is of the same size and kind.
#[derive(Default)]
pub(crate) struct Budget(Option<Demand>);

#[derive(PartialEq)]
struct Demand {
    nodes: Vec<usize>,
    fields: usize,
    has_bounds: bool,
    method: (Method, Option<CoarseModel>),
    limit: Option<u64>,
}

impl Budget {
    /// As [`admit`], which would count the memory that the solver holds a second time.
    pub(crate) fn admit(&mut self, problem: &Problem, options: &Options) -> Result<(), Error> {
        let demand = Demand {
            nodes: problem.grid().nodes().to_vec(),
            fields: problem.field_names().len(),
            has_bounds: problem.has_bounds(),
            method: (options.method, options.coarse_model),
            limit: options.max_memory,
        };
        if self.0.take().is_none_or(|admitted| admitted != demand) {
            admit(problem, options)?;
        }
        self.0 = Some(demand);
        Ok(())
    }
}

/// Refuses a run that would not fit, on all ranks if on any.
pub(crate) fn admit(problem: &Problem, options: &Options) -> Result<(), Error> {
    let grid = problem.grid();
    if grid.nodes().iter().product::<usize>() * problem.field_names().len() < NEGLIGIBLE_NODES {
        return Ok(());
    }
    let needed = needed(problem, options);
    let limit = options.max_memory.filter(|&limit| needed > limit);
    // Asking for address space touches no page, and fails where no allocation could succeed.
    let is_refused = || {
        usize::try_from(needed)
            .map_or(true, |bytes| Vec::<u8>::new().try_reserve_exact(bytes).is_err())
    };
    let [is_over] = options.ranks.any([limit.is_some() || is_refused()]);
    if !is_over {
        return Ok(());
    }
    let (nodes, needed) = (crate::report::shape(grid.nodes()), describe(needed));
    let available = limit.map_or("less".to_owned(), |limit| format!("only {}", describe(limit)));
    let (each, cure) = match options.ranks.count() {
        1 => (String::new(), "use fewer nodes, or share the grid among machines with MPI"),
        ranks => (
            format!(" in each of {ranks} ranks"),
            "use fewer nodes or more machines; if slabs along x are thinner than 32 nodes, use \
             fewer ranks with more threads",
        ),
    };
    let need = format!("a grid of {nodes} nodes needs about {needed} of memory{each}");
    Err(Error::new(format!("{need}, but {available} is available")).with_help(cure))
}
