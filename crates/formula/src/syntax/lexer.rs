//! Cuts a formula into tokens.

use super::vocabulary::Infix;
use super::{FormulaError, Span};
use unicode_ident::{is_xid_continue, is_xid_start};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Infix(Infix),
    Not,
    Open,
    Close,
    Comma,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// A symbol comes before any that is a prefix of it.
const SYMBOLS: [(&str, Kind); 15] = [
    ("**", Kind::Infix(Infix::Power)),
    ("<=", Kind::Infix(Infix::LessOrEqual)),
    (">=", Kind::Infix(Infix::GreaterOrEqual)),
    ("==", Kind::Infix(Infix::Equal)),
    ("!=", Kind::Infix(Infix::NotEqual)),
    ("<", Kind::Infix(Infix::Less)),
    (">", Kind::Infix(Infix::Greater)),
    ("+", Kind::Infix(Infix::Plus)),
    ("-", Kind::Infix(Infix::Minus)),
    ("*", Kind::Infix(Infix::Times)),
    ("/", Kind::Infix(Infix::Over)),
    ("^", Kind::Infix(Infix::Power)),
    ("(", Kind::Open),
    (")", Kind::Close),
    (",", Kind::Comma),
];

/// Symbols of other languages and of typeset mathematics, in the same order.
const FOREIGN_SYMBOLS: &[(&[&str], &str)] = &[
    (&["=<", "≤"], "write `<=`"),
    (&["=>", "≥"], "write `>=`"),
    (&["~=", "≠"], "write `!=`"),
    (&["="], "to compare, write `==`; a formula cannot assign"),
    (&["&&", "&"], "write `and`"),
    (&["||"], "write `or`"),
    (&["|"], "write `abs(x)` for an absolute value, and `or` between conditions"),
    (&["!", "~"], "write `not`"),
    (&["−", "–", "—"], "this is not the ASCII minus sign: write `-`"),
    (&["×", "·", "⋅", "∗"], "write `*`"),
    (&["÷"], "write `/`"),
    (&["²"], "write `^2`"),
    (&["³"], "write `^3`"),
    (&["√"], "write `sqrt(x)`"),
    (&[".*", "./", ".^"], "every operation is pointwise already: leave out the dot"),
    (&["[", "]", "{", "}"], "group with `(` and `)`"),
    (&["?", ":"], "write `where(condition, a, b)`"),
    (&["#"], "a formula cannot hold a comment"),
];

fn starts_name(c: char) -> bool {
    c == '_' || is_xid_start(c)
}

fn continues_name(c: char) -> bool {
    // Unicode allows the middle dot in names, but in a formula it is meant as a product.
    is_xid_continue(c) && c != '·'
}

/// Whether the text has the form of a name: a letter of any script or `_`, then letters, digits
/// and `_`. It may still be [reserved](crate::is_reserved).
pub fn is_identifier(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name)
}

/// The first token at or after the byte `from`.
pub(super) fn token_at(text: &str, from: usize) -> Result<Token, FormulaError> {
    let rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let token = |kind, len| Ok(Token { kind, span: start..start + len });
    let Some(first) = rest.chars().next() else { return token(Kind::End, 0) };

    if starts_name(first) {
        let len = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
        let kind = match &rest[..len] {
            "and" => Kind::Infix(Infix::And),
            "or" => Kind::Infix(Infix::Or),
            "not" => Kind::Not,
            _ => Kind::Name,
        };
        return token(kind, len);
    }
    if starts_with_digit(rest.strip_prefix('.').unwrap_or(rest)) {
        let len = number_len(rest);
        let refuse = |message| Err(FormulaError::new(&(start..start + len), message));
        return match rest[..len].parse::<f64>() {
            Ok(value) if value.is_finite() => token(Kind::Number(value), len),
            Ok(_) => refuse("this number is too large: the limit is about 1.8e308"),
            Err(_) => refuse("this number has more than one decimal point"),
        };
    }
    match SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
        Some(&(symbol, kind)) => token(kind, symbol.len()),
        None => Err(unexpected_symbol(rest, first, start)),
    }
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn number_len(text: &str) -> usize {
    let mut rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    if let Some(exponent) = rest.strip_prefix(['e', 'E'])
        && let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent)
        && starts_with_digit(digits)
    {
        rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    }
    text.len() - rest.len()
}

fn unexpected_symbol(rest: &str, first: char, start: usize) -> FormulaError {
    for (symbols, help) in FOREIGN_SYMBOLS {
        if let Some(symbol) = symbols.iter().find(|&symbol| rest.starts_with(symbol)) {
            let span = start..start + symbol.len();
            return FormulaError::new(&span, format!("unexpected `{symbol}`")).with_help(*help);
        }
    }
    // The character may be invisible, or a control code that a terminal would obey.
    let message = if first.is_ascii_graphic() {
        format!("unexpected `{first}`")
    } else {
        format!("unexpected character U+{:04X}", u32::from(first))
    };
    FormulaError::new(&(start..start + first.len_utf8()), message)
}
