//! Tables 4.1 to 4.5: the work on the finest level as the grid grows.

use super::published::{self, GRADIENTS, HESSIANS, Kernel, PROBLEMS, PRODUCTS, SWEEPS, VALUES};
use super::runs::{Runs, count};
use crate::table::Table;
use anyhow::Result;

pub fn tables(runs: &mut Runs, largest: f64) -> Result<String> {
    let (quadratic, others) = PROBLEMS.split_at(4);
    let algebra = [("fm", SWEEPS), ("fm", PRODUCTS), ("mr", PRODUCTS), ("af", PRODUCTS)];
    let both = |kernel: Kernel| [("fm", kernel), ("mr", kernel)];
    let tables: [(_, _, &[_]); 5] = [
        ("4.1: sweeps and products, quadratic problems", quadratic, &algebra),
        ("4.2: sweeps and products, other problems", others, &algebra[..3]),
        ("4.3: values of the objective", others, &both(VALUES)),
        ("4.4: gradients", others, &both(GRADIENTS)),
        ("4.5: Hessians", others, &both(HESSIANS)),
    ];

    let mut text = String::new();
    for (title, problems, rows) in tables {
        let widest = problems.iter().map(|problem| problem.sizes(largest)).max_by_key(Vec::len);
        let sides = widest.into_iter().flatten().map(|size| size.0[0].to_string());
        let mut table = Table::new(["Problem".into(), "Count".into()].into_iter().chain(sides));
        for problem in problems {
            for &(method, (kernel, read)) in rows {
                let theirs = published::by_size(problem.paper.0, method, kernel);
                let mut row = vec![format!("`{}`", problem.name), format!("`{method}` {kernel}")];
                for (column, size) in problem.sizes(largest).iter().enumerate() {
                    let report = runs.get(problem.name, size, &format!("--method {method}"))?;
                    let mut cell = count(report, size, read);
                    if !report.converged() {
                        cell = format!("`{}` at {cell}", report.status);
                    }
                    cell.extend(theirs.get(column).map(|count| format!(" ({count})")));
                    row.push(cell);
                }
                table.row(row);
            }
        }
        text += &format!("### Table {title}\n\n{table}\n");
    }
    Ok(text)
}
