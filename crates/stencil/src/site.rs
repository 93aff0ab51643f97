//! What a term's formula can see at one place of the grid.

use rmtr_formula::{Expr, Graph};
use rmtr_grid::Axis;
use std::cell::RefCell;

/// A way to look at a field or at data.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Probe {
    Value,
    Slope(Axis),
    /// The slope along an edge.
    Along,
    First,
    Second,
    Laplacian,
    Operator(String),
}

/// What a variable of a term stands for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Symbol {
    /// Of the named field or data, or of the first field.
    Probe(Option<String>, Probe),
    Coordinate(Axis),
    Spacing(Axis),
}

/// A simplex, a Gauss point, an edge or a node, as a term's closure sees it.
///
/// The closure runs once and records a formula; it does not see numbers. The formula is then
/// differentiated and run over SIMD lanes. On a simplex or an edge, values and coordinates are means
/// over its vertices. Derivatives and coordinates along an axis that the grid lacks are zero.
#[derive(Debug)]
pub struct Site<'g> {
    graph: Recorder<'g>,
    symbols: RefCell<Vec<Symbol>>,
}

struct Recorder<'g>(&'g Graph);

impl std::fmt::Debug for Recorder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Graph")
    }
}

/// One field at a [`Site`].
#[derive(Clone, Copy, Debug)]
pub struct FieldAt<'s, 'g> {
    site: &'s Site<'g>,
    name: Option<&'s str>,
}

impl<'g> Site<'g> {
    pub(crate) fn new(graph: &'g Graph) -> Self {
        Self { graph: Recorder(graph), symbols: RefCell::default() }
    }

    pub(crate) fn into_symbols(self) -> Vec<Symbol> {
        self.symbols.into_inner()
    }

    pub(crate) fn graph(&self) -> &'g Graph {
        self.graph.0
    }

    pub(crate) fn variable(&self, symbol: Symbol) -> Expr<'g> {
        let mut symbols = self.symbols.borrow_mut();
        let index = symbols.iter().position(|known| *known == symbol).unwrap_or(symbols.len());
        if index == symbols.len() {
            symbols.push(symbol);
        }
        self.graph.0.variable(index)
    }

    fn first_field(&self) -> FieldAt<'_, 'g> {
        FieldAt { site: self, name: None }
    }

    /// The field of this name.
    pub fn field<'s>(&'s self, name: &'s str) -> FieldAt<'s, 'g> {
        FieldAt { site: self, name: Some(name) }
    }

    /// The data of this name.
    pub fn data(&self, name: &str) -> Expr<'g> {
        self.field(name).value()
    }

    /// A named [`Stencil`](crate::Stencil) applied to a named field or data, on a node.
    pub fn apply(&self, operator: &str, to: &str) -> Expr<'g> {
        self.field(to).probe(Probe::Operator(operator.to_owned()))
    }

    /// The value of the first field.
    pub fn u(&self) -> Expr<'g> {
        self.first_field().value()
    }

    /// [`FieldAt::dx`] of the first field.
    pub fn dx(&self) -> Expr<'g> {
        self.first_field().dx()
    }

    /// [`FieldAt::dy`] of the first field.
    pub fn dy(&self) -> Expr<'g> {
        self.first_field().dy()
    }

    /// [`FieldAt::dz`] of the first field.
    pub fn dz(&self) -> Expr<'g> {
        self.first_field().dz()
    }

    /// [`FieldAt::ds`] of the first field.
    pub fn ds(&self) -> Expr<'g> {
        self.first_field().ds()
    }

    /// [`FieldAt::first`] of a named field or data.
    pub fn first(&self, name: &str) -> Expr<'g> {
        self.field(name).first()
    }

    /// [`FieldAt::second`] of a named field or data.
    pub fn second(&self, name: &str) -> Expr<'g> {
        self.field(name).second()
    }

    /// The harmonic mean of a named field or data over the ends of an edge; 0 if either is 0.
    pub fn harmonic(&self, name: &str) -> Expr<'g> {
        harmonic_mean(self.first(name), self.second(name))
    }

    /// [`FieldAt::gradient_squared`] of the first field.
    pub fn gradient_squared(&self) -> Expr<'g> {
        self.first_field().gradient_squared()
    }

    /// [`FieldAt::lap`] of the first field.
    pub fn lap(&self) -> Expr<'g> {
        self.first_field().lap()
    }

    /// The first coordinate.
    pub fn x(&self) -> Expr<'g> {
        self.variable(Symbol::Coordinate(Axis::X))
    }

    /// The second coordinate.
    pub fn y(&self) -> Expr<'g> {
        self.variable(Symbol::Coordinate(Axis::Y))
    }

    /// The third coordinate.
    pub fn z(&self) -> Expr<'g> {
        self.variable(Symbol::Coordinate(Axis::Z))
    }

    /// The distance between nodes. Unlike a captured number, it is right on coarser grids too.
    pub fn spacing(&self, axis: Axis) -> Expr<'g> {
        self.variable(Symbol::Spacing(axis))
    }
}

impl<'g> FieldAt<'_, 'g> {
    fn probe(self, probe: Probe) -> Expr<'g> {
        self.site.variable(Symbol::Probe(self.name.map(str::to_owned), probe))
    }

    /// The field's value.
    pub fn value(self) -> Expr<'g> {
        self.probe(Probe::Value)
    }

    /// The derivative along x, on a simplex.
    pub fn dx(self) -> Expr<'g> {
        self.probe(Probe::Slope(Axis::X))
    }

    /// The derivative along y, on a simplex.
    pub fn dy(self) -> Expr<'g> {
        self.probe(Probe::Slope(Axis::Y))
    }

    /// The derivative along z, on a simplex.
    pub fn dz(self) -> Expr<'g> {
        self.probe(Probe::Slope(Axis::Z))
    }

    /// The slope along an edge.
    pub fn ds(self) -> Expr<'g> {
        self.probe(Probe::Along)
    }

    /// The value at the lower end of an edge.
    pub fn first(self) -> Expr<'g> {
        self.probe(Probe::First)
    }

    /// The value at the upper end of an edge.
    pub fn second(self) -> Expr<'g> {
        self.probe(Probe::Second)
    }

    /// `|∇u|²`, on a simplex, in any dimension.
    pub fn gradient_squared(self) -> Expr<'g> {
        self.dx().powi(2) + self.dy().powi(2) + self.dz().powi(2)
    }

    /// The sum of the central second differences, on a node.
    pub fn lap(self) -> Expr<'g> {
        self.probe(Probe::Laplacian)
    }
}

/// `2ab/(a + b)`, and 0 if either is 0, whatever the other is.
pub fn harmonic_mean<'g>(a: Expr<'g>, b: Expr<'g>) -> Expr<'g> {
    if a.is_same(b) {
        return a;
    }
    // The quotient comes first, so that tiny values do not underflow.
    (a.differs(0.0) * b.differs(0.0)).select(2.0 * a * (b / (a + b)), 0.0)
}
