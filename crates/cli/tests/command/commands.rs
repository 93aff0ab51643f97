//! Each command and option on good input.

use ndarray::Array2;
use serde_json::json;

use crate::support::{Folder, STRING, assert_close, distance, number};

#[test]
fn the_report_has_every_promised_field() {
    let run = Folder::new().run("solve surf --size 31x15 --threads 2 --json").exits(0);
    assert_eq!(run.stderr, "");
    let report = run.json();
    let expected = json!({"problem": "surf", "nodes": [33, 17], "unknowns": 465, "method": "auto",
        "status": "converged", "threads": 2, "ranks": 1, "resumed_after": null});
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(report.get(key), Some(value), "{key}");
    }
    for key in ["objective", "iterations", "seconds", "work"] {
        assert!(number(&report, key) > 0.0, "{key}");
    }
    assert!(number(&report, "criticality") <= 5e-9 && report["simd"].is_string());
    assert_eq!(report["peak_memory_bytes"].is_u64(), cfg!(target_os = "linux"));
    let finest = report["levels"].as_array().unwrap().last().unwrap();
    assert_eq!(finest["nodes"], report["nodes"]);
    for key in ["sweeps", "products", "values", "gradients", "hessians"] {
        assert!(finest[key].is_u64(), "{key}");
    }
}

#[test]
fn the_summary_gives_the_status_and_the_work() {
    let run = Folder::new().run("solve q2 --size 15x15").exits(0);
    assert!(run.stdout.starts_with("q2: converged") && run.stdout.contains("17x17"));
    assert_eq!(run.stderr, "", "progress is for terminals");
}

#[test]
fn every_output_holds_the_answer() {
    let folder = Folder::new();
    folder.solve(
        "q2 --size 7x15 --tol 1e-13 -o u.npy -o u.CSV -o u.tif -o u.vti -o u.png --plot u.svg",
    );
    let exact = Array2::from_shape_fn((9, 17), |(i, j)| {
        let (x, y) = (i as f64 / 8.0, j as f64 / 16.0);
        x * (1.0 - x) * y * (1.0 - y)
    });
    for name in ["u.npy", "u.CSV", "u.tif"] {
        assert!(distance(&folder.array(name), &exact.clone().into_dyn()) < 1e-8, "{name}");
    }
    assert_eq!(folder.array("u.png").shape(), [9, 17]);
    assert!(String::from_utf8_lossy(&folder.bytes("u.vti")).contains("0.125 0.0625"));
    assert!(folder.bytes("u.svg").ends_with(b"</svg>\n"));
    assert_eq!(folder.names().len(), 6);
}

#[test]
fn an_unmet_tolerance_exits_with_one_and_writes_the_best_point() {
    for (arguments, status) in [
        ("surf --size 63x63 --method af --max-iterations 1", "iteration_limit"),
        ("surf --size 63x63 --max-seconds 0", "time_limit"),
        ("surf --size 63x63 --tol 1e-30", "stalled"),
        ("bratu --nodes 65x65 --set strength=8", "unbounded"),
    ] {
        let folder = Folder::new();
        let run = folder.run(&format!("solve {arguments} -o u.npy --json")).exits(1);
        assert_eq!(run.json()["status"], status);
        assert_eq!(folder.array("u.npy").shape(), [65, 65]);
    }
}

#[test]
fn a_variant_selects_fm_and_reaches_the_same_minimum() {
    let folder = Folder::new();
    let minimum = number(&folder.solve("surf --size 31x31"), "objective");
    for (options, method) in [
        ("--form v", "fm"),
        ("--form free", "fm"),
        ("--sweeps 2", "fm"),
        ("--coarse-model linear", "fm"),
        ("--coarse-model quadratic", "fm"),
        ("--no-linesearch", "fm"),
        ("--method fm --start-interpolation linear", "fm"),
        ("--method mr", "mr"),
        ("--method af --no-linesearch", "af"),
    ] {
        let report = folder.solve(&format!("surf --size 31x31 {options}"));
        assert_eq!(report["method"], method);
        assert_close(number(&report, "objective"), minimum, 1e-10);
    }
}

#[test]
fn a_start_may_have_any_resolution() {
    let folder = Folder::new();
    folder.write("p.toml", STRING).solve("p.toml -o coarse.npy");
    // Cubic interpolation carries the parabola over exactly.
    let report = folder.solve("p.toml --nodes 30 --start coarse.npy --tol 1e-4 --method af");
    assert_eq!(report["iterations"], 0);
}

#[test]
fn data_gives_a_builtin_its_size() {
    let folder = Folder::new();
    let plane = Array2::from_shape_fn((9, 12), |(i, j)| i as f64 / 8.0 + j as f64 / 11.0);
    let report = folder.write_npy("rim.npy", &plane).solve("surf --data boundary=rim.npy");
    assert_eq!(report["nodes"], json!([9, 12]));
    assert_close(number(&report, "objective"), 3_f64.sqrt(), 1e-12);
}

#[test]
fn check_describes_without_solving() {
    let folder = Folder::new();
    let findings =
        folder.write("p.toml", STRING).run("check p.toml --nodes 65 --json").exits(0).json();
    assert_eq!((&findings["unknowns"], &findings["derivatives_agree"]), (&json!(63), &json!(true)));
    assert!(number(&findings, "memory_bytes") > 0.0);
    assert!(folder.run("check surf --size 10x10").exits(0).stdout.contains("12x12"));
}

#[test]
fn all_that_is_listed_solves_as_it_stands() {
    let folder = Folder::new();
    let list = folder.run("list").exits(0).stdout;
    let (builtins, examples) = list.split_once("\n\n").unwrap();
    let names = |part: &str| -> Vec<String> {
        part.lines().skip(1).map(|line| line.split_whitespace().next().unwrap().into()).collect()
    };
    assert_eq!((names(builtins).len(), names(examples).len()), (12, 13));
    for name in names(builtins) {
        assert_eq!(folder.solve(&name)["problem"], name);
    }
    for name in names(examples) {
        let text = folder.run(&format!("new {name}")).exits(0).stdout;
        let report = folder.write("example.toml", text).solve("example.toml");
        assert!(number(&report, "unknowns") > 1000.0, "{name}");
        folder.run("check example.toml").exits(0);
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Folder::new().run(&format!("completions {shell}")).exits(0).stdout;
        assert!(script.contains("coarse-model"), "{shell}");
    }
}

#[test]
fn a_trace_has_a_line_for_each_iteration_on_each_level() {
    let folder = Folder::new();
    let flags = "--levels 3 --taylor-step tcg --constant first_radius=0.125 --trace t.csv --json";
    let report = folder.run(&format!("solve surf --size 31x31 {flags}")).json();
    let text = String::from_utf8(folder.bytes("t.csv")).unwrap();
    let (header, lines) = text.split_once('\n').unwrap();
    assert_eq!(
        header,
        "level,iteration,step,radius,step_norm,ratio,accepted,objective,criticality"
    );
    let rows = Vec::from_iter(lines.lines().map(|line| Vec::from_iter(line.split(','))));
    assert_eq!(rows[0][..4], ["0", "1", "cg", "0.125"]);
    assert!(rows.iter().all(|row| row.len() == 9 && ["cg", "recursive"].contains(&row[2])));
    assert_eq!(report["iterations"], rows.iter().filter(|row| row[0] == "2").count());
    assert_eq!(report["method"], "fm");

    for bad in [
        "--constant gamma=1",
        "--constant successful=2",
        "--trace a.csv -o a.csv",
        "--trace no/t.csv",
    ] {
        assert_eq!(folder.run(&format!("solve surf --size 7x7 {bad}")).code, Some(2), "{bad}");
    }
}
