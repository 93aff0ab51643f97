//! What `--json` prints. JSON has no infinity or NaN: such a number becomes `null`.

use rmtr::{Check, LevelWork, Mismatch, Report};
use rmtr_scans::Measurement;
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
        "notes": report.notes,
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
        "kind": work.kind.to_string(),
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

pub fn measurement(scan: &str, found: &Measurement, peak_memory_bytes: Option<u64>) -> Value {
    let rows = |tensor: &ndarray::Array2<f64>| {
        Vec::from_iter(tensor.rows().into_iter().map(|row| row.to_vec()))
    };
    let named = |entries: &[(String, f64)]| Value::from_iter(entries.iter().cloned());
    let moduli = found.moduli.as_ref();
    json!({
        "scan": scan,
        "property": found.property,
        "axis": found.axes,
        "value": found.value,
        "tensor": found.tensor.as_ref().map(rows),
        "volume_fraction": found.volume_fraction,
        "connected_fraction": found.connected_fraction,
        "percolates": found.percolates,
        "relative_diffusivity": found.relative_diffusivity,
        "formation_factor": found.formation_factor,
        "millidarcy": found.millidarcy,
        "force_per_displacement": found.force_per_displacement,
        "young_moduli": moduli.map(|moduli| named(&moduli.young)),
        "shear_moduli": moduli.map(|moduli| named(&moduli.shear)),
        "poisson_ratios": moduli.map(|moduli| named(&moduli.poisson)),
        "status": found.status.to_string(),
        "reason": found.reason,
        "error_estimate": found.error_estimate,
        "iterations": found.iterations,
        "seconds": found.seconds,
        "peak_memory_bytes": peak_memory_bytes,
        "shape": found.shape,
        "axis_letters": found.axis_letters,
        "voxel_size": found.voxel_size,
        "voxel_size_source": found.voxel_size_source.to_string(),
        "unit": found.unit.map(|unit| unit.to_string()),
        "boundary": found.boundary.to_string(),
    })
}

/// A scan among several that could not be measured.
pub fn refusal(scan: &str, reason: &str) -> Value {
    json!({ "scan": scan, "value": null, "status": "refused", "reason": reason })
}
