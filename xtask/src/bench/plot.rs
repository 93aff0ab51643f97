//! An SVG line plot against the number of unknowns, on logarithmic axes.

use std::fmt;

const LEFT: f64 = 80.0;
const RIGHT: f64 = 560.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = 400.0;
/// About the width of a character.
const LETTER: f64 = 7.5;
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
/// For each round of the colours.
const DASHES: [&str; 3] = ["none", "9 3", "2 2"];
const LINEAR_COST: &str = "linear cost";

type Series = (String, Vec<[f64; 2]>);

pub struct Plot {
    title: String,
    label: String,
    /// In powers of ten.
    series: Vec<Series>,
    /// The ends of the line of linear cost, likewise.
    linear: Option<[[f64; 2]; 2]>,
}

/// The powers of ten at the two ends of an axis.
#[derive(Clone, Copy)]
struct Span([f64; 2]);

impl Span {
    fn around(powers: impl Iterator<Item = f64> + Clone) -> Self {
        let [low, high] =
            [f64::min, f64::max].map(|pick| powers.clone().reduce(pick).unwrap_or(0.0));
        let margin = (0.04 * (high - low)).max((0.5 - (high - low)) / 2.0);
        Self([low - margin, high + margin])
    }

    fn share(self, power: f64) -> f64 {
        (power - self.0[0]) / (self.0[1] - self.0[0])
    }

    /// The place of each tick, and its label if there is room for one.
    fn ticks(self) -> impl Iterator<Item = (f64, Option<String>)> {
        let Self([low, high]) = self;
        let all = (low.floor() as i32..=high.floor() as i32)
            .flat_map(|power| (1..10).map(move |digit| (digit, power)));
        let tick = move |(digit, power): (i32, i32)| {
            let is_labelled =
                digit == 1 || high - low < 1.0 || (high - low < 2.5 && [2, 5].contains(&digit));
            let label = match power {
                -2..=2 => format!(
                    "{:.*}",
                    (-power).max(0) as usize,
                    f64::from(digit) * 10_f64.powi(power)
                ),
                _ => format!("{digit}e{power}"),
            };
            (f64::from(power) + f64::from(digit).log10(), is_labelled.then_some(label))
        };
        all.map(tick).filter(move |(place, _)| (low..=high).contains(place))
    }
}

impl Plot {
    pub fn new(title: &str, label: &str, mut series: Vec<Series>) -> Self {
        for (_, points) in &mut series {
            points.iter_mut().for_each(|point| *point = point.map(f64::log10));
            points.retain(|[x, y]| (x + y).is_finite());
        }
        Self { title: title.into(), label: label.into(), series, linear: None }
    }

    /// Adds a line of slope one, a little under the cheapest run.
    pub fn with_linear_cost(mut self) -> Self {
        let offset = self.points().map(|[x, y]| y - x - 0.1).reduce(f64::min);
        let ends = [f64::min, f64::max]
            .map(|pick| self.points().map(|[x, _]| x).reduce(pick).unwrap_or(0.0));
        self.linear = offset.map(|offset| ends.map(|x| [x, x + offset]));
        self
    }

    fn points(&self) -> impl Iterator<Item = [f64; 2]> + Clone {
        self.series
            .iter()
            .flat_map(|(_, points)| points)
            .chain(self.linear.iter().flatten())
            .copied()
    }

    /// The width and the height that hold the title and the legend.
    fn size(&self) -> [f64; 2] {
        let width = |words: &str| LETTER * words.chars().count() as f64;
        let names = self.series.iter().map(|(name, _)| width(name));
        let legend = RIGHT + 60.0 + names.fold(width(LINEAR_COST), f64::max);
        [
            legend.max(LEFT + width(&self.title)),
            legend_height(self.series.len() + 1).max(BOTTOM + 55.0),
        ]
    }
}

fn legend_height(index: usize) -> f64 {
    TOP + 10.0 + 20.0 * index as f64
}

impl fmt::Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [across, up] =
            [0, 1].map(|axis| Span::around(self.points().map(move |point| point[axis])));
        let place = |[x, y]: [f64; 2]| {
            [LEFT + (RIGHT - LEFT) * across.share(x), BOTTOM + (TOP - BOTTOM) * up.share(y)]
        };
        let [width, height] = self.size();
        let (font, view) =
            (r#"font-family="sans-serif" font-size="13""#, format!("0 0 {width:.0} {height:.0}"));
        writeln!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="{view}" {font}>"#)?;
        writeln!(f, r#"<rect width="{width:.0}" height="{height:.0}" fill="white"/>"#)?;
        text(f, [LEFT, TOP - 16.0], "start", &self.title)?;
        text(f, [(LEFT + RIGHT) / 2.0, BOTTOM + 40.0], "middle", "unknowns")?;
        writeln!(f, r#"<g transform="rotate(-90)">"#)?;
        text(f, [-(TOP + BOTTOM) / 2.0, 22.0], "middle", &self.label)?;
        writeln!(f, "</g>")?;
        let grey =
            |label: &Option<String>| (if label.is_some() { "#ccc" } else { "#f0f0f0" }, "none");
        for (power, label) in across.ticks() {
            let [x, _] = place([power, 0.0]);
            line(f, &[[x, TOP], [x, BOTTOM]], grey(&label))?;
            label.iter().try_for_each(|label| text(f, [x, BOTTOM + 18.0], "middle", label))?;
        }
        for (power, label) in up.ticks() {
            let [_, y] = place([0.0, power]);
            line(f, &[[LEFT, y], [RIGHT, y]], grey(&label))?;
            label.iter().try_for_each(|label| text(f, [LEFT - 8.0, y + 4.0], "end", label))?;
        }
        line(f, &[[LEFT, TOP], [LEFT, BOTTOM], [RIGHT, BOTTOM]], ("#444", "none"))?;
        if let Some(ends) = self.linear {
            line(f, &ends.map(place), ("#777", "5 5"))?;
            legend(f, self.series.len(), LINEAR_COST, ("#777", "5 5"))?;
        }
        for (index, (name, points)) in self.series.iter().enumerate() {
            let (colour, dashes) =
                (COLOURS[index % COLOURS.len()], DASHES[index / COLOURS.len() % DASHES.len()]);
            let points = Vec::from_iter(points.iter().copied().map(place));
            line(f, &points, (colour, dashes))?;
            for [x, y] in points {
                writeln!(f, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)?;
            }
            legend(f, index, name, (colour, dashes))?;
        }
        writeln!(f, "</svg>")
    }
}

fn legend(f: &mut fmt::Formatter<'_>, index: usize, name: &str, pen: (&str, &str)) -> fmt::Result {
    let y = legend_height(index);
    line(f, &[[RIGHT + 16.0, y - 4.0], [RIGHT + 42.0, y - 4.0]], pen)?;
    text(f, [RIGHT + 48.0, y], "start", name)
}

fn line(
    f: &mut fmt::Formatter<'_>,
    points: &[[f64; 2]],
    (colour, dashes): (&str, &str),
) -> fmt::Result {
    let points = Vec::from_iter(points.iter().map(|[x, y]| format!("{x:.1},{y:.1}"))).join(" ");
    let pen = format!(r#"stroke="{colour}" stroke-width="1.5" stroke-dasharray="{dashes}""#);
    writeln!(f, r#"<polyline points="{points}" fill="none" {pen}/>"#)
}

fn text(f: &mut fmt::Formatter<'_>, [x, y]: [f64; 2], anchor: &str, words: &str) -> fmt::Result {
    // XML has no way to write most control characters.
    let words = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let words = words.replace(char::is_control, " ");
    writeln!(f, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#)
}

#[test]
fn names_stay_text_and_missing_figures_stay_out() {
    let series = vec![("one".into(), vec![[1e4, 3.0], [1e5, f64::NAN], [1e6, 0.0]])];
    let svg = Plot::new("<b>&.toml", "time", series).with_linear_cost().to_string();
    assert!(svg.contains("&lt;b&gt;&amp;.toml") && !svg.contains("NaN") && !svg.contains("inf"));
    assert_eq!(svg.matches("<circle").count(), 1);
}

#[test]
fn the_line_of_linear_cost_has_slope_one_and_lies_under_every_run() {
    let plot =
        Plot::new("", "", vec![(String::new(), vec![[1e2, 1e1], [1e4, 1e5]])]).with_linear_cost();
    let [[left, low], [right, high]] = plot.linear.unwrap();
    assert!(
        [left - 2.0, right - 4.0, high - low - 2.0].iter().all(|gap| gap.abs() < 1e-12)
            && low < 1.0
    );
}
