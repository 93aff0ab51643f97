//! How a formula's names get their meaning, and what to say when they have none.

use super::vocabulary::{FUNCTIONS, translation};
use super::{FormulaError, Span};
use crate::expr::Expr;

/// The edit distance takes quadratic time, and nobody mistypes a longer name by hand.
const MAX_SUGGESTED_LEN: usize = 128;

/// Gives meaning to the names that are not built in.
///
/// ```
/// use rmtr_formula::{Expr, Graph, Names, Syntax, Unresolved};
///
/// struct OnlyU<'g>(&'g Graph);
///
/// impl<'g> Names<'g> for OnlyU<'g> {
///     fn value(&mut self, name: &str) -> Result<Expr<'g>, Unresolved> {
///         if name == "u" { Ok(self.0.variable(0)) } else { Err(Unresolved::Unknown) }
///     }
///
///     fn known_values(&self) -> Vec<String> {
///         vec!["u".into()]
///     }
/// }
///
/// let graph = Graph::new();
/// let energy = Syntax::parse("u^2/2")?.build(&mut OnlyU(&graph))?;
/// assert_eq!(energy.derivative(0).as_variable(), Some(0));
/// # Ok::<(), rmtr_formula::FormulaError>(())
/// ```
pub trait Names<'g> {
    /// What a name stands for. It is asked at each occurrence.
    fn value(&mut self, name: &str) -> Result<Expr<'g>, Unresolved>;

    /// What an operator applied to a bare name stands for, as in `lap(u)`.
    ///
    /// [`Unresolved::Unknown`] blames the argument if the operator is among
    /// [`known_operators`](Self::known_operators), and otherwise the operator.
    fn call(&mut self, operator: &str, argument: &str) -> Result<Expr<'g>, Unresolved> {
        let _ = (operator, argument);
        Err(Unresolved::Unknown)
    }

    /// The names to suggest in place of an unknown one.
    fn known_values(&self) -> Vec<String>;

    /// The operators to suggest in place of an unknown function.
    fn known_operators(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Why [`Names`] has no expression for a name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unresolved {
    /// There is no such name. The error suggests the nearest known one.
    Unknown,
    /// The name exists, but may not be used here.
    Misplaced {
        /// What is wrong.
        message: String,
        /// Where the name belongs, or what to write instead.
        help: Option<String>,
    },
}

impl Unresolved {
    pub(super) fn into_error(
        self,
        span: &Span,
        unknown: impl FnOnce() -> FormulaError,
    ) -> FormulaError {
        match self {
            Self::Unknown => unknown(),
            Self::Misplaced { message, help } => {
                FormulaError::new(span, message).with_optional_help(help)
            }
        }
    }
}

/// The candidate that `word` is most likely a misspelling of, if any is close enough.
///
/// ```
/// use rmtr_formula::suggest;
///
/// assert_eq!(suggest("uper", ["lower", "upper"]), Some("upper"));
/// assert_eq!(suggest("start", ["lower", "upper"]), None);
/// ```
pub fn suggest<'a, S: AsRef<str> + ?Sized + 'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a S>,
) -> Option<&'a str> {
    if word.len() > MAX_SUGGESTED_LEN {
        return None;
    }
    let (lowercase, len) = (word.to_lowercase(), word.chars().count());
    let close = candidates.into_iter().map(S::as_ref).filter_map(|candidate| {
        if candidate == word || candidate.len() > MAX_SUGGESTED_LEN {
            return None;
        }
        let distance = strsim::osa_distance(&lowercase, &candidate.to_lowercase());
        let longer = len.max(candidate.chars().count());
        // Any two single letters are one edit apart, which says nothing.
        (distance <= (longer / 3).max(1) && distance < longer).then_some((distance, candidate))
    });
    close.min_by_key(|&(distance, _)| distance).map(|(_, candidate)| candidate)
}

fn did_you_mean<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    suggest(word, candidates).map(|nearest| format!("did you mean `{nearest}`?"))
}

fn contains(known: &[String], name: &str) -> bool {
    known.iter().any(|candidate| candidate == name)
}

pub(super) fn unknown_value<'g>(name: &str, span: &Span, names: &impl Names<'g>) -> FormulaError {
    if contains(&names.known_operators(), name) {
        return FormulaError::new(span, format!("`{name}` is an operator"))
            .with_help(format!("apply it to a name, as in `{name}(u)`"));
    }
    let values = names.known_values();
    let help = match name {
        "π" => Some("write `pi`".to_owned()),
        "e" => Some("for Euler's number write `exp(1)`, and for its powers `exp(x)`".to_owned()),
        _ => did_you_mean(name, values.iter().map(String::as_str).chain(["pi"])),
    };
    let listing = || format!("the names here are `{}`", values.join("`, `"));
    let help = help.or_else(|| (1..=20).contains(&values.len()).then(listing));
    FormulaError::new(span, format!("unknown name `{name}`")).with_optional_help(help)
}

pub(super) fn unknown_function<'g>(
    name: &str,
    span: &Span,
    names: &impl Names<'g>,
) -> FormulaError {
    if contains(&names.known_values(), name) {
        return FormulaError::new(span, format!("`{name}` is not a function"))
            .with_help(format!("to multiply, write `{name}*(`"));
    }
    let operators = names.known_operators();
    let functions =
        || FUNCTIONS.iter().map(|&(name, _)| name).chain(operators.iter().map(String::as_str));
    let listing = || format!("the functions are `{}`", Vec::from_iter(functions()).join("`, `"));
    let help = match name {
        // These are one letter from `sin` and `cos`, and mean something else.
        "asin" | "acos" => None,
        _ => translation(name).map(str::to_owned).or_else(|| did_you_mean(name, functions())),
    };
    FormulaError::new(span, format!("unknown function `{name}`"))
        .with_help(help.unwrap_or_else(listing))
}

pub(super) fn bad_call<'g>(
    name: &str,
    span: &Span,
    whole: &Span,
    names: &impl Names<'g>,
) -> FormulaError {
    if !contains(&names.known_operators(), name) {
        return unknown_function(name, span, names);
    }
    FormulaError::new(whole, format!("`{name}` applies to one bare name"))
        .with_help(format!("write `{name}(u)`, and do the arithmetic outside it"))
}
