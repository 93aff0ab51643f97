//! Validates a problem without solving it, and compares its derivatives with differences.

use crate::iterate::{Iterate, Task, largest_finite};
use crate::paper::Variant;
use crate::problem::Instance;
use crate::report::shape;
use crate::solve::validate;
use crate::threads::on_threads;
use crate::{Error, Options, Problem, memory};
use rmtr_grid::Vector;
use rmtr_multigrid::internal::Ledger;
use rmtr_multigrid::internal::{Hierarchy, Place, noise};
use rmtr_stencil::internal::Pass;
use std::fmt;

/// Derivatives agree with differences if their relative error is below this.
const AGREEMENT: f64 = 1e-4;
/// The steps that are tried, relative to the size of the point. The best one counts.
const STEPS: [f64; 5] = [1e-3, 1e-4, 1e-5, 1e-7, 1e-9];
/// With no more unknowns than this, each partial derivative has a difference of its own.
const EACH_UNKNOWN: usize = 300;

/// What [`check`] found. It displays as a short summary.
#[derive(Clone, Debug)]
pub struct Check {
    nodes: Vec<usize>,
    unknowns: usize,
    levels: Vec<Vec<usize>>,
    memory_bytes: u64,
    gradient: Mismatch,
    hessian: Mismatch,
}

/// Where a derivative differs most from its differences.
#[derive(Clone, Debug, Default)]
pub struct Mismatch {
    error: f64,
    field: String,
    node: Vec<usize>,
}

impl Check {
    /// The nodes on each axis, boundary included.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// The values that are free to move.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The nodes of each level below the start, from the coarsest to the finest.
    pub fn levels(&self) -> &[Vec<usize>] {
        &self.levels
    }

    /// About how much memory a run needs in each process.
    pub fn memory_bytes(&self) -> u64 {
        self.memory_bytes
    }

    /// The gradient against differences of the value.
    pub fn gradient(&self) -> &Mismatch {
        &self.gradient
    }

    /// Hessian products against differences of the gradient, and rows against products.
    pub fn hessian(&self) -> &Mismatch {
        &self.hessian
    }

    /// Whether both relative errors are below 1e-4.
    pub fn derivatives_agree(&self) -> bool {
        self.gradient.error < AGREEMENT && self.hessian.error < AGREEMENT
    }
}

impl Mismatch {
    /// The error relative to the size of the derivative, beyond what rounding explains.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The field of the worst node.
    pub fn field(&self) -> &str {
        &self.field
    }

    /// The indices of the worst node. Empty if no node is wrong at all.
    pub fn node(&self) -> &[usize] {
        &self.node
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { error, field, node } = self;
        if *error < AGREEMENT {
            return write!(f, "agrees with differences (relative error {error:.1e})");
        }
        write!(f, "DIFFERS from differences by {error:.1e}, most at node {node:?} of `{field}`")
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let levels = Vec::from_iter(self.levels.iter().map(|nodes| shape(nodes)));
        writeln!(f, "unknowns  {} on {} nodes", self.unknowns, shape(&self.nodes))?;
        writeln!(f, "levels    {}: {}", levels.len(), levels.join(", "))?;
        writeln!(f, "memory    about {}", memory::describe(self.memory_bytes))?;
        write!(f, "gradient  {}\nhessian   {}", self.gradient, self.hessian)
    }
}

/// Validates a problem without solving it, and compares its derivatives with differences at a
/// point near its start, inside its bounds.
///
/// # Errors
///
/// As [`minimize`](crate::minimize). Derivatives that disagree are no error: see
/// [`Check::derivatives_agree`].
pub fn check(problem: &Problem, options: &Options) -> Result<Check, Error> {
    validate(problem, options)?;
    on_threads(options, || {
        memory::admit(problem, options)?;
        let defined = |problem: &Problem| {
            let instance = Instance::new(problem, options.ranks.0.as_ref())?;
            let start = Task::new(&instance, &Ledger::default()).iterate_at(instance.start()?);
            if !start.is_finite() {
                return Err(instance.not_finite(&start.x));
            }
            instance.undefined_at(&start.x).map_or(Ok((instance, start)), Err)
        };
        let (instance, start) = defined(problem).or_else(|error| match problem.gated() {
            Some(gated) if error.is_undefined() => defined(&gated),
            _ => Err(error),
        })?;
        Variant::settle(&instance, &start.x, options)?;
        let ledger = Ledger::default();
        let task = Task::new(&instance, &ledger);
        let hessian = task.hessian(&start.x, task.freedom().clone());
        let hierarchy = hessian.has_rows().then(|| Hierarchy::below(&hessian));
        let coarse =
            hierarchy.iter().flat_map(|h| h.levels.iter().rev().map(|level| level.hessian.level()));
        let levels = coarse.chain([instance.level()]).map(|level| level.nodes().to_vec()).collect();
        drop((hierarchy, hessian));
        let checker = Checker::near(&instance, task, start);
        Ok(Check {
            nodes: problem.grid().nodes().to_vec(),
            unknowns: instance.unknowns(),
            levels,
            memory_bytes: memory::needed(problem, options),
            gradient: checker.gradient(),
            hessian: checker.hessian(),
        })
    })
}

struct Checker<'a> {
    instance: &'a Instance,
    task: Task<'a>,
    point: Iterate,
    /// Small multiples of it keep the point inside its bounds, in either direction.
    direction: Vector,
}

impl<'a> Checker<'a> {
    /// Moves off the start, where many wrong derivatives happen to be right.
    fn near(instance: &'a Instance, task: Task<'a>, start: Iterate) -> Self {
        let size = Some(largest_finite(&start.x)).filter(|&size| size > 0.0).unwrap_or(1.0);
        // A rough step has the slopes and curvatures of a smooth one that is this much larger.
        let roughness = instance.level().dims().into_iter().max().unwrap_or(1) as f64;
        let (offset, mut direction) = (noise(task.freedom(), 1), noise(task.freedom(), 2));
        let moved = [0.3, 1e-3].into_iter().find_map(|share| {
            let mut x = start.x.zeros_like();
            task.advance(&start.x, share * size / roughness, &offset, &mut x);
            Some(task.iterate_at(x)).filter(Iterate::is_finite)
        });
        let point = moved.unwrap_or(start);
        direction.scale(size / roughness);
        if let Some(limits) = task.bounds.map(|bounds| bounds.limits(&point.x)) {
            direction.update([limits.x, limits.lower, limits.upper], |d, [x, low, up]| {
                let room = (x - low).min(up - x);
                if d == 0.0 { 0.0 } else { d.abs().min(room).copysign(d) }
            });
        }
        Self { instance, task, point, direction }
    }

    fn shifted(&self, length: f64, direction: &Vector) -> Vector {
        let mut x = direction.zeros_like();
        self.task.advance(&self.point.x, length, direction, &mut x);
        x
    }

    /// How far the slope along a direction is from the nearest difference, beyond its rounding.
    fn slope_error(&self, direction: &Vector) -> f64 {
        let (slope, mut least) = (self.point.gradient.inner(direction), f64::INFINITY);
        for length in STEPS {
            let [above, below] =
                [length, -length].map(|t| self.task.value(&self.shifted(t, direction)));
            let error = ((above - below) / (2.0 * length) - slope).abs();
            // Only the longest step is excused its rounding, or a short one would excuse anything.
            let excused = if least.is_finite() { 0.0 } else { self.point.noise() / length };
            least = if error.is_nan() { least } else { least.min((error - excused).max(0.0)) };
            if least <= 1e-7 * slope.abs() {
                break;
            }
        }
        least
    }

    /// The part of the direction on a run of values, numbered as in an array.
    fn part(&self, run: std::ops::Range<usize>) -> Vector {
        let nodes = self.instance.level().nodes();
        let number =
            |field, index: &[usize]| index.iter().zip(nodes).fold(field, |n, (i, len)| n * len + i);
        let inside = |field, index: &[usize]| f64::from(run.contains(&number(field, index)));
        let mut part = Vector::from_fn(self.instance.level(), self.direction.fields(), inside);
        part.update([&self.direction], |inside, [d]| inside * d);
        part
    }

    fn gradient(&self) -> Mismatch {
        let (values, level) =
            (self.direction.fields() * self.instance.level().size(), self.instance.level());
        let terms = [&self.point.gradient, &self.direction];
        let scale = Vector::measure(terms, |[g, d]| g * d).1;
        let mut error = self.slope_error(&self.direction);
        let mut run = 0..values;
        if values <= EACH_UNKNOWN {
            let errors =
                run.clone().map(|index| (self.slope_error(&self.part(index..index + 1)), index));
            let (worst, index) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
            (error, run) = (worst, index..index + 1);
        }
        // Halving finds a wrong partial derivative in a few dozen evaluations.
        while run.len() > 1 && error >= AGREEMENT * scale && error > 0.0 {
            let middle = run.start.midpoint(run.end);
            let [low, high] = [run.start..middle, middle..run.end]
                .map(|half| (self.slope_error(&self.part(half.clone())), half));
            (error, run) = if low.0 >= high.0 { low } else { high };
        }
        let (dims, strides) = (level.dims(), level.array_strides(level.dims()));
        let node = [0, 1, 2].map(|axis| run.start / strides[axis].max(1) % dims[axis]);
        let place = (node, run.start / level.size());
        self.mismatch(error, scale, (run.len() == 1).then_some(place))
    }

    fn hessian(&self) -> Mismatch {
        let hessian = self.task.hessian(&self.point.x, self.task.freedom().clone());
        let mut product = hessian.zeros();
        hessian.multiply(None, &self.direction, &mut product);
        let scale = product.max_norm();
        // At each node the best step counts, since a kink spoils only the steps that cross it.
        let mut errors = self.task.freedom().indicator();
        errors.scale(f64::INFINITY);
        for (attempt, length) in STEPS.into_iter().enumerate() {
            let [above, below] = [length, -length]
                .map(|t| self.task.iterate_at(self.shifted(t, &self.direction)).gradient);
            let excused =
                if attempt == 0 { 8.0 * f64::EPSILON * above.max_norm() / length } else { 0.0 };
            errors.update([&above, &below, &product], |least, [above, below, product]| {
                let error = ((above - below) / (2.0 * length) - product).abs() - excused;
                if error < least { error.max(0.0) } else { least }
            });
            if errors.max_norm() <= 1e-7 * scale {
                break;
            }
        }
        if self.instance.problem().is_hand_written() && hessian.has_rows() {
            // The direction minimises this model, so a sweep over the right rows leaves it alone.
            product.scale(-1.0);
            let mut swept = self.direction.clone();
            hessian.run(Pass { sweeps: 1, ..Pass::new(&product, &mut swept) });
            let moves = [&swept, &self.direction, &hessian.rows().diagonal()];
            errors.update(moves, |error, [swept, d, diagonal]| {
                error.max(((swept - d) * diagonal).abs())
            });
        }
        let error = errors.max_norm();
        self.mismatch(error, scale, Vector::find([&errors], |[e]| (e >= error) & (e > 0.0)))
    }

    fn mismatch(&self, error: f64, scale: f64, place: Option<Place>) -> Mismatch {
        let error = if error == 0.0 { 0.0 } else { (error / scale.max(error)).min(1.0) };
        let Some((node, field)) = place else { return Mismatch { error, ..Mismatch::default() } };
        let field = self.instance.problem().field_names().nth(field).unwrap_or_default().to_owned();
        Mismatch { error, field, node: self.instance.level().outer_index(node) }
    }
}
