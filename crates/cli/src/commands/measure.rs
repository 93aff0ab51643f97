//! `rmtr measure`.

use std::ops::ControlFlow;
use std::path::Path;

use rmtr::Status;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::{memory, output};
use rmtr_files::{Error, Reading};
use rmtr_scans::{Measurement, Outside, Prepared, Property, Scan, Settings};

use super::Exit;
use crate::job::MemoryLimit;
use crate::measure_arguments::{Common, Measure};
use crate::ranks::Ranks;
use crate::signals::StopRequest;
use crate::watch::ProgressLine;
use crate::{console, json};

pub(super) fn run(arguments: &Measure, ranks: &Ranks) -> Result<Exit, Diagnostic> {
    let stop = StopRequest::listen();
    let (property, common) = arguments.parts();
    let mut settings = common.settings();
    let options = ranks.start(common.threads)?;
    settings.among_ranks = (!ranks.is_alone()).then_some(options);
    settings.threads = common.threads.or(Some(rayon::current_num_threads()));
    settings.validate(&property).map_err(diagnostic)?;
    check_outputs(common)?;
    let reading = common.reading();
    let outside = common.outside.as_deref().map(|given| outside(given, &reading)).transpose();
    settings.outside = ranks.agree(outside.map_err(diagnostic))?;

    let is_batch = common.scans.len() > 1;
    let reading = if is_batch { Reading::default().or(&reading) } else { reading };
    let mut worst = Exit::Success;
    for path in &common.scans {
        settings.max_memory = MemoryLimit::measure(ranks, 0).bytes();
        let found = measure(path, &reading, (&property, &settings), (ranks, &stop, common.json));
        let exit = match found {
            Ok(found) => report(path, &found, common, ranks)?,
            Err(failure) if is_batch => report_failure(path, &failure, common)?,
            Err(failure) => return Err(failure),
        };
        worst = worst.max(exit);
        if ranks.any(stop.is_raised()) {
            return Ok(worst.max(if is_batch { Exit::Interrupted } else { Exit::Success }));
        }
    }
    Ok(worst)
}

fn diagnostic(error: Error) -> Diagnostic {
    Diagnostic::new(error.message()).maybe_help(error.help())
}

/// A number is a label, and anything else a file.
fn outside(given: &Path, reading: &Reading) -> Result<Outside, Error> {
    match given.to_str().and_then(|text| text.parse().ok()) {
        Some(label) => Ok(Outside::Label(label)),
        None => Scan::open(given, &Reading::default().or(reading)).map(Outside::Mask),
    }
}

fn check_outputs(common: &Common) -> Result<(), Diagnostic> {
    if common.scans.len() > 1 && !common.output.is_empty() {
        return Err(Diagnostic::new(
            "--output holds the fields of one scan, but there are several",
        )
        .help("measure them one at a time, each with its own output"));
    }
    let inputs = common.scans.iter().chain(&common.outside);
    let inputs = Vec::from_iter(inputs.filter_map(|path| path.canonicalize().ok()));
    for path in &common.output {
        if path.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
            let cause = format!("the output {} would replace an input", path.display());
            return Err(Diagnostic::new(cause).help("give it another name"));
        }
        output::check(path)?;
    }
    Ok(())
}

fn measure(
    path: &Path,
    reading: &Reading,
    (property, settings): (&Property, &Settings),
    (ranks, stop, is_quiet): (&Ranks, &StopRequest, bool),
) -> Result<Measurement, Diagnostic> {
    let prepared = Scan::open(path, reading).and_then(|s| Prepared::new(s, property, settings));
    let prepared = ranks.agree(prepared.map_err(diagnostic))?;
    let mut line = ProgressLine::new(!is_quiet);
    let found = prepared.measure(|progress| {
        line.show_bar(progress.seconds, progress.done, progress.solves);
        if stop.is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    line.erase();
    ranks.agree(found.map_err(diagnostic))
}

/// Writes the fields, and prints what was found.
fn report(
    path: &Path,
    found: &Measurement,
    common: &Common,
    ranks: &Ranks,
) -> Result<Exit, Diagnostic> {
    let name = path.display();
    found.notes.iter().for_each(|note| console::note(format_args!("{name}: {note}")));
    let has_fields = !found.fields.is_empty();
    if !(has_fields || common.output.is_empty()) {
        console::note("the run ended before it had any fields, so no output is written");
    }
    let saves =
        common.output.iter().filter(|_| has_fields).filter_map(|output| found.save(output).err());
    let failures = Vec::from_iter(saves.map(diagnostic));
    failures.iter().for_each(console::error);
    if common.json {
        let peak = Some(ranks.max(memory::peak().unwrap_or(0))).filter(|&peak| peak > 0);
        console::print(format_args!("{}\n", json::measurement(&name.to_string(), found, peak)))?;
    } else if common.scans.len() > 1 {
        console::print(format_args!("{}  {}\n", padded(path, common), found.one_line()))?;
    } else {
        console::print(format_args!("{name}: {found}\n"))?;
    }
    Ok(match found.status {
        _ if !failures.is_empty() => Exit::Refused,
        Status::Converged => Exit::Success,
        Status::Interrupted => Exit::Interrupted,
        _ => Exit::Unmet,
    })
}

/// One scan of several keeps its line.
fn report_failure(path: &Path, failure: &Diagnostic, common: &Common) -> Result<Exit, Diagnostic> {
    let name = path.display().to_string();
    console::error(&failure.clone().note(format!("{name} is left out")));
    match common.json {
        true => console::print(format_args!("{}\n", json::refusal(&name, &failure.summary())))?,
        false => console::print(format_args!("{}  refused\n", padded(path, common)))?,
    }
    Ok(Exit::Refused)
}

fn padded(path: &Path, common: &Common) -> String {
    let width = common.scans.iter().map(|scan| scan.to_string_lossy().chars().count()).max();
    format!("{:1$}", path.to_string_lossy(), width.unwrap_or(0))
}
