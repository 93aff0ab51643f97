//! What a user states, before any of it meets a grid.

mod compile;
mod constraints;
mod diagnosis;
mod export;
mod initial;
mod instance;
mod names;
mod quantities;
mod sample;
mod sensitivity;
mod values;
mod vocabulary;

pub use export::NewtonSystem;
pub(crate) use instance::Instance;
pub(crate) use names::unknown;
pub(crate) use quantities::Probe;
pub(crate) use sensitivity::Sensitivity;
pub use values::Values;

use crate::Objective;
use rmtr_formula::{FormulaError, Syntax};
use rmtr_grid::{Face, Grid};
use rmtr_stencil::{Expr, Region, Site, Stencil, Term};
use std::fmt;
use std::sync::Arc;

/// An energy on a grid, with its unknown fields, their boundaries and their bounds.
///
/// The methods only record. Mistakes are reported by [`minimize`](crate::minimize) and
/// [`check`](crate::check). A parameter, data, operator, definition or map given again replaces the
/// earlier one.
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
///     .cells(|at| {
///         (at.field("top").gradient_squared() + at.field("bottom").gradient_squared()) / 2.0
///     })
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
    /// The formulas of the parameters that follow from earlier ones.
    derived: Vec<(String, String)>,
    /// The parameters that the grid or an operator was made from.
    pinned: Vec<String>,
    data: Vec<(String, Values)>,
    /// The names of the data that has one value a cell.
    on_cells: Vec<String>,
    definitions: Vec<(String, Definition)>,
    results: Vec<(String, Quantity)>,
    maps: Vec<(String, (Region, String))>,
    /// Whether a factor of data that is zero silences the others, even NaN. That has a cost, so
    /// it is set only once the energy has proved not to be finite without it.
    is_gated: bool,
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

#[derive(Clone)]
struct Definition {
    syntax: Result<Arc<Syntax>, FormulaError>,
    /// What each use adds to the size of a formula, apart from the definitions that it uses.
    size: usize,
}

#[derive(Clone)]
enum Quantity {
    Formula(String),
    Sum(Vec<(Region, String)>),
}

fn find<'e, T>(entries: &'e [(String, T)], name: &str) -> Option<&'e T> {
    entries.iter().find(|(known, _)| known == name).map(|(_, entry)| entry)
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
            derived: Vec::new(),
            pinned: Vec::new(),
            data: Vec::new(),
            on_cells: Vec::new(),
            definitions: Vec::new(),
            results: Vec::new(),
            maps: Vec::new(),
            is_gated: false,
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
    ///
    /// On a centred grid the face is half a voxel beyond the last node, and edge terms reach it.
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
        let is_new = find(&self.parameters, name).is_none();
        replace_or_push(&mut self.parameters, name, value);
        if !is_new {
            self.derived.retain(|(known, _)| known != name);
            self.derive_parameters(0);
        }
        self
    }

    /// Names a number that follows from earlier parameters, and changes with them.
    pub fn parameter_formula(mut self, name: &str, text: &str) -> Self {
        let first = if find(&self.parameters, name).is_none() { self.parameters.len() } else { 0 };
        replace_or_push(&mut self.parameters, name, f64::NAN);
        replace_or_push(&mut self.derived, name, text.to_owned());
        self.derive_parameters(first);
        self
    }

    /// Notes that the grid or an operator was made from a parameter, so that a solver refuses to
    /// change it or to differentiate in it.
    #[doc(hidden)]
    pub fn pin_parameter(mut self, name: &str) -> Self {
        self.pinned.push(name.to_owned());
        self
    }

    /// Names known values, one for each node. A formula may use the data declared before it.
    pub fn data(mut self, name: &str, values: impl Into<Values>) -> Self {
        replace_or_push(&mut self.data, name, values.into());
        self.on_cells.retain(|known| known != name);
        self
    }

    /// Names known values, one for each of the grid's [`cells`](Grid::cells). A formula or a
    /// function is evaluated at their centres. Only `cells` terms and other cell data may use it.
    pub fn cell_data(mut self, name: &str, values: impl Into<Values>) -> Self {
        self = self.data(name, values);
        self.on_cells.push(name.to_owned());
        self
    }

    /// Names a formula, which stands for its text wherever it is used. It may use earlier
    /// definitions, and whatever the place of use allows.
    pub fn define(self, name: &str, text: &str) -> Self {
        self.define_sized(name, text, text.len())
    }

    /// [`Self::define`] for generated text, whose parts are shared and so have no limit on their
    /// size when written out.
    #[doc(hidden)]
    pub fn share(self, name: &str, text: &str) -> Self {
        self.define_sized(name, text, 0)
    }

    fn define_sized(mut self, name: &str, text: &str, size: usize) -> Self {
        let syntax = Syntax::parse(text).map(Arc::new);
        replace_or_push(&mut self.definitions, name, Definition { syntax, size });
        self
    }

    /// Adds a number to [`Report::results`](crate::Report::results): a formula of `objective`, the
    /// parameters and earlier results.
    pub fn result(mut self, name: &str, text: &str) -> Self {
        replace_or_push(&mut self.results, name, Quantity::Formula(text.to_owned()));
        self
    }

    /// Adds a term to the result of this name, which is the sum of its terms at the answer.
    pub fn result_term(mut self, name: &str, region: Region, text: &str) -> Self {
        let mut terms = match find(&self.results, name) {
            Some(Quantity::Sum(terms)) => terms.clone(),
            _ => Vec::new(),
        };
        terms.push((region, text.to_owned()));
        replace_or_push(&mut self.results, name, Quantity::Sum(terms));
        self
    }

    /// Names a term's density, for [`Solution::named_map`](crate::Solution::named_map).
    pub fn map(mut self, name: &str, region: Region, text: &str) -> Self {
        replace_or_push(&mut self.maps, name, (region, text.to_owned()));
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

    /// Adds a term over [`Region::Edges`], which may use the slope along each and its two ends.
    pub fn edges(self, density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>) -> Self {
        self.term(Region::Edges, density)
    }

    /// Adds a term over [`Region::Points`]: point loads, or scattered samples.
    pub fn points(self, density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>) -> Self {
        self.term(Region::Points, density)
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

    /// Adds a hand-written objective to the terms, if there are any. It replaces an earlier one.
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

    /// The name and the region of each map. One over [`Region::Cells`] has a value for each cell.
    pub fn maps(&self) -> impl Iterator<Item = (&str, Region)> {
        self.maps.iter().map(|(name, (region, _))| (name.as_str(), *region))
    }

    /// The names and values of the parameters.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, f64)> {
        self.parameters.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// The names of the data.
    pub fn data_names(&self) -> impl Iterator<Item = &str> {
        self.data.iter().map(|(name, _)| name.as_str())
    }

    /// Whether this is the name of [`cell_data`](Self::cell_data).
    pub fn is_cell_data(&self, name: &str) -> bool {
        self.on_cells.iter().any(|known| known == name)
    }

    /// The values of some data, as they were given.
    #[doc(hidden)]
    pub fn data_values(&self, name: &str) -> Option<&Values> {
        find(&self.data, name)
    }

    /// The operators, with their names.
    #[doc(hidden)]
    pub fn operators(&self) -> impl Iterator<Item = (&str, &Stencil)> {
        self.operators.iter().map(|(name, stencil)| (name.as_str(), stencil))
    }

    pub(crate) fn map_term(&self, name: &str) -> Option<&(Region, String)> {
        find(&self.maps, name)
    }

    /// The problem in which a factor of data that is zero silences the others, if that is new.
    pub(crate) fn gated(&self) -> Option<Self> {
        let may_help = !(self.is_gated || self.data.is_empty() || self.is_hand_written());
        may_help.then(|| Self { is_gated: true, ..self.clone() })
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
