//! What a user states, before any of it meets a grid.

mod constraints;
mod diagnosis;
mod initial;
mod instance;
mod names;
mod sample;
mod values;

pub(crate) use instance::Instance;
pub use values::Values;

use crate::Objective;
use rmtr_grid::{Face, Grid};
use rmtr_stencil::{Expr, Region, Site, Stencil, Term};
use std::fmt;
use std::sync::Arc;

/// An energy on a grid, with its unknown fields, their boundaries and their bounds.
///
/// The methods only record. Mistakes are reported by [`minimize`](crate::minimize) and
/// [`check`](crate::check). A parameter, data or operator given again replaces the earlier one.
///
/// ```
/// use rmtr::{Face, Grid, Options, Problem, Region};
///
/// // Two membranes joined by springs. The upper one is loaded; the lower one rests on a floor.
/// let problem = Problem::on(Grid::unit([65, 33])?)
///     .data("load", "10*sin(pi*x)")
///     .field("top")
///     .boundary(0.0)
///     .field("bottom")
///     .boundary_on(Face::XMin, 0.0)
///     .lower(-0.1)
///     .cells(|at| (at.field("top").gradient_squared() + at.field("bottom").gradient_squared()) / 2.0)
///     .formula(Region::Nodes, "20*(top - bottom)^2 + load*top");
///
/// let solution = rmtr::minimize(&problem, &Options::default())?;
/// assert_eq!(solution.field("bottom").unwrap()[[32, 16]], -0.1);
/// # Ok::<(), rmtr::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Problem {
    grid: Grid,
    fields: Vec<Field>,
    /// The field that `boundary`, `start` and the like apply to, once one has been named or used.
    current: Option<usize>,
    parameters: Vec<(String, f64)>,
    data: Vec<(String, Values)>,
    operators: Vec<(String, Stencil)>,
    terms: Vec<Density>,
    objective: Option<Arc<dyn Objective>>,
    start_from: Option<Values>,
    tolerance: Option<f64>,
}

#[derive(Clone, Default)]
struct Field {
    name: String,
    /// With no face, all of them. A later entry wins.
    boundary: Vec<(Option<Face>, Values)>,
    start: Option<Values>,
    fixed: Option<Values>,
    lower: Option<Values>,
    upper: Option<Values>,
}

#[derive(Clone)]
enum Density {
    Traced(Term),
    Formula(Region, String),
}

fn replace_or_push<T>(entries: &mut Vec<(String, T)>, name: &str, value: T) {
    match entries.iter_mut().find(|(known, _)| known == name) {
        Some(entry) => entry.1 = value,
        None => entries.push((name.to_owned(), value)),
    }
}

impl Problem {
    /// Begins a problem. Unless [`Self::field`] comes first, it has one field, named `u`.
    pub fn on(grid: Grid) -> Self {
        Self {
            grid,
            fields: vec![Field { name: "u".into(), ..Field::default() }],
            current: None,
            parameters: Vec::new(),
            data: Vec::new(),
            operators: Vec::new(),
            terms: Vec::new(),
            objective: None,
            start_from: None,
            tolerance: None,
        }
    }

    /// Adds an unknown field, or returns to one. Boundaries, starts, fixed nodes and bounds that
    /// follow belong to it.
    pub fn field(mut self, name: &str) -> Self {
        if self.current.is_none() {
            self.fields.clear();
        }
        let known = self.fields.iter().position(|field| field.name == name);
        self.current = Some(known.unwrap_or(self.fields.len()));
        self.fields
            .extend(known.is_none().then(|| Field { name: name.into(), ..Field::default() }));
        self
    }

    fn edit(mut self, change: impl FnOnce(&mut Field)) -> Self {
        change(&mut self.fields[*self.current.get_or_insert(0)]);
        self
    }

    /// Holds the field at these values on every face. Faces that are not held are free.
    pub fn boundary(self, values: impl Into<Values>) -> Self {
        self.edit(|field| field.boundary = vec![(None, values.into())])
    }

    /// Holds the field at these values on one face. Where held faces meet, the later axis wins.
    pub fn boundary_on(self, face: Face, values: impl Into<Values>) -> Self {
        self.edit(|field| field.boundary.push((Some(face), values.into())))
    }

    /// Where the field starts, and what its fixed nodes are held at. The default is zero. Unknowns
    /// outside their bounds are moved inside.
    pub fn start(self, values: impl Into<Values>) -> Self {
        self.edit(|field| field.start = Some(values.into()))
    }

    /// Holds the field at its [`start`](Self::start) wherever `mask` is not zero, on faces too.
    pub fn fixed(self, mask: impl Into<Values>) -> Self {
        self.edit(|field| field.fixed = Some(mask.into()))
    }

    /// Keeps the field's unknowns at or above these values. Held values stay as they are given.
    pub fn lower(self, values: impl Into<Values>) -> Self {
        self.edit(|field| field.lower = Some(values.into()))
    }

    /// Keeps the field's unknowns at or below these values. Held values stay as they are given.
    pub fn upper(self, values: impl Into<Values>) -> Self {
        self.edit(|field| field.upper = Some(values.into()))
    }

    /// Starts the unknowns of all fields from an array of any resolution, shaped like
    /// [`Solution::values`](crate::Solution::values). Held values are not taken from it.
    pub fn start_from(mut self, values: impl Into<Values>) -> Self {
        self.start_from = Some(values.into());
        self
    }

    /// Names a number for formulas.
    pub fn parameter(mut self, name: &str, value: f64) -> Self {
        replace_or_push(&mut self.parameters, name, value);
        self
    }

    /// Names known values, one for each node. A formula may use the data declared before it.
    pub fn data(mut self, name: &str, values: impl Into<Values>) -> Self {
        replace_or_push(&mut self.data, name, values.into());
        self
    }

    /// Names a stencil, for [`Site::apply`] or a formula such as `blur(u)`.
    pub fn operator(mut self, name: &str, stencil: Stencil) -> Self {
        replace_or_push(&mut self.operators, name, stencil);
        self
    }

    /// Adds the sum of `density` over a region to the energy.
    pub fn term(
        mut self,
        region: Region,
        density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>,
    ) -> Self {
        self.terms.push(Density::Traced(Term::new(region, density)));
        self
    }

    /// Adds a term over [`Region::Cells`], which may use first derivatives.
    pub fn cells(self, density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>) -> Self {
        self.term(Region::Cells, density)
    }

    /// Adds a term over [`Region::Nodes`], which may use the Laplacian and operators.
    pub fn nodes(self, density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>) -> Self {
        self.term(Region::Nodes, density)
    }

    /// Adds a term over [`Region::Interior`], which may use the Laplacian and operators.
    pub fn interior(self, density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>) -> Self {
        self.term(Region::Interior, density)
    }

    /// Adds a term over a face: a flux or a Robin condition.
    pub fn face(self, face: Face, density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>) -> Self {
        self.term(Region::Face(face), density)
    }

    /// Adds a term written as in a problem file, such as `"(u_x^2 + u_y^2)/2 - f*u"`.
    pub fn formula(mut self, region: Region, text: &str) -> Self {
        self.terms.push(Density::Formula(region, text.to_owned()));
        self
    }

    /// Minimises a hand-written objective instead of a sum of terms.
    pub fn objective(mut self, objective: impl Objective + 'static) -> Self {
        self.objective = Some(Arc::new(objective));
        self
    }

    /// The tolerance to use when the [`Options`](crate::Options) set none.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The names of the fields, in the order of the solution.
    pub fn field_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.fields.iter().map(|field| field.name.as_str())
    }

    pub(crate) fn default_tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    pub(crate) fn has_bounds(&self) -> bool {
        self.fields.iter().any(|field| field.lower.is_some() || field.upper.is_some())
    }

    pub(crate) fn has_start_from(&self) -> bool {
        self.start_from.is_some()
    }

    pub(crate) fn is_hand_written(&self) -> bool {
        self.objective.is_some()
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Problem");
        debug.field("grid", &self.grid).field("fields", &Vec::from_iter(self.field_names()));
        debug.finish_non_exhaustive()
    }
}
