//! Notes for the examples that take a scan. Their formulas give a number for any array, even one
//! that they misread.

use rmtr::Problem;
use rmtr_files::internal::arrays::Arrays;
use rmtr_scans::internal::{Path, Survey};

use crate::examples::Example;

/// What an example makes of a scan.
struct Expectation<'a> {
    name: &'static str,
    /// The keys whose lines give the labels and the path their meaning.
    keys: &'static [&'static str],
    is_live: &'a dyn Fn(f64) -> bool,
    are_usual: &'a dyn Fn(&[f64]) -> bool,
    reading: String,
    path: (Path, &'static str),
}

/// For a problem file with this text, if it is one of those examples or a copy of one.
pub(super) fn add(text: &str, problem: &Problem, arrays: &mut Arrays) {
    let parameter = |name| problem.parameters().find(|p| p.0 == name).map_or(f64::NAN, |p| p.1);
    let (pore, conductivities) = (parameter("label"), ["k0", "k1", "k2"].map(parameter));
    let phase = |label: f64| [0.0, 1.0].iter().position(|&known| known == label).unwrap_or(2);
    let all = [
        Expectation {
            name: "tortuosity",
            keys: &["pore", "boundary", "edges"],
            is_live: &|label| label == pore,
            are_usual: &|labels| labels.len() <= 2 && labels.contains(&pore),
            reading: format!("{pore} as pores and all else as solid"),
            path: (Path::Conducting, "the two faces along x, so the tortuosity is infinite"),
        },
        Expectation {
            name: "conductivity",
            keys: &["k", "x_edges"],
            is_live: &|label| conductivities[phase(label)] > 0.0,
            are_usual: &|labels| labels.iter().all(|label| [0.0, 1.0, 2.0].contains(label)),
            reading: "k0 for 0, k1 for 1 and k2 for all else".to_owned(),
            path: (Path::Endless, "one period to the next along x, so the conductivity is 0"),
        },
        Expectation {
            name: "stiffness",
            keys: &["solid", "boundary", "cells"],
            is_live: &|label| label != 0.0,
            are_usual: &|labels| labels.iter().filter(|&&label| label != 0.0).count() <= 1,
            reading: "0 as void and all else as one solid".to_owned(),
            path: (Path::Bearing, "the two plates, so the stiffness is 0"),
        },
    ];
    if let Some(expected) = all.iter().find(|expected| is_copy(text, expected.name, expected.keys))
    {
        expected.notes(arrays).into_iter().flatten().for_each(|note| arrays.note(note));
    }
}

/// For `segment`, or a copy of it, whose `seeds` come from this file.
pub(super) fn add_for_seeds(text: &str, seeds: &std::path::Path, arrays: &mut Arrays) {
    let data = arrays.last_data().filter(|(array, _)| array.path == seeds);
    let Some((array, read)) = data.filter(|_| is_copy(text, "segment", &["fixed", "edges"])) else {
        return;
    };
    let (count, mut buffer) = (array.shape.iter().product::<usize>(), [0.0; 4096]);
    let has_negative = (0..count).step_by(buffer.len()).any(|first| {
        let length = buffer.len().min(count - first);
        let run = &mut buffer[..length];
        read(first, run).is_ok() && run.iter().any(|&seed| seed < 0.0)
    });
    if has_negative {
        arrays.note(format!(
            "{}: its negative seeds count as background, whereas scikit-image leaves those pixels \
             out; to do so, start `edges` with `(min(first(seeds), second(seeds)) >= 0)*` in the \
             file that `rmtr new segment` prints",
            seeds.display()
        ));
    }
}

/// Whether a text has the lines of an example that start with these keys.
fn is_copy(text: &str, name: &str, keys: &[&str]) -> bool {
    let example = Example::named(name).map_or("", |example| example.text);
    let [own, bundled] = [text, example].map(|text| {
        let lines = text.lines().filter_map(|line| line.split('#').next()).map(str::trim);
        let has_key = |line: &&str| line.split(' ').next().is_some_and(|key| keys.contains(&key));
        Vec::from_iter(lines.filter(has_key))
    });
    own == bundled
}

impl Expectation<'_> {
    fn notes(&self, arrays: &Arrays) -> Option<Vec<String>> {
        let (array, read) = arrays.last_data().filter(|(a, _)| (2..=3).contains(&a.shape.len()))?;
        // The solve reports a file that cannot be read.
        let mut is_whole = true;
        let read = |first, run: &mut [f64]| is_whole &= read(first, run).is_ok();
        let survey = Survey::of(&array.shape, read, self.is_live, self.path.0);
        let (file, name, mut notes) = (array.path.display(), self.name, Vec::new());
        if !(self.are_usual)(&Vec::from_iter(survey.labels())) {
            notes.push(format!(
                "{file}: {}, and this example takes {}; `rmtr measure {name}` takes any labels",
                survey.describe(),
                self.reading
            ));
        }
        if !survey.has_path {
            notes.push(format!(
                "{file}: no path joins {}, and what is computed here is rounding; `rmtr measure \
                 {name}` gives the exact value",
                self.path.1
            ));
        }
        is_whole.then_some(notes)
    }
}
