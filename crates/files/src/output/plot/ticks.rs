//! Round numbers to label an axis with.

use crate::output::colours::Span;

/// The range of an axis, with the position and the text of each tick.
pub struct Scale {
    pub span: Span,
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// About `wanted` ticks inside `span`.
    pub fn linear(span: Span, wanted: usize) -> Self {
        let size = span.low.abs().max(span.high.abs());
        // Labels that differ only in their tenth digit would not fit, and would say nothing.
        if span.half_width() <= (1e-9 * size).max(1e-300) {
            let middle = span.low + span.half_width();
            return Self { span, ticks: vec![(middle, rounded(middle))] };
        }
        let step = round_step(span.half_width() / wanted.max(3) as f64 * 2.0);
        let last_place = (step * 1.01).log10().floor();
        let text = |value: f64| match value {
            0.0 => "0".to_owned(),
            _ if (1e-3..1e6).contains(&size) => format!("{value:.*}", -last_place as usize),
            _ => {
                format!("{value:.*e}", ((value.abs() * 1.01).log10().floor() - last_place) as usize)
            }
        };
        Self::stepped(span, step, text)
    }

    /// With a margin, so that a curve does not run along the frame.
    pub fn padded(span: Span) -> Self {
        let margin = 0.1 * span.half_width();
        let ends = [span.low - margin, span.low, span.high, span.high + margin];
        Self::linear(Span::of(ends.into_iter()), 7)
    }

    /// For counts.
    pub fn whole(span: Span) -> Self {
        let step = round_step((span.half_width() / 3.0).max(1.0));
        Self::stepped(span, step, |count| format!("{}", count + 0.0))
    }

    /// For a logarithmic axis, given the range of the exponents.
    pub fn decades(exponents: Span) -> Self {
        let span = Span { low: (exponents.low - 0.1).floor(), high: (exponents.high + 0.1).ceil() };
        let step = round_step((span.half_width() / 4.0).max(1.0));
        Self::stepped(span, step, |exponent| format!("1e{}", exponent as i64))
    }

    fn stepped(span: Span, step: f64, text: impl Fn(f64) -> String) -> Self {
        // The slack keeps a tick that rounding has moved just past an end.
        let first = (span.low / step - 1e-6).ceil() as i64;
        let last = (span.high / step + 1e-6).floor() as i64;
        let values = (first..=last).map(|multiple| multiple as f64 * step);
        Self { span, ticks: values.map(|value| (value, text(value))).collect() }
    }
}

/// The nearest of 1, 2 and 5 times a power of ten.
fn round_step(step: f64) -> f64 {
    let power = 10f64.powf(step.log10().floor());
    match step / power {
        ..1.5 => power,
        ..3.2 => 2.0 * power,
        ..7.1 => 5.0 * power,
        _ => 10.0 * power,
    }
}

/// To six significant figures, with no trailing zeros.
pub fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}
