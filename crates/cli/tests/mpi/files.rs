//! Input, output and checkpoints by slabs, and the formats that are gathered.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use ndarray::{Array2, Array3};

use crate::support::{Folder, Run, SLOW_SOLVE, assert_close, distance, number};

fn ripples(rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| (0.1 * i as f64).sin() * (0.2 * j as f64).cos())
}

#[test]
fn every_input_format_gives_the_same_answer() {
    let (folder, image) = (Folder::new(), ripples(90, 70));
    folder.write_npy("c.npy", &image).write_npy("f.npy", &image.t().to_owned());
    let mut fortran = folder.bytes("f.npy");
    let header = String::from_utf8_lossy(&fortran[10..128]).replace("False", "True ");
    fortran.splice(10..128, header.replace("70, 90", "90, 70").into_bytes());
    let line = |row: &[f64]| Vec::from_iter(row.iter().map(f64::to_string)).join(",") + "\n";
    let text = String::from_iter(image.as_slice().unwrap().chunks(70).map(line));
    folder.write("f.npy", fortran).write("text.csv", text);

    folder.solve("denoise --data image=c.npy -o alone.npy");
    for name in ["c.npy", "f.npy", "text.csv"] {
        let run = folder.run_on(3, &format!("solve denoise --data image={name} -o u.npy")).exits(0);
        assert_eq!(run.stderr.contains("Fortran order"), name == "f.npy");
        assert!(distance(&folder.array("u.npy"), &folder.array("alone.npy")) < 1e-6);
    }
}

#[test]
fn a_tiff_stack_gives_the_notes_answer_and_fingerprint_of_one_process() {
    let folder = Folder::new();
    // Only the first page leaves 0 to 1, which earns a note.
    let scan = Array3::from_shape_fn((26, 9, 14), |(i, j, k)| {
        ((3 * i + 5 * j + k) % 8) as f64 / 8.0 + f64::from(k == 0)
    });
    let copy = "data.a = {}\nfields.u.start = 'a'\nenergy.nodes = '(u - a)^2'";
    folder.write_npy("scan.npy", &scan).write("copy.toml", copy);
    folder.solve("copy.toml --data a=scan.npy -o scan.tif");
    for axes in ["picture", "array"] {
        let problem = format!("solve denoise --data image=scan.tif --axes {axes}");
        let alone = folder.run(&format!("{problem} -o alone.npy")).exits(0).says("outside 0 to 1");
        assert_eq!(folder.run_on(3, &format!("{problem} -o u.npy")).exits(0).stderr, alone.stderr);
        assert!(distance(&folder.array("u.npy"), &folder.array("alone.npy")) < 1e-5);

        let resume = format!("{problem} --checkpoint {axes}.ckpt --max-iterations 1 --json");
        folder.run(&resume).exits(1);
        assert_eq!(folder.run_on(3, &resume).json()["resumed_after"], 1);
    }
}

#[test]
fn every_output_has_the_bytes_that_one_process_writes() {
    let folder = Folder::new();
    let start = Array3::from_shape_fn((2, 61, 23), |(f, i, j)| (f + 3 * i + 7 * j) as f64 / 1e3);
    folder.write_npy("start.npy", &start);
    let formats = ["npy", "csv", "vti", "tif", "png"];
    let solve = |stem: &str| {
        let outputs = formats.map(|format| format!("-o {stem}.{format}")).join(" ");
        format!(
            "solve elasticity --nodes 61x23 --start start.npy --max-seconds 0 {outputs} \
             --checkpoint {stem}.ckpt --plot {stem}.svg"
        )
    };
    folder.run(&solve("alone")).exits(1);
    folder.run_on(4, &solve("shared")).exits(1);
    for format in formats.into_iter().chain(["ckpt", "svg"]) {
        let [alone, shared] = ["alone", "shared"].map(|s| folder.bytes(&format!("{s}.{format}")));
        assert!(alone == shared, "the .{format} files differ");
    }
    assert_eq!(folder.names().len(), 15, "a temporary file is left");
}

#[test]
fn a_start_of_another_resolution_is_read_by_slabs() {
    let folder = Folder::new();
    for rows in [20, 1000] {
        let solve = "solve surf --size 99x99 --start start.npy --max-seconds 0 -o";
        folder.write_npy("start.npy", &ripples(rows, 40));
        folder.run(&format!("{solve} alone.npy")).exits(1);
        folder.run_on(3, &format!("{solve} u.npy")).exits(1);
        assert_eq!(folder.bytes("u.npy"), folder.bytes("alone.npy"));
    }
}

#[test]
fn a_checkpoint_resumes_on_another_number_of_ranks() {
    let folder = Folder::new();
    let problem = "denoise --data image=image.npy --method af";
    folder.write_npy("image.npy", &ripples(90, 70)).solve(&format!("{problem} -o whole.npy"));
    let resume = format!("{problem} --checkpoint run.ckpt");
    for (ranks, earlier) in [(3, None), (1, Some(1)), (4, Some(2))] {
        let run = folder.run_on(ranks, &format!("solve {resume} --max-iterations 1 --json"));
        assert_eq!(run.exits(1).json()["resumed_after"].as_u64(), earlier);
    }
    assert_eq!(folder.solve_on(2, &format!("{resume} -o u.npy"))["resumed_after"], 3);
    assert!(distance(&folder.array("u.npy"), &folder.array("whole.npy")) < 1e-5);

    folder.write_npy("image.npy", &(ripples(90, 70) + 1.0));
    folder.run_on(2, &format!("solve {resume}")).refuses_once("another problem");
}

#[test]
fn the_checkpoint_of_version_1_resumes() {
    let folder = Folder::copy_of("fixtures/v1");
    let report = folder.solve_on(2, "every-key.toml --checkpoint every-key.ckpt");
    assert_eq!(report["resumed_after"], 1);
    assert_close(number(&report, "objective"), 51.498_808_983_5, 1e-9);
}

#[test]
fn a_signal_to_one_rank_stops_all_and_writes_the_point() {
    let folder = Folder::new();
    let arguments = format!("{SLOW_SOLVE} -o u.npy --checkpoint run.ckpt --checkpoint-every 0");
    let child = folder.until_saved(folder.command_with_odd_rank("echo $$ > rank.pid", &arguments));
    let kill = format!("kill -TERM {}", fs::read_to_string(folder.path("rank.pid")).unwrap());
    assert!(Command::new("/bin/sh").args(["-c", &kill]).status().unwrap().success());
    let report = Run::from(child.wait_with_output().unwrap()).exits(130).json();
    assert_eq!(report["status"], "interrupted");
    for saved in ["--start u.npy", "--checkpoint run.ckpt"] {
        let there = folder.run(&format!("{SLOW_SOLVE} {saved} --max-iterations 0")).json();
        assert_close(number(&there, "objective"), number(&report, "objective"), 1e-13);
    }
}

#[test]
fn a_device_is_written_by_one_rank_and_its_failure_spares_the_rest() {
    let folder = Folder::new();
    symlink("/dev/full", folder.path("full.npy")).unwrap();
    let run = folder.run_on(2, "solve q2 --size 31x31 -o full.npy -o u.npy -o u.csv --json");
    assert_eq!(run.exits(2).says("full.npy: the disk is full").json()["status"], "converged");
    assert_eq!(folder.array("u.npy"), folder.array("u.csv"));
}

#[test]
fn no_rank_holds_a_whole_grid() {
    let folder = Folder::new();
    let source = Array2::from_elem((2001, 2001), 1.0);
    let grid_bytes = 8.0 * source.len() as f64;
    folder.write_npy("source.npy", &source);
    let peak = |report: serde_json::Value| number(&report, "peak_memory_bytes");
    let solve = "poisson --data source=source.npy --threads 1 -o u.npy --checkpoint run.ckpt";
    let idle = peak(folder.solve_on(4, "poisson --size 31x31"));
    let [fresh, resumed] = [(); 2].map(|()| peak(folder.solve_on(4, solve)) - idle);
    fs::remove_file(folder.path("run.ckpt")).unwrap();
    let [alone_fresh, alone_resumed] = [(); 2].map(|()| peak(folder.solve(solve)));
    // One whole array on any rank would exceed this allowance.
    for (rank, alone) in [(fresh, alone_fresh), (resumed, alone_resumed)] {
        assert!(rank < alone / 4.0 + 0.4 * grid_bytes, "{rank:e} bytes against {alone:e}");
    }
}
