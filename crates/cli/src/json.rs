//! What `--json` prints. JSON has no infinity or NaN: such a number becomes `null`.

use rmtr::{Check, LevelWork, Mismatch, Report};
use serde_json::{Value, json};

use crate::memory;

pub fn report(problem: &str, report: &Report, resumed_after: Option<u64>) -> Value {
    json!({
        "problem": problem,
        "nodes": report.nodes,
        "unknowns": report.unknowns,
        "method": report.method.to_string(),
        "status": report.status.to_string(),
        "objective": report.objective,
        "criticality": report.criticality,
        "iterations": report.iterations,
        "resumed_after": resumed_after,
        "seconds": report.seconds,
        "threads": report.threads,
        "ranks": report.ranks,
        "simd": report.simd,
        "peak_memory_bytes": memory::peak(),
        "work": report.work(),
        "levels": Value::from_iter(report.levels.iter().map(level)),
    })
}

fn level(work: &LevelWork) -> Value {
    json!({
        "nodes": work.nodes,
        "sweeps": work.sweeps,
        "products": work.products,
        "values": work.values,
        "gradients": work.gradients,
        "hessians": work.hessians,
    })
}

pub fn check(problem: &str, check: &Check) -> Value {
    json!({
        "problem": problem,
        "nodes": check.nodes(),
        "unknowns": check.unknowns(),
        "levels": Value::from_iter(check.levels().iter().map(|nodes| json!({ "nodes": nodes }))),
        "memory_bytes": check.memory_bytes(),
        "derivatives_agree": check.derivatives_agree(),
        "gradient": mismatch(check.gradient()),
        "hessian": mismatch(check.hessian()),
    })
}

fn mismatch(worst: &Mismatch) -> Value {
    json!({ "error": worst.error(), "field": worst.field(), "node": worst.node() })
}
