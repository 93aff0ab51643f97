//! This checkout beside an earlier commit, on the same problems.

use super::Bench;
use crate::process::Run;
use crate::product::{Product, Report};
use crate::size::Size;
use crate::table::{Table, figure};
use crate::workspace::{Workspace, cargo_in};
use anyhow::{Context, Result};
use serde_json::json;
use std::fs;
use std::process::Command;

pub fn run(bench: &Bench, commit: &str) -> Result<()> {
    let arguments = bench.arguments;
    let products = [built_at(bench.workspace, commit)?, bench.product()?];
    let mut table = Table::new([
        "Problem",
        "Nodes",
        "Status",
        "Iterations",
        "Work",
        "Seconds",
        "Times faster",
        "MB",
        "Objectives differ by",
    ]);
    let sizes = match &arguments.sizes[..] {
        [] => vec![None],
        sizes => sizes.iter().map(Some).collect(),
    };
    let threads = bench.threads().pop().context("no thread count")?;
    let mut results = Vec::new();
    for problem in [&arguments.problem].into_iter().chain(&arguments.more_problems) {
        for &size in &sizes {
            eprintln!("{problem}");
            let mut solves = products.each_ref().map(|product| {
                let mut solve = product.solve(problem);
                let flag = if problem.ends_with(".toml") { "--nodes" } else { "--size" };
                solve.args(size.iter().flat_map(|size| [flag.to_owned(), size.argument()]));
                solve.arg(format!("--threads={threads}")).args(&arguments.flags);
                solve
            });
            let reports = Report::best_of(bench.rounds(), &mut solves)?;
            table.row(row(problem, &reports[0], &reports[1]));
            results.push(json!({ "problem": problem, "before": reports[0], "now": reports[1] }));
        }
    }
    println!(
        "{commit} → this checkout, in turns, on {threads} threads. {}.\n\n{table}",
        bench.conditions()
    );
    bench.save_json("against", json!({ "commit": commit, "rows": results }))
}

fn row(problem: &str, before: &Report, now: &Report) -> [String; 9] {
    let both = |show: fn(&Report) -> String| format!("{} → {}", show(before), show(now));
    let gap = match before.objective.zip(now.objective) {
        Some((before, now)) if before == now => "0".to_owned(),
        Some((before, now)) => format!("{:.0e}", ((now - before) / before).abs()),
        None => "–".to_owned(),
    };
    [
        format!("`{problem}`"),
        Size(now.nodes.clone()).to_string(),
        both(|report| report.status.clone()),
        both(|report| report.iterations.to_string()),
        both(|report| figure(report.work)),
        both(|report| figure(report.seconds)),
        figure(before.seconds / now.seconds),
        both(|report| figure(report.peak_bytes() / 1e6)),
        gap,
    ]
}

/// The release build of a commit. It is made in a clone under the target directory, and kept.
fn built_at(workspace: &Workspace, commit: &str) -> Result<Product> {
    let git = || {
        let mut git = Command::new("git");
        git.current_dir(&workspace.root);
        git
    };
    let name = format!("{commit}^{{commit}}");
    let hash = git().args(["rev-parse", "--verify", "--quiet", "--end-of-options", &name]).read();
    let hash = hash.with_context(|| format!("`{commit}` is no commit of this repository"))?;
    let (hash, home) = (hash.trim(), workspace.target.join("commits"));
    let binary = home.join(hash).with_extension(std::env::consts::EXE_EXTENSION);
    if !binary.exists() {
        let (source, target) = (home.join("source"), home.join("target"));
        if source.exists() {
            fs::remove_dir_all(&source)?;
        }
        git().args(["clone", "--quiet", "--shared", "--no-checkout", "."]).arg(&source).run()?;
        git().current_dir(&source).args(["checkout", "--quiet", "--detach", hash]).run()?;
        let mut build = cargo_in(&source, "build --release --locked --package rmtr-cli");
        build.env("CARGO_TARGET_DIR", &target).run()?;
        let built = target.join("release/rmtr").with_extension(std::env::consts::EXE_EXTENSION);
        fs::rename(built, &binary)?;
    }
    Ok(Product(binary))
}
