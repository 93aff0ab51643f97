//! Graphs, and the handles through which expressions are built and examined.

use crate::arena::Arena;
use crate::formula::Formula;
use crate::node::{Id, Op, Term};
use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;

/// Owns expressions, and stores equal subexpressions once.
#[derive(Debug, Default)]
pub struct Graph {
    arena: RefCell<Arena>,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// The variable that a [`Tape`](crate::Tape) reads from `inputs[index]`.
    pub fn variable(&self, index: usize) -> Expr<'_> {
        self.expr(self.edit(|arena| arena.intern(Op::Variable(index), [])))
    }

    /// `change` must not call a user's closure, which could reach the graph again.
    pub(crate) fn edit<R>(&self, change: impl FnOnce(&mut Arena) -> R) -> R {
        change(&mut self.arena.borrow_mut())
    }

    pub(crate) fn expr(&self, term: Term) -> Expr<'_> {
        Expr { graph: term.node.map(|_| self), term }
    }

    /// The expression as a term of this graph, copied if it belongs to another.
    pub(crate) fn adopt(&self, expr: Expr<'_>) -> Term {
        match expr.graph {
            Some(owner) if !std::ptr::eq(owner, self) => {
                Formula::from(expr).substitute(self, |index| self.variable(index)).term
            }
            _ => expr.term,
        }
    }

    /// Adopts expressions of other graphs, and copies what they share only once.
    pub(crate) fn adopt_all(&self, exprs: &[Expr<'_>]) -> Vec<Term> {
        let mut copies = HashMap::<_, HashMap<Id, Term>>::new();
        let adopt = |expr: &Expr| {
            let copies = copies.entry(expr.graph.map(std::ptr::from_ref)).or_default();
            expr.inspect(|from, root| self.edit(|arena| arena.copy(from, root, copies)))
        };
        exprs.iter().map(adopt).collect()
    }
}

/// A real function of numbered variables. Arithmetic on it records the operations in its
/// [`Graph`].
///
/// Expressions are simplified as they are built: constants fold, constant factors move outwards
/// and merge, and `0*x` and `x - x` are 0 whatever `x` is. Sums keep their order. Otherwise NaN
/// propagates, except through a comparison or the unused branch of [`select`](Self::select).
#[derive(Clone, Copy)]
pub struct Expr<'g> {
    pub(crate) graph: Option<&'g Graph>,
    pub(crate) term: Term,
}

impl From<f64> for Expr<'_> {
    fn from(value: f64) -> Self {
        Self { graph: None, term: Term::constant(value) }
    }
}

impl fmt::Debug for Expr<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.as_constant(), self.as_variable()) {
            (Some(value), _) => write!(f, "Expr({value:?})"),
            (_, Some(index)) => write!(f, "Expr(variable {index})"),
            _ => f.debug_tuple("Expr").field(&Formula::from(*self)).finish(),
        }
    }
}

macro_rules! unary_functions {
    ($($(#[$doc:meta])* $name:ident => $op:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self) -> Self {
            Self::apply(Op::$op, [self])
        }
    )*};
}

macro_rules! binary_functions {
    ($($(#[$doc:meta])* $name:ident => $op:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self, other: impl Into<Self>) -> Self {
            Self::apply(Op::$op, [self, other.into()])
        }
    )*};
}

/// Building.
impl<'g> Expr<'g> {
    pub(crate) fn apply<const N: usize>(op: Op, args: [Self; N]) -> Self {
        match args.iter().find_map(|arg| arg.graph) {
            Some(graph) => {
                let args = args.map(|arg| graph.adopt(arg));
                graph.expr(graph.edit(|arena| arena.apply(op, args)))
            }
            None => Arena::default().apply(op, args.map(|arg| arg.term)).factor.into(),
        }
    }

    unary_functions! {
        /// The exponential.
        exp => Exp,
        /// The natural logarithm.
        ln => Ln,
        /// The sine, of radians.
        sin => Sin,
        /// The cosine, of radians.
        cos => Cos,
        /// The tangent, of radians.
        tan => Tan,
        /// The hyperbolic sine.
        sinh => Sinh,
        /// The hyperbolic cosine.
        cosh => Cosh,
        /// The hyperbolic tangent.
        tanh => Tanh,
        /// The inverse tangent, in radians.
        atan => Atan,
        /// The absolute value. Its derivative at 0 is 0.
        abs => Abs,
    }

    binary_functions! {
        /// Any power. A negative base needs a whole exponent.
        powf => Pow,
        /// The smaller value, or NaN if either is. At a tie it has the derivative of `self`.
        min => Min,
        /// The larger value, or NaN if either is. At a tie it has the derivative of `self`.
        max => Max,
        /// 1 where `self < other`, else 0.
        lt => Less,
        /// 1 where `self <= other`, else 0.
        le => LessOrEqual,
        /// 1 where `self == other`, else 0.
        equals => Equal,
        /// 1 where `self != other`, as it is if either is NaN, else 0.
        differs => NotEqual,
    }

    /// 1 where `self > other`, else 0.
    pub fn gt(self, other: impl Into<Self>) -> Self {
        other.into().lt(self)
    }

    /// 1 where `self >= other`, else 0.
    pub fn ge(self, other: impl Into<Self>) -> Self {
        other.into().le(self)
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.powf(0.5)
    }

    /// A whole power, of a base of either sign.
    pub fn powi(self, exponent: i32) -> Self {
        self.powf(f64::from(exponent))
    }

    /// 1 where both are non-zero, else 0. `other` is ignored where `self` is 0.
    pub fn and(self, other: impl Into<Self>) -> Self {
        self.select(other.into().select(1.0, 0.0), 0.0)
    }

    /// 1 where either is non-zero, else 0. `other` is ignored where `self` is non-zero.
    pub fn or(self, other: impl Into<Self>) -> Self {
        self.select(1.0, other.into().select(1.0, 0.0))
    }

    /// `if_true` where `self` is non-zero, `if_false` where it is 0, and NaN where it is NaN.
    ///
    /// The unused branch may be NaN without harm to the value or to any derivative.
    pub fn select(self, if_true: impl Into<Self>, if_false: impl Into<Self>) -> Self {
        Self::apply(Op::Select, [self, if_true.into(), if_false.into()])
    }
}

/// Examining and transforming.
impl<'g> Expr<'g> {
    pub(crate) fn inspect<R>(self, look: impl FnOnce(&Arena, Term) -> R) -> R {
        match self.graph {
            Some(graph) => look(&graph.arena.borrow(), self.term),
            None => look(&Arena::default(), self.term),
        }
    }

    pub(crate) fn transform(self, change: impl FnOnce(&mut Arena, Term) -> Term) -> Self {
        match self.graph {
            Some(graph) => graph.expr(graph.edit(|arena| change(arena, self.term))),
            None => change(&mut Arena::default(), self.term).factor.into(),
        }
    }

    /// Whether both are one expression of one graph.
    #[doc(hidden)]
    pub fn is_same(self, other: Self) -> bool {
        let address = |expr: Self| expr.term.node.and(expr.graph).map(std::ptr::from_ref);
        self.term == other.term && address(self) == address(other)
    }

    /// The exact partial derivative. It is the constant 0 if the variable does not occur.
    pub fn derivative(self, variable: usize) -> Self {
        self.transform(|arena, root| arena.derivative(root, variable))
    }

    /// A variable of the graph that it lies in, which it must have.
    #[doc(hidden)]
    pub fn sibling(self, variable: usize) -> Self {
        self.graph.expect("an expression in a graph").variable(variable)
    }

    /// Its value, if it has simplified to a constant.
    pub fn as_constant(self) -> Option<f64> {
        self.term.as_constant()
    }

    /// The variable's index, if it has simplified to a bare variable.
    pub fn as_variable(self) -> Option<usize> {
        let id = self.term.node.filter(|_| self.term.factor == 1.0)?;
        self.inspect(|arena, _| arena.nodes()[id].as_variable())
    }

    /// The variables that it uses, in ascending order.
    pub fn variables(self) -> Vec<usize> {
        self.variables_under(|_, root| vec![root])
    }

    /// Whether no `abs`, `min`, `max`, comparison or condition depends on a chosen variable.
    pub fn is_smooth_in(self, is_chosen: impl FnMut(usize) -> bool) -> bool {
        let switching = self.variables_under(|arena, root| {
            let switches = arena.reachable(&[root]).into_iter().filter_map(|id| {
                let node = arena.nodes()[id];
                match node.op {
                    Op::Select => Some(node.args[0]),
                    Op::Abs | Op::Sign | Op::Min | Op::Max => Some(Term::of(id)),
                    op => op.is_comparison().then_some(Term::of(id)),
                }
            });
            switches.collect()
        });
        !switching.into_iter().any(is_chosen)
    }

    fn variables_under(self, roots: impl FnOnce(&Arena, Term) -> Vec<Term>) -> Vec<usize> {
        self.inspect(|arena, root| {
            let ids = arena.reachable(&roots(arena, root)).into_iter();
            let mut variables: Vec<_> =
                ids.filter_map(|id| arena.nodes()[id].as_variable()).collect();
            variables.sort_unstable();
            variables
        })
    }

    /// The constant multiplier, sign included, and the rest. A constant `c` gives `(c, 1)`.
    pub fn split_factor(self) -> (f64, Self) {
        let term = self.inspect(Arena::divisor_as_factor);
        (term.factor, Self { term: term.unscaled(), ..self })
    }

    /// Takes out the costly parts that use no unknown, so that they can be computed once.
    ///
    /// A part is costly if it has a transcendental function, or a power that is neither whole
    /// nor a square root. Each is as large as possible, and the known factors of a product form
    /// one part. The result is the rest and the parts: in the rest, part `k` is the variable
    /// `first_variable + k`, which should not be in use.
    pub fn hoist(
        self,
        is_unknown: impl Fn(usize) -> bool,
        first_variable: usize,
    ) -> (Self, Vec<Self>) {
        let Some(graph) = self.graph else { return (self, Vec::new()) };
        let mut unknowns = self.variables();
        unknowns.retain(|&index| is_unknown(index));
        let (rest, parts) = graph.edit(|arena| arena.hoist(self.term, &unknowns, first_variable));
        (graph.expr(rest), parts.into_iter().map(|part| graph.expr(part)).collect())
    }
}
