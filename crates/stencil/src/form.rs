//! A term bound to a grid: `Σ weight · φ(L₁u, …, Lₖu)`, with each `L` a small constant stencil.
//!
//! The sum runs over anchors (nodes, or the first corners of cells and edges) and the simplices of
//! each. A Gauss point, an edge and a node each count as a simplex.

use crate::evaluator::tabulate;
use crate::scope::{Datum, Scope};
use crate::shape::Shape;
use crate::site::{Probe, Symbol};
use crate::{EnergyError, Region, Term};
use rmtr_formula::{Expr, Formula, Graph};
use rmtr_grid::{Element, Level, Vector};
use std::ops::Range;
use std::sync::Arc;

/// Along planes, rows and lines.
pub(crate) type Offset = [isize; 3];

/// Where the values of a variable come from.
#[derive(Clone)]
pub(crate) enum Source {
    Field(usize),
    /// One component of known values.
    Known(Arc<Vector>, usize),
    /// The coordinate along an inner axis, for each anchor on it.
    Coordinate(usize, Arc<[f64]>),
}

impl Source {
    /// Whether both give the very same values.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Known(a, i), Self::Known(b, j)) => Arc::ptr_eq(a, b) && i == j,
            (Self::Field(a), Self::Field(b)) => a == b,
            (Self::Coordinate(i, a), Self::Coordinate(j, b)) => (i, a) == (j, b),
            _ => false,
        }
    }
}

/// A stencil as the product of one across lines and one along them.
#[derive(Clone)]
pub(crate) struct Factors {
    pub(crate) across: Vec<(Offset, f64)>,
    pub(crate) along: Vec<(isize, f64)>,
}

/// One `L` on one simplex.
#[derive(Clone)]
pub(crate) struct Input {
    pub(crate) source: Source,
    pub(crate) taps: Vec<(Offset, f64)>,
    pub(crate) factors: Option<Factors>,
    mirrored: bool,
}

impl Input {
    fn new(source: Source, taps: Vec<(Offset, f64)>, mirrored: bool) -> Self {
        if let Source::Known(values, _) = &source {
            values.fetch_halos();
        }
        Self { source, factors: factorise(&taps), taps, mirrored }
    }

    /// Whether both are the same stencil on the same field, or on any known values.
    fn is_like(&self, other: &Self) -> bool {
        (self.field(), &self.taps, self.mirrored) == (other.field(), &other.taps, other.mirrored)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.is_like(other) && self.source.is_same(&other.source)
    }

    pub(crate) fn field(&self) -> Option<usize> {
        if let Source::Field(field) = self.source { Some(field) } else { None }
    }

    /// The index that a tap reads along one axis. On a periodic axis it may run past the ends.
    #[inline]
    pub(crate) fn resolve(&self, level: &Level, axis: usize, index: isize) -> Option<isize> {
        let last = level.dims()[axis] as isize - 1;
        if (0..=last).contains(&index) || level.periodic()[axis] {
            return Some(index);
        }
        self.mirrored.then(|| last - (last - index.rem_euclid(2 * last)).abs())
    }

    /// The node that a tap reads.
    pub(crate) fn node(&self, level: &Level, anchor: Offset, tap: Offset) -> Option<Offset> {
        let along = |axis: usize| self.resolve(level, axis, anchor[axis] + tap[axis]);
        Some([along(0)?, along(1)?, along(2)?])
    }
}

fn factorise(taps: &[(Offset, f64)]) -> Option<Factors> {
    let &(pivot, largest) = taps.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let column = taps.iter().filter(|(at, _)| at[2] == pivot[2]);
    let across: Vec<_> = column.map(|&([i, j, _], weight)| ([i, j, 0], weight)).collect();
    let row = taps.iter().filter(|(at, _)| at[..2] == pivot[..2]);
    let along: Vec<_> = row.map(|&(at, weight)| (at[2], weight / largest)).collect();
    let matches = |&([i, j, k], weight): &(Offset, f64)| {
        let a = across.iter().find(|tap| tap.0 == [i, j, 0]).map_or(0.0, |tap| tap.1);
        let b = along.iter().find(|tap| tap.0 == k).map_or(0.0, |tap| tap.1);
        (a * b - weight).abs() <= 16.0 * f64::EPSILON * weight.abs()
    };
    let (product, sum) = (across.len() * along.len(), across.len() + along.len());
    (product == taps.len() && sum < product && taps.iter().all(matches))
        .then_some(Factors { across, along })
}

#[derive(Clone)]
pub(crate) struct Form {
    /// Never [`Region::Edges`]: that is a form for each axis, and one for each held face.
    pub(crate) region: Region,
    /// Whether the last anchors weigh half along the axes that they do not span.
    trapezoid: bool,
    /// The weight of a simplex, or of a node away from the boundary.
    pub(crate) weight: f64,
    /// For each simplex, the input of each variable that the formula uses.
    pub(crate) simplices: Vec<Vec<Option<Input>>>,
    /// The values that [`Self::hoisted`] keeps for each anchor.
    pub(crate) tabulated: usize,
    formula: Formula,
}

impl Form {
    /// Binds a term whose edges, if any, lie along one axis. See [`Scope::pieces`].
    pub(crate) fn bind(scope: &Scope, term: &Term) -> Result<Self, EnergyError> {
        let (grid, region) = (&scope.grid, term.region);
        if grid.is_centred() && matches!(region, Region::Cells | Region::Interior) {
            return Err(EnergyError::NotOnVoxels(format!("`{region}`")));
        }
        let shapes = match region {
            Region::Cells if scope.at_centres => vec![Shape::Inside([0.5; 3])],
            Region::Cells if grid.element() == Element::Multilinear => Shape::gauss(&scope.level),
            _ => Shape::simplices(region, &scope.level),
        };
        let weight = match region {
            Region::Face(face) => {
                grid.faces().find(|&f| f == face).ok_or(EnergyError::NoSuchFace(face))?;
                grid.axes().filter(|&a| a != face.axis()).map(|a| grid.spacing(a)).product()
            }
            Region::Points => 1.0,
            Region::Cells if scope.at_centres => 1.0,
            _ => grid.cell_volume() / shapes.len() as f64,
        };
        let trapezoid = !grid.is_centred() && !matches!(region, Region::Interior | Region::Points);
        let bind_all = |shape: &Shape| -> Result<Vec<_>, _> {
            term.symbols.iter().map(|symbol| bind(scope, region, shape, symbol)).collect()
        };
        let bound = shapes.iter().map(bind_all).collect::<Result<Vec<_>, _>>()?;
        let graph = Graph::new();
        let density = term.formula.substitute(&graph, |variable| match bound[0][variable] {
            Bound::Constant(value) => value.into(),
            Bound::Input(_) => graph.variable(variable),
        });
        let used = density.variables();
        let input = |(variable, bound): (usize, Bound)| match bound {
            Bound::Input(input) if used.contains(&variable) => Some(input),
            _ => None,
        };
        let inputs = |bound: Vec<_>| bound.into_iter().enumerate().map(input).collect();
        let simplices = bound.into_iter().map(inputs).collect();
        let formula = Formula::from(density);
        Ok(Self { region, trapezoid, weight, simplices, tabulated: 0, formula })
    }

    /// Computes once the costly parts of the density that do not depend on the fields, if they
    /// take at most `room` values for each anchor.
    pub(crate) fn hoisted(mut self, level: &Level, room: usize) -> Self {
        let (formula, known, count) = self.with_density(|density| {
            let (rest, parts) = density.hoist(|v| self.is_unknown(v), self.simplices[0].len());
            if parts.len() * self.simplices.len() > room {
                return (self.formula.clone(), None, 0);
            }
            let known = (!parts.is_empty()).then(|| Arc::new(tabulate(&self, level, &parts)));
            (Formula::from(rest), known, parts.len())
        });
        let used = formula.variables();
        for (simplex, inputs) in self.simplices.iter_mut().enumerate() {
            for component in simplex * count..(simplex + 1) * count {
                let source = known.clone().map(|values| Source::Known(values, component));
                inputs.push(source.map(|source| Input::new(source, vec![([0; 3], 1.0)], true)));
            }
            (0..inputs.len()).filter(|v| !used.contains(v)).for_each(|v| inputs[v] = None);
        }
        Self { formula, tabulated: count * self.simplices.len(), ..self }
    }

    /// Whether both have the same programs, though they may read other known values.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.matches(other, Input::is_like)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.matches(other, Input::is_same)
    }

    fn matches(&self, other: &Self, inputs_match: fn(&Input, &Input) -> bool) -> bool {
        let outline = |form: &Self| {
            (
                form.region,
                form.trapezoid,
                form.weight,
                form.simplices.len(),
                form.simplices[0].len(),
            )
        };
        let mut pairs = self.simplices.iter().flatten().zip(other.simplices.iter().flatten());
        outline(self) == outline(other)
            && self.formula == other.formula
            && pairs.all(|pair| match pair {
                (Some(a), Some(b)) => inputs_match(a, b),
                (a, b) => a.is_none() && b.is_none(),
            })
    }

    /// Whether all simplices of an anchor see the same values of these variables.
    pub(crate) fn is_uniform_in(&self, variables: &[usize]) -> bool {
        let agree = |simplex, &v: &usize| self.input(simplex, v).is_same(self.input(0, v));
        (1..self.simplices.len()).all(|simplex| variables.iter().all(|v| agree(simplex, v)))
    }

    /// The variables that are data or coordinates.
    pub(crate) fn known_variables(&self) -> Vec<usize> {
        self.formula.variables().into_iter().filter(|&v| !self.is_unknown(v)).collect()
    }

    /// Whether an anchor reaches from its node to the next along an inner axis.
    #[inline]
    pub(crate) fn spans(&self, level: &Level, axis: usize) -> bool {
        match self.region {
            Region::Cells => true,
            Region::EdgesAlong(along) => level.inner(along) == axis,
            _ => false,
        }
    }

    /// The same with further variables: at each anchor, `values` has all of them for each simplex.
    pub(crate) fn with_known(&self, values: &Arc<Vector>) -> Self {
        let (mut form, count) = (self.clone(), values.fields() / self.simplices.len());
        for component in 0..values.fields() {
            let source = Source::Known(values.clone(), component);
            form.simplices[component / count].push(Some(Input::new(
                source,
                vec![([0; 3], 1.0)],
                true,
            )));
        }
        form
    }

    pub(crate) fn with_density<R>(&self, work: impl for<'g> FnOnce(Expr<'g>) -> R) -> R {
        let graph = Graph::new();
        work(self.formula.substitute(&graph, |variable| graph.variable(variable)))
    }

    pub(crate) fn is_unknown(&self, variable: usize) -> bool {
        self.simplices[0][variable].as_ref().is_some_and(|input| input.field().is_some())
    }

    pub(crate) fn input(&self, simplex: usize, variable: usize) -> &Input {
        self.simplices[simplex][variable].as_ref().expect("a variable that the formula uses")
    }

    /// How far a node's stencils reach along an axis. Cells and edges never reach past a face.
    pub(crate) fn radius(&self, axis: usize) -> usize {
        let taps = self.simplices[0].iter().flatten().flat_map(|input| &input.taps);
        let radius = taps.map(|(offset, _)| offset[axis].unsigned_abs()).max().unwrap_or(0);
        if self.region == Region::Cells || self.region.is_edges() { 0 } else { radius }
    }

    pub(crate) fn anchors(&self, level: &Level, axis: usize) -> Range<usize> {
        let count = level.dims()[axis];
        match self.region {
            _ if level.periodic()[axis] || count == 1 => 0..count,
            _ if self.spans(level, axis) => 0..count - 1,
            Region::Interior => 1..count - 1,
            Region::Face(face) if level.inner(face.axis()) == axis => match face.is_max() {
                true => count - 1..count,
                false => 0..1,
            },
            _ => 0..count,
        }
    }

    /// The trapezoid rule's factor along one axis.
    #[inline]
    pub(crate) fn share(&self, level: &Level, axis: usize, anchor: usize) -> f64 {
        let count = level.dims()[axis];
        let is_normal = matches!(self.region, Region::Face(f) if level.inner(f.axis()) == axis);
        let trapezoid = self.trapezoid && !is_normal && !self.spans(level, axis);
        let end = count > 1 && !level.periodic()[axis] && (anchor == 0 || anchor + 1 == count);
        if trapezoid && end { 0.5 } else { 1.0 }
    }
}

enum Bound {
    Constant(f64),
    Input(Input),
}

fn bind(scope: &Scope, region: Region, at: &Shape, symbol: &Symbol) -> Result<Bound, EnergyError> {
    let grid = &scope.grid;
    let (name, probe) = match symbol {
        Symbol::Spacing(axis) => return Ok(Bound::Constant(grid.spacing(*axis))),
        Symbol::Coordinate(axis) if axis.index() >= grid.dimension() => {
            return Ok(Bound::Constant(0.0));
        }
        Symbol::Coordinate(axis) => {
            let inner = scope.level.inner(*axis);
            let shift = at.centre(inner) * grid.spacing(*axis);
            let values = grid.coordinates(*axis).into_iter().map(|at| at + shift).collect();
            return Ok(Bound::Input(Input::new(Source::Coordinate(inner, values), vec![], true)));
        }
        Symbol::Probe(name, probe) => (name.as_deref(), probe),
    };
    let (mut taps, mirrored) = taps(scope, region, at, probe)?;
    if let Some(name) = name.filter(|name| scope.is_on_cells(name)) {
        if (region, probe) != (Region::Cells, &Probe::Value) {
            return Err(EnergyError::MisplacedCellData(name.to_owned()));
        }
        taps = vec![([0; 3], 1.0)];
    }
    let source = match (scope.field_index(name), name.and_then(|name| scope.datum(name))) {
        (None, None) => return Err(EnergyError::UnknownName(name.unwrap_or("u").to_owned())),
        _ if taps.is_empty() => return Ok(Bound::Constant(0.0)),
        (Some(field), _) => Source::Field(field),
        (_, Some(Datum::Varying(values))) => Source::Known(values.clone(), 0),
        (_, Some(&Datum::Constant(value))) => match probe {
            Probe::Value | Probe::First | Probe::Second => return Ok(Bound::Constant(value)),
            Probe::Slope(_) | Probe::Along | Probe::Laplacian => return Ok(Bound::Constant(0.0)),
            Probe::Operator(_) => {
                Source::Known(Arc::new(Vector::from_fn(&scope.level, 1, |_, _| value)), 0)
            }
        },
    };
    let mut input = Input::new(source, taps, mirrored);
    // Programs split only the stencils of anchors that have one simplex.
    input.factors.take_if(|_| region == Region::Cells);
    Ok(Bound::Input(input))
}

/// The stencil of a probe, and whether it mirrors the field past a face.
fn taps(
    scope: &Scope,
    region: Region,
    at: &Shape,
    probe: &Probe,
) -> Result<(Vec<(Offset, f64)>, bool), EnergyError> {
    let (grid, level) = (&scope.grid, &scope.level);
    let step = |axis, by| std::array::from_fn(|a| if a == level.inner(axis) { by } else { 0 });
    let taps = match (probe, region) {
        (Probe::Value, _) => at.value(level),
        (Probe::Slope(axis), Region::Cells) if axis.index() >= grid.dimension() => Vec::new(),
        (&Probe::Slope(axis), Region::Cells) | (Probe::Along, Region::EdgesAlong(axis)) => {
            at.slope(level, level.inner(axis), grid.spacing(axis))
        }
        (Probe::Slope(_), _) => return Err(EnergyError::MisplacedSlope(region)),
        (Probe::First, Region::EdgesAlong(_)) => vec![([0; 3], 1.0)],
        (Probe::Second, Region::EdgesAlong(axis)) => vec![(step(axis, 1), 1.0)],
        (Probe::Along | Probe::First | Probe::Second, _) => {
            return Err(EnergyError::MisplacedEdge(region));
        }
        _ if grid.is_centred() => {
            return Err(EnergyError::NotOnVoxels("`lap` and operators".into()));
        }
        _ if !matches!(region, Region::Nodes | Region::Interior | Region::Points) => {
            return Err(EnergyError::MisplacedOperator(region));
        }
        (Probe::Laplacian, _) => {
            let side = |axis, by| (step(axis, by), grid.spacing(axis).powi(-2));
            let mut taps: Vec<_> = grid.axes().flat_map(|a| [side(a, -1), side(a, 1)]).collect();
            taps.push(([0; 3], -taps.iter().map(|(_, weight)| weight).sum::<f64>()));
            taps
        }
        (Probe::Operator(name), _) => {
            let found = scope.operators.iter().find(|(known, _)| known == name);
            let (_, stencil) = found.ok_or_else(|| EnergyError::UnknownName(name.clone()))?;
            return Ok((stencil.taps(level.axes()), stencil.is_mirrored()));
        }
    };
    Ok((taps, true))
}
