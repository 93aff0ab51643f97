//! The operators, functions and keywords of formulas.

use crate::expr::Expr;
use crate::node::Op;

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Infix {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Plus,
    Minus,
    Times,
    Over,
    Power,
}

impl Infix {
    /// Its own precedence, and the loosest that its right operand may have.
    pub fn precedences(self) -> (Precedence, Precedence) {
        match self {
            Self::Or => (Precedence::Or, Precedence::And),
            Self::And => (Precedence::And, Precedence::Not),
            Self::Less
            | Self::LessOrEqual
            | Self::Greater
            | Self::GreaterOrEqual
            | Self::Equal
            | Self::NotEqual => (Precedence::Comparison, Precedence::Sum),
            Self::Plus | Self::Minus => (Precedence::Sum, Precedence::Product),
            Self::Times | Self::Over => (Precedence::Product, Precedence::Sign),
            Self::Power => (Precedence::Power, Precedence::Sign),
        }
    }

    pub fn apply<'g>(self, a: Expr<'g>, b: Expr<'g>) -> Expr<'g> {
        match self {
            Self::Or => a.or(b),
            Self::And => a.and(b),
            Self::Less => a.lt(b),
            Self::LessOrEqual => a.le(b),
            Self::Greater => a.gt(b),
            Self::GreaterOrEqual => a.ge(b),
            Self::Equal => a.equals(b),
            Self::NotEqual => a.differs(b),
            Self::Plus => a + b,
            Self::Minus => a - b,
            Self::Times => a * b,
            Self::Over => a / b,
            Self::Power => a.powf(b),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Function {
    Sqrt,
    Unary(Op),
    Binary(Op),
    Where,
}

pub(super) const FUNCTIONS: [(&str, Function); 14] = [
    ("sqrt", Function::Sqrt),
    ("exp", Function::Unary(Op::Exp)),
    ("log", Function::Unary(Op::Ln)),
    ("sin", Function::Unary(Op::Sin)),
    ("cos", Function::Unary(Op::Cos)),
    ("tan", Function::Unary(Op::Tan)),
    ("sinh", Function::Unary(Op::Sinh)),
    ("cosh", Function::Unary(Op::Cosh)),
    ("tanh", Function::Unary(Op::Tanh)),
    ("atan", Function::Unary(Op::Atan)),
    ("abs", Function::Unary(Op::Abs)),
    ("min", Function::Binary(Op::Min)),
    ("max", Function::Binary(Op::Max)),
    ("where", Function::Where),
];

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
    }

    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Sqrt | Self::Unary(_) => &["x"],
            Self::Binary(_) => &["a", "b"],
            Self::Where => &["condition", "a", "b"],
        }
    }
}

/// Whether formulas give the name a meaning of their own: a function, `pi`, `and`, `or` or `not`.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "pi" | "and" | "or" | "not") || Function::named(name).is_some()
}

/// How to write a function that other languages have.
pub(super) fn translation(function: &str) -> Option<&'static str> {
    Some(match function {
        "ln" => "the natural logarithm is `log`",
        "log10" => "write `log(x)/log(10)`",
        "log2" => "write `log(x)/log(2)`",
        "pow" | "power" | "powf" | "powi" => "write a power as `a^b`",
        "arctan" => "the inverse tangent is `atan`",
        "if" | "ifelse" | "select" => "write `where(condition, a, b)`",
        "sign" | "sgn" => "write `(x > 0) - (x < 0)`",
        "hypot" => "write `sqrt(a^2 + b^2)`",
        "minimum" | "fmin" => "write `min(a, b)`",
        "maximum" | "fmax" => "write `max(a, b)`",
        "clip" | "clamp" => "write `min(max(x, lower), upper)`",
        _ => return None,
    })
}
