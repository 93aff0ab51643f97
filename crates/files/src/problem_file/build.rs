//! States a parsed file as a problem of the library.

use rmtr::{Element, Grid, Part, Problem, Stencil};

use super::data::Loaded;
use super::quantity::Parameters;
use super::{Named, Statement};
use crate::arrays::{Array, Arrays};
use crate::checkpoint::Fingerprint;
use crate::diagnostic::Diagnostic;
use crate::input::Axes;
use crate::job::Job;
use crate::origins::Origins;
use crate::overrides::{Overrides, find};

/// What is noted about each part on its way into the problem.
///
/// The fingerprint takes in what the file means and not its layout, so a comment may change between
/// two runs. Changing what it takes in orphans every checkpoint.
#[derive(Default)]
struct Ledger {
    origins: Origins,
    fingerprint: Fingerprint,
}

impl Statement {
    /// Reads the files that it names, and states the problem.
    pub fn build(&self, overrides: &Overrides, arrays: &mut Arrays) -> Result<Job, Diagnostic> {
        self.require_declared("data", "--data", &overrides.data, &self.data)?;
        let parameters = self.evaluate_parameters(&overrides.parameters)?;
        let data = (self.data.iter())
            .map(|Named { name, entry, .. }| {
                entry.load(name, find(&overrides.data, name), &overrides.reading, arrays)
            })
            .collect::<Result<Vec<_>, _>>()?;
        let files =
            Vec::from_iter(data.iter().zip(&self.data).filter_map(|(datum, named)| match datum {
                Loaded::Array(array) => Some((array, named.entry.is_on_cells)),
                Loaded::Computed(_) => None,
            }));
        let is_picture = files.iter().any(|(array, _)| array.traits.is_picture);
        let grid = self.grid.build(&self.name, overrides.nodes.as_deref(), &files, &parameters)?;

        note_mixed_axes(&files, arrays);
        note_unused_voxel_sizes(&files, &grid, arrays);

        let mut ledger = Ledger::default();
        let problem = begin(grid, &mut ledger);
        let problem = self.add_parameters(problem, (&parameters, overrides), &mut ledger);
        let problem = self.add_definitions(problem, &mut ledger);
        let problem = self.add_data(problem, data, &mut ledger);
        let problem = self.add_operators(problem, &parameters, overrides, arrays, &mut ledger)?;
        let problem = self.add_fields(problem, &mut ledger);
        let problem = self.add_terms(problem, &mut ledger);
        let problem = self.add_outputs(problem, &mut ledger.origins);
        let Ledger { origins, fingerprint: statement } = ledger;
        Ok(Job { name: self.name.clone(), problem, origins, statement, is_picture })
    }

    pub(super) fn require_declared<T, U>(
        &self,
        kind: &str,
        option: &str,
        given: &[(String, T)],
        declared: &[Named<U>],
    ) -> Result<(), Diagnostic> {
        let names = || declared.iter().map(|named| named.name.as_str());
        match given.iter().find(|(name, _)| names().all(|known| known != name)) {
            Some((name, _)) => Err(Diagnostic::unknown(kind, name, names())
                .note(format!("{option} overrides only what {} declares", self.name))),
            None => Ok(()),
        }
    }

    fn add_parameters(
        &self,
        mut problem: Problem,
        (values, overrides): (&Parameters, &Overrides),
        ledger: &mut Ledger,
    ) -> Problem {
        for (Named { name, key, entry }, &(_, value)) in self.parameters.iter().zip(&values.0) {
            ledger.origins.add_text(Part::Parameter(name.clone()), key, &entry.place);
            ledger.fingerprint.text("parameter").text(name).numbers([value]);
            problem = match entry.formula().filter(|_| find(&overrides.parameters, name).is_none())
            {
                Some(text) => problem.parameter_formula(name, text),
                None => problem.parameter(name, value),
            };
        }
        self.structural_parameters().into_iter().fold(problem, Problem::pin_parameter)
    }

    fn add_definitions(&self, mut problem: Problem, ledger: &mut Ledger) -> Problem {
        for Named { name, key, entry } in &self.definitions {
            ledger.origins.add_text(Part::Definition(name.clone()), key, &entry.place);
            ledger.fingerprint.text("define").text(name).text(&entry.to_formula());
            problem = problem.define(name, &entry.to_formula());
        }
        problem
    }

    fn add_data(&self, mut problem: Problem, data: Vec<Loaded>, ledger: &mut Ledger) -> Problem {
        for (Named { name, key, entry }, datum) in self.data.iter().zip(data) {
            let part = Part::Data(name.clone());
            let values = match datum {
                Loaded::Computed(quantity) => {
                    ledger.origins.add_text(part, key, &quantity.place);
                    ledger.fingerprint.text("data").text(name).text(&quantity.to_formula());
                    quantity.to_values()
                }
                Loaded::Array(array) => {
                    ledger.origins.add_file(part, &array.path);
                    ledger.fingerprint.text("array").text(name);
                    array.values
                }
            };
            problem = match entry.is_on_cells {
                true => {
                    ledger.fingerprint.text("on cells");
                    problem.cell_data(name, values)
                }
                false => problem.data(name, values),
            };
        }
        problem
    }

    fn add_operators(
        &self,
        mut problem: Problem,
        parameters: &Parameters,
        overrides: &Overrides,
        arrays: &mut Arrays,
        ledger: &mut Ledger,
    ) -> Result<Problem, Diagnostic> {
        for Named { name, key, entry } in &self.operators {
            let axes = problem.grid().dimension();
            let weights = match find(&overrides.operators, name) {
                Some(weights) => weights.clone(),
                None => entry.load(axes, parameters, &overrides.reading, arrays)?,
            };
            ledger.origins.add_text(Part::Operator(name.clone()), key, &entry.place);
            let widths = weights.shape().iter().map(|&width| width as f64);
            let numbers = widths.chain(weights.iter().copied());
            ledger.fingerprint.text("operator").text(name).numbers(numbers);
            let stencil = Stencil::new(weights)
                .map_err(|error| Diagnostic::new(error.to_string()).at(&entry.place))?;
            problem = problem.operator(name, stencil);
        }
        Ok(problem)
    }

    fn add_fields(&self, mut problem: Problem, ledger: &mut Ledger) -> Problem {
        for Named { name, key, entry: settings } in &self.fields {
            ledger.origins.add_text(Part::Field(name.clone()), key, key);
            ledger.fingerprint.text("field").text(name);
            problem = problem.field(name);
            for (setting, quantity) in settings {
                ledger.origins.add_text(setting.part_of(name), &quantity.key, &quantity.place);
                ledger.fingerprint.text(setting.key()).text(&quantity.to_formula());
                problem = setting.apply(problem, quantity.to_values());
            }
        }
        problem
    }

    fn add_terms(&self, mut problem: Problem, ledger: &mut Ledger) -> Problem {
        for (region, density) in &self.terms {
            let formula = density.to_formula();
            ledger.origins.add_text(Part::Term(*region), &density.key, &density.place);
            ledger.fingerprint.text("term").text(&region.to_string()).text(&formula);
            problem = problem.formula(*region, &formula);
        }
        problem
    }
}

/// A picture and the array that `imread` gives for it differ by a quarter turn.
fn note_mixed_axes(files: &[(&Array, bool)], arrays: &mut Arrays) {
    let taken_as = |axes| files.iter().find(|(array, _)| array.traits.default_axes == Some(axes));
    if let Some(((picture, _), (array, _))) = taken_as(Axes::Picture).zip(taken_as(Axes::Array)) {
        arrays.note(format!(
            "{} is read with x to the right and y up, but {} with its rows along x; if that \
             array came from a picture, give it `axes = \"picture\"`, or pass --axes picture",
            picture.path.display(),
            array.path.display()
        ));
    }
}

fn note_unused_voxel_sizes(files: &[(&Array, bool)], grid: &Grid, arrays: &mut Arrays) {
    for (Array { path, voxel_size, .. }, _) in files {
        let spacing = grid.axes().map(|axis| grid.spacing(axis));
        let note = voxel_size.as_ref().and_then(|size| size.unused_note(spacing));
        arrays.note_on(path, note.as_slice());
    }
}

fn begin(grid: Grid, ledger: &mut Ledger) -> Problem {
    for axis in grid.axes() {
        ledger.fingerprint.numbers(grid.domain(axis)).integer(grid.is_periodic(axis).into());
    }
    if grid.is_centred() {
        ledger.fingerprint.text("centred");
    }
    if grid.element() == Element::Multilinear {
        ledger.fingerprint.text("multilinear");
    }
    Problem::on(grid)
}
