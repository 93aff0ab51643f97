//! Signals, full disks, closed pipes and too little memory.

use std::fs::File;
use std::os::unix::fs::symlink;
use std::process::Command;

use crate::support::{Folder, RMTR, Run, SLOW_SOLVE, assert_close, number};

#[test]
fn a_signal_writes_the_point_that_the_report_describes() {
    for signal in ["INT", "TERM", "HUP", "USR2", "XCPU"] {
        let folder = Folder::new();
        let child = folder.spawn_until_saved(&format!("{SLOW_SOLVE} -o u.npy"));
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("/bin/sh").args(["-c", &kill]).status().unwrap().success());
        let report = Run::from(child.wait_with_output().unwrap()).exits(130).json();
        assert_eq!(report["status"], "interrupted");

        for saved in ["--start u.npy", "--checkpoint run.ckpt"] {
            let there = folder.run(&format!("{SLOW_SOLVE} {saved} --max-iterations 0")).json();
            assert_close(number(&there, "objective"), number(&report, "objective"), 1e-14);
        }
    }
}

#[test]
fn a_signal_that_is_ignored_at_the_start_stays_ignored() {
    let folder = Folder::new();
    let arguments = "--max-iterations 20 --checkpoint run.ckpt --checkpoint-every 0";
    let script = format!("trap '' HUP && exec \"$0\" {SLOW_SOLVE} {arguments}");
    let mut command = folder.start("/bin/sh");
    command.args(["-c", &script, RMTR]);
    let child = folder.until_saved(command);
    let kill = format!("kill -HUP {}", child.id());
    assert!(Command::new("/bin/sh").args(["-c", &kill]).status().unwrap().success());
    let report = Run::from(child.wait_with_output().unwrap()).exits(1).json();
    assert_eq!(report["status"], "iteration_limit");
}

#[test]
fn one_full_disk_does_not_lose_the_other_outputs() {
    let folder = Folder::new();
    symlink("/dev/full", folder.path("full.npy")).unwrap();
    let run = folder.run("solve q2 --size 7x7 -o full.npy -o u.npy --json").exits(2);
    assert_eq!(run.says("full.npy: the disk is full").json()["status"], "converged");
    assert_eq!(folder.array("u.npy").shape(), [9, 9]);
}

#[test]
fn a_file_size_limit_leaves_no_half_written_file() {
    let folder = Folder::new();
    let arguments = "solve q2 --size 63x63 -o big.npy -o small.png --checkpoint run.ckpt";
    let run = folder.write("big.npy", "precious").run_under_ulimit("-f 24", arguments);
    run.exits(2).says("big.npy: the file is larger than allowed").says("without a new checkpoint");
    assert_eq!(folder.bytes("big.npy"), b"precious");
    assert_eq!(folder.names(), ["big.npy", "small.png"]);
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_one_is_reported() {
    let folder = Folder::new();
    for arguments in ["solve q2 -o u.npy", "check q2", "list", "new heat", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::from(folder.command(arguments).stdout(writer).output().unwrap());
        assert_eq!(run.exits(0).stderr, "");

        let full = File::create("/dev/full").unwrap();
        let run = Run::from(folder.command(arguments).stdout(full).output().unwrap());
        run.refuses("standard output: the disk is full");
    }
    assert_eq!(folder.names(), ["u.npy"]);
}

#[test]
fn a_full_standard_error_keeps_the_exit_code() {
    let full = File::create("/dev/full").unwrap();
    Run::from(Folder::new().command("solve absent").stderr(full).output().unwrap()).exits(2);
}

#[test]
fn the_pages_of_a_stack_share_their_palette() {
    const PAGES: u32 = 2000;
    const ENTRIES: u32 = 3 << 16;
    let (pixels, palette, first) = (8, 16, 16 + 2 * ENTRIES);
    let mut tiff = [*b"II*\0", first.to_le_bytes()].concat();
    tiff.resize(first as usize, 0);
    // Tag, count and value: 2x2 indices of 16 bits, in one strip.
    let sizes = [[256, 1, 2], [257, 1, 2], [258, 1, 16], [262, 1, 3]];
    let tags = [&sizes[..], &[[273, 1, pixels], [279, 1, 8], [320, ENTRIES, palette]]].concat();
    for page in 1..=PAGES {
        tiff.extend((tags.len() as u16).to_le_bytes());
        let entries = tags.iter().flat_map(|&[tag, count, value]| [3 << 16 | tag, count, value]);
        tiff.extend(entries.flat_map(u32::to_le_bytes));
        tiff.extend(if page < PAGES { tiff.len() as u32 + 4 } else { 0 }.to_le_bytes());
    }
    let folder = Folder::new();
    let problem = "data.k.file = 'a.tif'\nfields.u = {}\nenergy.nodes = '(u - k)^2'";
    folder.write("a.tif", tiff).write("p.toml", problem);
    let run = folder.run_under_ulimit("-v 1000000", "solve p.toml --threads 1 -o u.npy");
    run.exits(0);
    assert_eq!(folder.array("u.npy").shape(), [2, 2, 2000]);
}

#[test]
fn a_grid_that_cannot_fit_is_refused_with_the_amount() {
    let folder = Folder::new();
    for problem in ["surf --size 8191x8191", "bratu --nodes 8193x8193"] {
        let run = folder.run_under_ulimit("-v 1000000", &format!("solve {problem} --threads 2"));
        run.refuses("GB of memory").says("ulimit -v");
    }
    folder.run("solve poisson --size 20000x20000x20000").refuses("memory");
}

#[test]
fn a_run_is_refused_below_some_address_space_limit_and_fits_above_it() {
    let folder = Folder::new();
    for problem in ["heat --nodes 64x64x64 --threads 2", "surf --size 400x400 --threads 6"] {
        let arguments = format!("solve {problem} --tol 1e-3 -o u.npy");
        let under = |limit| folder.run_under_ulimit(&format!("-v {limit}000"), &arguments).code;
        let mut codes = [50, 90, 130, 150, 170, 230, 290].map(under).to_vec();
        codes.dedup();
        assert_eq!(codes, [Some(2), Some(0)], "{problem}");
    }
}
