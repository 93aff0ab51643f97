//! Solves one built-in problem by each method, and prints the work that each needs.

use rmtr::{Method, Options};
use rmtr_problems::Builtin;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let surf = Builtin::named("surf").ok_or("no such problem")?;
    let problem = surf.problem(&[127, 127])?;
    println!("{}\n\nmethod  status          objective      work", surf.summary());
    for method in [Method::Auto, Method::Fm, Method::Mr, Method::Af] {
        let solution = rmtr::minimize(&problem, &Options::default().method(method))?;
        let report = solution.report();
        println!(
            "{method:7} {:10} {:14.10} {:9.1}",
            report.status,
            report.objective,
            report.work()
        );
    }
    Ok(())
}
