#![no_main]

use std::path::Path;

use rmtr::Options;
use rmtr_files::Overrides;
use rmtr_files::internal::arrays::Arrays;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::problem_file::Statement;
use rmtr_files::internal::source::Source;

const MOST_NODES: usize = 600;

fn solve_briefly(text: String) -> Result<(), Diagnostic> {
    // The fuzzer must not open the files that it happens to name, escaped or not.
    let may_name_a_file = ["file", r"\x", r"\u", r"\U"].iter().any(|part| text.contains(part));
    let file = Statement::parse(Source { name: "fuzz.toml".into(), text }, Path::new(""))?;
    if may_name_a_file {
        return Ok(());
    }
    let job = file.build(&Overrides::default(), &mut Arrays::default())?;
    if job.problem.grid().nodes().iter().product::<usize>() <= MOST_NODES {
        let solution = rmtr::minimize(&job.problem, &Options::default().max_iterations(2));
        let solution = solution.map_err(|error| job.explain(&error))?;
        assert!(!solution.report().objective.is_nan());
    }
    Ok(())
}

// Any bytes give a run or a message.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = rmtr_files::internal::text::decode(bytes).and_then(|text| text.into_toml())
    else {
        return;
    };
    if let Err(diagnostic) = solve_briefly(text) {
        assert!(diagnostic.render().contains("error"));
    }
});
