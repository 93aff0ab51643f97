//! The nodes of an expression graph, and what each operation means on plain numbers.

use std::hash::{Hash, Hasher};

/// A node's place in its arena. Arguments always come before the nodes that use them.
pub(crate) type Id = usize;

/// A constant multiple of a node, or just the constant.
///
/// Factors live on the edges so that `2*x` and `-x` share the node `x` and cost no operation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub factor: f64,
    pub node: Option<Id>,
}

impl Term {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    pub const fn constant(value: f64) -> Self {
        Self { factor: value, node: None }
    }

    pub const fn of(node: Id) -> Self {
        Self { factor: 1.0, node: Some(node) }
    }

    pub fn as_constant(self) -> Option<f64> {
        self.node.is_none().then_some(self.factor)
    }

    pub fn is_zero(self) -> bool {
        self.as_constant() == Some(0.0)
    }

    pub fn with_factor(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    pub fn unscaled(self) -> Self {
        self.with_factor(1.0)
    }

    pub fn negated(self) -> Self {
        self.with_factor(-self.factor)
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        (self.factor.to_bits(), self.node) == (other.factor.to_bits(), other.node)
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.factor.to_bits(), self.node).hash(state);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Variable(usize),
    Add,
    Mul,
    /// A product that is 0 wherever its first argument is, even if the second is not finite.
    GatedMul,
    Div,
    Pow,
    /// The power in the derivative of `x^p` for 1 < p < 2. It has the value of `Pow`, but its
    /// own derivative is gated, which that of a user's `sqrt` must not be.
    SlopePow,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Atan,
    Abs,
    Sign,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    Select,
}

impl Op {
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Equal | Self::NotEqual)
    }

    /// The value on constant arguments. A variable has none, and gives NaN.
    pub fn evaluate(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Variable(_) => f64::NAN,
            Self::Add => a + b,
            Self::GatedMul if a == 0.0 => 0.0,
            Self::Mul | Self::GatedMul => a * b,
            Self::Div => a / b,
            Self::Pow | Self::SlopePow => power(a, b),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Atan => a.atan(),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => a,
            Self::Sign => a.signum(),
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::Select if a.is_nan() => a,
            Self::Select if a == 0.0 => c,
            Self::Select => b,
        }
    }
}

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 0.5 {
        base.sqrt()
    } else if exponent.is_nan() {
        // `powf` would give 1 for the base 1.
        exponent
    } else {
        base.powf(exponent)
    }
}

/// An operation and its arguments, padded with zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub op: Op,
    pub args: [Term; 3],
}

impl Node {
    pub fn new<const N: usize>(op: Op, args: [Term; N]) -> Self {
        Self { op, args: std::array::from_fn(|i| args.get(i).copied().unwrap_or(Term::ZERO)) }
    }

    pub fn children(self) -> impl Iterator<Item = Id> {
        self.args.into_iter().filter_map(|arg| arg.node)
    }

    pub fn as_variable(self) -> Option<usize> {
        match self.op {
            Op::Variable(index) => Some(index),
            _ => None,
        }
    }
}

/// Whether multiplying by `value` is free of rounding.
pub(crate) fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits() << 12 == 0
}

pub(crate) fn is_whole(value: f64) -> bool {
    value.fract() == 0.0
}
