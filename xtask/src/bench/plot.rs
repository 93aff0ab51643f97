//! An SVG line plot against the number of unknowns, which has a logarithmic axis.

use std::fmt;

const LEFT: f64 = 70.0;
const RIGHT: f64 = 520.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 340.0;
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

type Series = (String, Vec<[f64; 2]>);

pub struct Plot {
    title: String,
    label: String,
    series: Vec<Series>,
}

impl Plot {
    pub fn new(title: &str, label: &str, mut series: Vec<Series>) -> Self {
        for (_, points) in &mut series {
            points.retain(|[x, y]| *x >= 1.0 && y.is_finite());
        }
        Self { title: title.into(), label: label.into(), series }
    }

    fn points(&self) -> impl Iterator<Item = &[f64; 2]> {
        self.series.iter().flat_map(|(_, points)| points)
    }

    /// The powers of ten at the two ends of the x axis.
    fn decades(&self) -> [i32; 2] {
        let low = self.points().map(|[x, _]| x.log10().floor() as i32).min().unwrap_or(0);
        let high = self.points().map(|[x, _]| x.log10().ceil() as i32).max().unwrap_or(0);
        [low, high.max(low + 1)]
    }

    /// A round distance between the ticks of the y axis, and how many steps reach the top.
    fn steps(&self) -> (f64, i32) {
        let top = self.points().fold(1.0, |top, [_, y]| y.max(top));
        let unit = 10_f64.powf((top / 6.0).log10().floor());
        let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| 6.0 * factor * unit >= top);
        let step = factor.unwrap_or(10.0) * unit;
        (step, (top / step).ceil() as i32)
    }
}

impl fmt::Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([low, high], (step, steps)) = (self.decades(), self.steps());
        let across =
            |power: f64| LEFT + (RIGHT - LEFT) * (power - f64::from(low)) / f64::from(high - low);
        let up = |value: f64| BOTTOM + (TOP - BOTTOM) * value / (step * f64::from(steps));

        let font = r#"font-family="sans-serif" font-size="13""#;
        writeln!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 390" {font}>"#)?;
        writeln!(f, r#"<rect width="640" height="390" fill="white"/>"#)?;
        text(f, [LEFT, TOP - 16.0], "start", "black", &format!("{}: {}", self.title, self.label))?;
        text(f, [(LEFT + RIGHT) / 2.0, BOTTOM + 40.0], "middle", "black", "unknowns")?;
        for power in low..=high {
            let x = across(power.into());
            line(f, &[[x, TOP], [x, BOTTOM]], "#ddd")?;
            text(f, [x, BOTTOM + 18.0], "middle", "black", &format!("1e{power}"))?;
        }
        for value in (0..=steps).map(|tick| step * f64::from(tick)) {
            line(f, &[[LEFT, up(value)], [RIGHT, up(value)]], "#ddd")?;
            let tick = format!("{value:.*}", usize::from(step < 1.0));
            text(f, [LEFT - 8.0, up(value) + 4.0], "end", "black", &tick)?;
        }
        for (index, (name, points)) in self.series.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let points = Vec::from_iter(points.iter().map(|[x, y]| [across(x.log10()), up(*y)]));
            line(f, &points, colour)?;
            for [x, y] in points {
                writeln!(f, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)?;
            }
            text(f, [RIGHT + 16.0, TOP + 10.0 + 20.0 * index as f64], "start", colour, name)?;
        }
        writeln!(f, "</svg>")
    }
}

fn line(f: &mut fmt::Formatter<'_>, points: &[[f64; 2]], colour: &str) -> fmt::Result {
    let points = Vec::from_iter(points.iter().map(|[x, y]| format!("{x:.1},{y:.1}"))).join(" ");
    writeln!(f, r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.5"/>"#)
}

fn text(
    f: &mut fmt::Formatter<'_>,
    [x, y]: [f64; 2],
    anchor: &str,
    colour: &str,
    words: &str,
) -> fmt::Result {
    // XML has no way to write most control characters.
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let words = words.replace(char::is_control, " ");
    writeln!(
        f,
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{colour}">{words}</text>"#
    )
}

#[test]
fn names_stay_text_and_missing_figures_stay_out() {
    let series = vec![("one".into(), vec![[1e4, 3.0], [1e5, f64::NAN]])];
    let svg = Plot::new("<b>&.toml", "time", series).to_string();
    assert!(svg.contains("&lt;b&gt;&amp;.toml") && !svg.contains("NaN"));
    assert_eq!(svg.matches("<circle").count(), 1);
}
