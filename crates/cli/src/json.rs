//! What `--json` prints. JSON has no infinity or NaN: such a number becomes `null`.

use rmtr::{Check, LevelWork, Mismatch, Report};
use serde_json::{Value, json};

use crate::ranks::Traffic;

/// What only the command line knows about a run.
pub struct Circumstances {
    pub resumed_after: Option<u64>,
    pub peak_memory_bytes: Option<u64>,
    pub traffic: Option<Traffic>,
}

pub fn report(problem: &str, report: &Report, run: &Circumstances) -> Value {
    json!({
        "problem": problem,
        "nodes": report.nodes,
        "unknowns": report.unknowns,
        "method": report.method.to_string(),
        "status": report.status.to_string(),
        "reason": report.reason,
        "error_estimate": report.error_estimate,
        "results": Value::from_iter(report.results.iter().cloned()),
        "objective": report.objective,
        "criticality": report.criticality,
        "iterations": report.iterations,
        "resumed_after": run.resumed_after,
        "seconds": report.seconds,
        "threads": report.threads,
        "ranks": report.ranks,
        "simd": report.simd,
        "peak_memory_bytes": run.peak_memory_bytes,
        "traffic": run.traffic.map(traffic),
        "work": report.work(),
        "levels": Value::from_iter(report.levels.iter().map(level)),
    })
}

fn traffic(sent: Traffic) -> Value {
    json!({
        "halos": sent.halos,
        "halo_bytes": sent.halo_bytes,
        "reductions": sent.reductions,
        "reduction_bytes": sent.reduction_bytes,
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
