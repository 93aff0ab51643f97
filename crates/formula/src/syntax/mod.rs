//! Formulas as text.

mod error;
mod lexer;
mod names;
mod parser;
mod vocabulary;

pub use error::FormulaError;
pub use lexer::is_identifier;
pub use names::{Names, Unresolved, suggest};
pub use vocabulary::is_reserved;

use crate::expr::Expr;
use crate::node::Op;
use std::ops::Range;
use vocabulary::{Function, Infix};

/// The longest formula, in bytes.
pub const MAX_LENGTH: usize = 1 << 20;

/// The deepest nesting of parentheses, calls, signs and powers. A long sum or product does not
/// nest.
pub const MAX_NESTING: usize = 256;

type Span = Range<usize>;

/// A parsed formula whose names have no meaning yet.
///
/// From the loosest binding to the tightest:
///
/// | Operators | Notes |
/// |---|---|
/// | `or`, then `and`, then `not` | any non-zero number is true |
/// | `<` `<=` `>` `>=` `==` `!=` | give 0 or 1, and cannot be chained |
/// | `+` `-`, then `*` `/` | bind to the left |
/// | a leading `-` or `+` | `-x^2` is `-(x^2)` |
/// | `^` or `**` | binds to the right; `2^-3` needs no parentheses |
///
/// Built in are `pi`, `sqrt exp log sin cos tan sinh cosh tanh atan abs`, `min(a, b)`,
/// `max(a, b)` and `where(condition, a, b)`. Every other name is looked up in [`Names`].
#[derive(Clone, Debug)]
pub struct Syntax {
    text: String,
    /// In postfix order, so that neither building nor dropping recurses.
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
enum Step {
    Number(f64),
    Value(Span),
    Operator {
        name: Span,
        argument: Span,
        whole: Span,
    },
    /// Neither a built-in function nor an operator on a bare name. What it is depends on the names.
    BadCall {
        name: Span,
        whole: Span,
    },
    Negate,
    Not,
    Infix(Infix),
    Function(Function),
}

impl Syntax {
    /// Checks the grammar and the calls of built-in functions.
    ///
    /// ```
    /// let error = rmtr_formula::Syntax::parse("1 + 2x").unwrap_err();
    /// assert_eq!(error.span(), 5..6);
    /// assert_eq!(error.help(), Some("to multiply, write `2*x`"));
    /// ```
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        Ok(Self { steps: parser::parse(text)?, text: text.to_owned() })
    }

    /// Each use of a name that is not built in, as a value or as an operator's argument.
    pub fn names(&self) -> impl Iterator<Item = (&str, Range<usize>)> {
        self.steps.iter().filter_map(|step| match step {
            Step::Value(name) | Step::Operator { argument: name, .. } => {
                Some((&self.text[name.clone()], name.clone()))
            }
            _ => None,
        })
    }

    /// The name that it consists of, if it is no more than one.
    pub fn as_name(&self) -> Option<&str> {
        if let [Step::Value(name)] = &self.steps[..] {
            Some(&self.text[name.clone()])
        } else {
            None
        }
    }

    /// Builds the expression, asking `names` what each name means.
    pub fn build<'g>(&self, names: &mut impl Names<'g>) -> Result<Expr<'g>, FormulaError> {
        let text = |span: &Span| &self.text[span.clone()];
        let mut stack = Vec::new();
        for step in &self.steps {
            let value = match step {
                Step::Number(value) => Expr::from(*value),
                Step::Value(name) => match names.value(text(name)) {
                    // It is not reserved, so a name of the caller's hides it.
                    Err(Unresolved::Unknown) if text(name) == "inf" => f64::INFINITY.into(),
                    value => value.map_err(|reason| {
                        reason.into_error(name, || names::unknown_value(text(name), name, names))
                    })?,
                },
                Step::Operator { name, argument, whole } => {
                    names.call(text(name), text(argument)).map_err(|reason| {
                        reason.into_error(whole, || {
                            if names.known_operators().iter().any(|known| known == text(name)) {
                                names::unknown_value(text(argument), argument, names)
                            } else {
                                names::unknown_function(text(name), name, names)
                            }
                        })
                    })?
                }
                Step::BadCall { name, whole } => {
                    return Err(names::bad_call(text(name), name, whole, names));
                }
                Step::Negate => -pop::<1>(&mut stack)[0],
                Step::Not => !pop::<1>(&mut stack)[0],
                Step::Infix(infix) => {
                    let [a, b] = pop(&mut stack);
                    infix.apply(a, b)
                }
                Step::Function(Function::Sqrt) => pop::<1>(&mut stack)[0].sqrt(),
                Step::Function(Function::Unary(op)) => Expr::apply::<1>(*op, pop(&mut stack)),
                Step::Function(Function::Binary(op)) => Expr::apply::<2>(*op, pop(&mut stack)),
                Step::Function(Function::Where) => Expr::apply::<3>(Op::Select, pop(&mut stack)),
            };
            stack.push(value);
        }
        Ok(pop::<1>(&mut stack)[0])
    }
}

/// The parser emits a step only after its operands.
fn pop<'g, const N: usize>(stack: &mut Vec<Expr<'g>>) -> [Expr<'g>; N] {
    let start = stack.len() - N;
    let operands = std::array::from_fn(|i| stack[start + i]);
    stack.truncate(start);
    operands
}
