//! Turns tokens into postfix steps, by precedence climbing.

use super::lexer::{Kind, Token, token_at};
use super::vocabulary::{Function, Infix, Precedence};
use super::{FormulaError, MAX_LENGTH, MAX_NESTING, Span, Step};

type Parsed<T = ()> = Result<T, FormulaError>;

const DECIMAL_POINT_HELP: &str = "write decimals with a point, as in `1.5`";

pub(super) fn parse(text: &str) -> Parsed<Vec<Step>> {
    if text.len() > MAX_LENGTH {
        let first_character = 0..text.chars().next().map_or(0, char::len_utf8);
        let message = format!("the formula has {} bytes; the limit is {MAX_LENGTH}", text.len());
        return Err(FormulaError::new(&first_character, message));
    }
    let next = token_at(text, 0)?;
    if next.kind == Kind::End {
        return Err(FormulaError::new(&(0..text.len()), "the formula is empty"));
    }
    let mut parser = Parser { text, previous: 0..0, next, depth: 0, steps: Vec::new() };
    parser.expression(Precedence::Or)?;
    match parser.next.kind {
        Kind::End => Ok(parser.steps),
        _ => Err(parser.expected_operator()),
    }
}

struct Parser<'a> {
    text: &'a str,
    previous: Span,
    next: Token,
    depth: usize,
    steps: Vec<Step>,
}

impl Parser<'_> {
    fn source(&self, span: &Span) -> &str {
        &self.text[span.clone()]
    }

    fn advance(&mut self) -> Parsed<Span> {
        let following = token_at(self.text, self.next.span.end)?;
        self.previous = std::mem::replace(&mut self.next, following).span;
        Ok(self.previous.clone())
    }

    /// Reads operators that bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: Precedence) -> Parsed {
        self.operand(loosest)?;
        let mut has_compared = false;
        while let Kind::Infix(infix) = self.next.kind {
            let (precedence, right) = infix.precedences();
            if precedence < loosest {
                break;
            }
            if precedence == Precedence::Comparison && std::mem::replace(&mut has_compared, true) {
                return Err(FormulaError::new(&self.next.span, "comparisons cannot be chained")
                    .with_help("write `a < b and b < c`"));
            }
            self.advance()?;
            if infix == Infix::Power { self.nested(right) } else { self.expression(right) }?;
            self.steps.push(Step::Infix(infix));
        }
        Ok(())
    }

    /// Every cycle of the recursion passes through here, so this bounds the stack.
    fn nested(&mut self, loosest: Precedence) -> Parsed {
        if self.depth == MAX_NESTING {
            let message = format!("the formula is nested more than {MAX_NESTING} deep");
            return Err(FormulaError::new(&self.previous, message));
        }
        self.depth += 1;
        self.expression(loosest)?;
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self, loosest: Precedence) -> Parsed {
        match self.next.kind {
            Kind::Number(value) => {
                self.advance()?;
                self.steps.push(Step::Number(value));
            }
            Kind::Name => self.name()?,
            Kind::Open => {
                let open = self.advance()?;
                self.nested(Precedence::Or)?;
                self.close(&open)?;
            }
            Kind::Infix(sign @ (Infix::Plus | Infix::Minus)) => {
                self.advance()?;
                self.nested(Precedence::Sign)?;
                self.steps.extend((sign == Infix::Minus).then_some(Step::Negate));
            }
            Kind::Not if loosest <= Precedence::Not => {
                self.advance()?;
                self.nested(Precedence::Not)?;
                self.steps.push(Step::Not);
            }
            _ => return Err(self.expected_value()),
        }
        Ok(())
    }

    fn name(&mut self) -> Parsed {
        let span = self.advance()?;
        let name = self.source(&span);
        let step = match (Function::named(name), self.next.kind) {
            (None, _) if name == "pi" => Step::Number(std::f64::consts::PI),
            (None, Kind::Open) => self.foreign_call(span)?,
            (None, _) => Step::Value(span),
            (Some(function), Kind::Open) => self.function_call(function, &span)?,
            (Some(function), _) => {
                return Err(FormulaError::new(&span, format!("`{name}` is a function"))
                    .with_help(usage(name, function)));
            }
        };
        self.steps.push(step);
        Ok(())
    }

    fn function_call(&mut self, function: Function, name: &Span) -> Parsed<Step> {
        let (given, wanted) = (self.arguments()?, function.parameters().len());
        if given == wanted {
            return Ok(Step::Function(function));
        }
        let (whole, name) = (name.start..self.previous.end, self.source(name));
        let plural = if wanted == 1 { "" } else { "s" };
        let message = format!("`{name}` takes {wanted} argument{plural}, not {given}");
        let error = FormulaError::new(&whole, message);
        Err(if given > wanted && whole.into_iter().any(|at| self.is_decimal_comma(at)) {
            error.with_help(DECIMAL_POINT_HELP)
        } else {
            error.with_help(usage(name, function))
        })
    }

    fn foreign_call(&mut self, name: Span) -> Parsed<Step> {
        let first_step = self.steps.len();
        self.arguments()?;
        let whole = name.start..self.previous.end;
        Ok(match self.steps.split_off(first_step).as_slice() {
            [Step::Value(argument)] => Step::Operator { name, argument: argument.clone(), whole },
            _ => Step::BadCall { name, whole },
        })
    }

    /// Reads a list in parentheses, and gives its length.
    fn arguments(&mut self) -> Parsed<usize> {
        let open = self.advance()?;
        let mut count = 0;
        if !matches!(self.next.kind, Kind::Close | Kind::End) {
            loop {
                self.nested(Precedence::Or)?;
                count += 1;
                if self.next.kind != Kind::Comma {
                    break;
                }
                self.advance()?;
            }
        }
        self.close(&open)?;
        Ok(count)
    }

    fn close(&mut self, open: &Span) -> Parsed {
        match self.next.kind {
            Kind::Close => self.advance().map(drop),
            Kind::End => Err(FormulaError::new(open, "this `(` is never closed")),
            _ => Err(self.expected_operator()),
        }
    }

    fn is_decimal_comma(&self, at: usize) -> bool {
        let around = at.checked_sub(1).and_then(|start| self.text.as_bytes().get(start..at + 2));
        matches!(around, Some([b'0'..=b'9', b',', b'0'..=b'9']))
    }

    fn expected_value(&self) -> FormulaError {
        let Token { kind, span } = &self.next;
        let (previous, found) = (self.source(&self.previous), self.source(span));
        let error = FormulaError::new(span, format!("expected a value, found `{found}`"));
        match kind {
            Kind::End => {
                FormulaError::new(&self.previous, format!("expected a value after `{previous}`"))
            }
            Kind::Not => error.with_help("put `not` and its condition in parentheses"),
            Kind::Infix(Infix::Greater) if previous == "<" => error.with_help("write `!=`"),
            _ => error,
        }
    }

    fn expected_operator(&self) -> FormulaError {
        let Token { kind, span } = &self.next;
        let (previous, found) = (self.source(&self.previous), self.source(span));
        let error = FormulaError::new(span, format!("expected an operator, found `{found}`"));
        match kind {
            Kind::Close => FormulaError::new(span, "this `)` closes nothing"),
            Kind::Comma if self.is_decimal_comma(span.start) => error.with_help(DECIMAL_POINT_HELP),
            Kind::Name if found == "if" => error.with_help("write `where(condition, a, b)`"),
            Kind::Name | Kind::Number(_) | Kind::Open => {
                error.with_help(format!("to multiply, write `{previous}*{found}`"))
            }
            _ => error,
        }
    }
}

fn usage(name: &str, function: Function) -> String {
    format!("write `{name}({})`", function.parameters().join(", "))
}
