//! Reruns the experiments of Gratton, Sartenaer and Toint (2006), our counts beside theirs.

mod by_size;
mod by_variant;
pub mod published;
mod runs;

use crate::product::Product;
use crate::workspace::Workspace;
use anyhow::{Context, Result};
use runs::Runs;
use std::fs;
use std::path::PathBuf;

const BEGIN: &str = "<!-- begin: cargo xtask paper -->\n";
const END: &str = "<!-- end: cargo xtask paper -->";

#[derive(clap::Args)]
pub struct Arguments {
    /// Small sizes only. Prints the tables and leaves docs/paper.md alone
    #[arg(long)]
    quick: bool,
    /// The budget of each run [default: 20, or 2 with --quick]
    #[arg(long, value_name = "S")]
    max_seconds: Option<f64>,
    /// Runs this `rmtr` instead of building one
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
}

pub fn run(workspace: &Workspace, arguments: &Arguments) -> Result<()> {
    let path = workspace.root.join("docs/paper.md");
    let page_with = |tables: &str| splice(&fs::read_to_string(&path)?, tables);
    // A page without its markers is found before the runs.
    page_with("")?;

    let (seconds, largest) = if arguments.quick { (2.0, 4000.0) } else { (20.0, f64::INFINITY) };
    let product = Product::release(workspace, arguments.binary.as_deref())?;
    let mut runs = Runs::new(product, arguments.max_seconds.unwrap_or(seconds));
    let mut tables = by_size::tables(&mut runs, largest)?;
    tables += &by_variant::tables(&mut runs, largest)?;
    let tables = format!("\n{}\n\n{tables}", runs.summary());

    if arguments.quick {
        print!("{tables}");
    } else {
        fs::write(&path, page_with(&tables)?)?;
        eprintln!("wrote {}", path.display());
    }
    Ok(())
}

fn splice(page: &str, tables: &str) -> Result<String> {
    let missing = |marker: &str| format!("docs/paper.md lacks the line {}", marker.trim());
    let (before, rest) = page.split_once(BEGIN).with_context(|| missing(BEGIN))?;
    let (_, after) = rest.split_once(END).with_context(|| missing(END))?;
    Ok([before, BEGIN, tables, END, after].concat())
}

#[test]
fn splicing_keeps_the_prose() {
    let page = |tables| format!("before\n{BEGIN}{tables}{END}\nafter\n");
    assert_eq!(splice(&page("old\n"), "new\n").unwrap(), page("new\n"));
    assert!(splice(&format!("{END}\n{BEGIN}"), "").is_err());
}
