//! Tables 4.6 to 4.12: the work of each variant on the four finest levels.

use super::published::{self, GRADIENTS, HESSIANS, PROBLEMS, PRODUCTS, SWEEPS, VALUES};
use super::runs::{Runs, count};
use crate::size::Size;
use crate::table::Table;
use anyhow::{Context, Result};

const VARIANTS: [(&str, &str); 9] = [
    ("FM", ""),
    ("W2", "--sweeps 2"),
    ("W3", "--sweeps 3"),
    ("V1", "--form v"),
    ("F1", "--form free"),
    ("LMOD", "--coarse-model linear"),
    ("QMOD", "--coarse-model quadratic"),
    ("NOLS", "--no-linesearch"),
    ("LINT", "--start-interpolation linear"),
];

pub fn tables(runs: &mut Runs, largest: f64) -> Result<String> {
    let mut text = String::new();
    for problem in PROBLEMS {
        let (in_paper, number) = problem.paper;
        let (name, size) = (problem.name, problem.sizes(largest).pop().context("no size fits")?);
        let levels = [3, 2, 1, 0].map(|halvings| Size::cube(size.0[0] >> halvings, problem.axes));
        let mut table =
            Table::new(["Variant", "Sweeps", "Products", "Values", "Gradients", "Hessians"]);
        for (variant, flags) in VARIANTS {
            let report = runs.get(name, &size, &format!("--method fm {flags}"))?;
            let mut row = vec![variant.to_owned()];
            if !report.converged() {
                row[0] += &format!(": `{}`", report.status);
            }
            for (kernel, read) in [SWEEPS, PRODUCTS, VALUES, GRADIENTS, HESSIANS] {
                let mut cell = levels.each_ref().map(|level| count(report, level, read)).join(" ");
                let theirs = published::by_variant(in_paper, variant, kernel);
                // The paper's counts belong to its own size.
                if !theirs.is_empty() && size.0[0] == problem.largest {
                    cell += &format!("<br>({})", theirs.join(" "));
                }
                row.push(cell);
            }
            table.row(row);
        }
        let levels = levels.map(|level| level.to_string()).join(", ");
        text += &format!("### Table {number}: variants on `{name}`, levels {levels}\n\n{table}\n");
    }
    Ok(text)
}
