//! A mistake in a problem file is underlined where it is written.

use crate::support::{Folder, Run, STRING};

fn solve_edited(old: &str, new: &str) -> Run {
    assert!(STRING.contains(old));
    Folder::new().write("p.toml", STRING.replacen(old, new, 1)).run("solve p.toml").exits(2)
}

/// The characters above the carets.
fn underlined(message: &str) -> String {
    let lines = Vec::from_iter(message.lines());
    let is_carets = |line: &&str| line.contains('^') && line.chars().all(|c| " |^".contains(c));
    let at = lines.iter().position(is_carets).unwrap_or_else(|| panic!("no carets in:\n{message}"));
    let columns = lines[at - 1].chars().zip(lines[at].chars());
    columns.filter(|&(_, mark)| mark == '^').map(|(character, _)| character).collect()
}

#[test]
fn a_message_looks_like_a_compilers() {
    let expected = r#"error: unknown name `laod`
 --> p.toml:9:11
  |
9 | nodes = "-laod*u"
  |           ^^^^
  |
  = help: did you mean `load`?
"#;
    assert_eq!(solve_edited("-load*u", "-laod*u").stderr, expected);
}

#[test]
fn the_culprit_is_underlined_and_the_cure_given() {
    let operator = |entry: &str| format!("[operators]\nk = {entry}\n[energy]");
    let data = |entries: &str| format!("[data]\n{entries}\n[energy]");
    for (old, new, culprit, cure) in [
        ("[energy]", "[enrgy]", "enrgy", "did you mean `energy`?"),
        ("boundary", "boundry", "boundry", "did you mean `boundary`?"),
        ("= 0", "= { left = 0 }", "left", "`x_min`"),
        ("= 0", "= { y_min = 1 }", "1", "no face y_min"),
        ("= 0", "= true", "true", "a number, or a formula"),
        ("= 0", "= \"u\"", "u", "only the energy"),
        ("= 0", "= 0\nlower = 2\nupper = 1", "2", "bounds cross"),
        ("[fields.u]", "[fields]", "0", "[fields.u]"),
        ("[grid]", "version = 2\nnovelty = 1\n[grid]", "2", "upgrade rmtr"),
        ("[9]", "9", "9", "[65, 33]"),
        ("[9]", "[9.5]", "9.5", "whole number"),
        ("[9]", "[9, 9, 9, 9]", "[9, 9, 9, 9]", "1, 2 or 3 axes"),
        ("[9]", "[9]\ndomain = [[1, 0]]", "[[1, 0]]", "low to high"),
        ("[9]", "[9]\ndomain = [[0, 1, 2]]", "[0, 1, 2]", "two ends"),
        ("[9]", "[9]\ndomain = [[0, \"2*x\"]]", "x", "one number"),
        ("[9]", "[9]\ndomain = [[0, 1]]\nspacing = 1", "spacing", "keep one"),
        ("[9]", "[9]\nperiodic = [\"y\"]", "\"y\"", "no axis y"),
        ("= 8", "= nan", "nan", "a number"),
        ("= 8", "= 1e999", "1e999", "1e308"),
        ("= 8", "= 8\npi = 3", "pi", "another name"),
        ("= 8", "= 8\nload = 9", "load", "each key once"),
        ("-load*u", "-load*u_x", "u_x", "`cells` term"),
        ("-load*u", "sqr(u)", "sqr", "`sqrt`"),
        ("u_x^2/2", "sqrt(u_x^2)", "\"sqrt(u_x^2)\"", "smoothing constant"),
        ("-load*u", "log(u)", "\"log(u)\"", "at node ["),
        ("[energy]", &data("f = \"g\"\ng = 1"), "g", "before it"),
        ("[energy]", &data("f = \"f.npy\""), "\"f.npy\"", "f = { file = \"f.npy\" }"),
        ("[energy]", &data("f = { file = \"f.npy\" }"), "\"f.npy\"", "no such file"),
        ("[energy]", &data("f = { channel = \"gren\" }"), "\"gren\"", "`green`"),
        ("[energy]", &data("f = {}"), "{}", "--data f=FILE"),
        ("[energy]", &operator("{ weights = [1, 1] }"), "[1, 1]", "odd"),
        ("[energy]", &operator("{ weights = [[1]] }"), "[[1]]", "the grid is 1D"),
        ("[energy]", &operator("{ weights = [[1], [1, 2]] }"), "[1, 2]", "one length"),
    ] {
        let run = solve_edited(old, new).says(cure).says("--> p.toml:");
        assert_eq!(underlined(&run.stderr), culprit, "\n{}", run.stderr);
    }
}

#[test]
fn the_underline_follows_escapes_and_line_breaks() {
    for (written, culprit, position) in [
        ("'u + oops'", "oops", "9:14"),
        (r#""\t\u0075 +\n\x75 + oops""#, "oops", "9:29"),
        (r#""u + o\U0000006fps + 1""#, r"o\U0000006fps", "9:14"),
        ("\"\"\"\nu +\n  oops\"\"\"", "oops", "11:3"),
        ("\"\"\"u + \\  \n\n   oops \\\n\"\"\"", "oops", "11:4"),
        ("'''\nu\n+ oops'''", "oops", "11:3"),
        ("\"u + größe\"", "größe", "9:14"),
    ] {
        let run = solve_edited("\"-load*u\"", written).says(&format!("p.toml:{position}\n"));
        assert_eq!(underlined(&run.stderr), culprit);
    }
}

#[test]
fn the_encoding_does_not_move_the_underline() {
    let text = format!("\u{feff}# Größe\n{STRING}").replace("-load", "-oops").replace('\n', "\r\n");
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [text.as_bytes(), &utf16] {
        let run = Folder::new().write("p.toml", bytes).run("check p.toml").refuses("p.toml:10:11");
        assert_eq!(underlined(&run.stderr), "oops");
    }
}

#[test]
fn slips_in_the_toml_itself_get_a_cure() {
    solve_edited("\"-load*u\"", "-load*u").says("in quotes");
    solve_edited("\"-load*u\"", "“-load*u”").says("straight quotes");
    solve_edited("= 8", "= 0,5").says("decimal point");
    solve_edited("= 8", "=\u{a0}8").says("no-break");
    solve_edited("= 8", "= .5").says("decimal point");
    solve_edited("[fields.u]\nboundary = 0", "").says("no unknown field");
    solve_edited("nodes = [9]", "").says("the grid has no size");
}

#[test]
fn input_past_a_limit_gets_a_short_message() {
    let entries = |count: usize| String::from_iter((0..count).map(|i| format!("a{i} = 1\n")));
    let wide = format!("[operators]\nk.weights = [{}1]\n[energy]", "1, ".repeat(102));
    for (old, new, cause) in [
        ("-load*u", format!("{}u{}", "(".repeat(5000), ")".repeat(5000)), "256"),
        ("-load*u", "u+".repeat(600_000) + "u", "limit is 1048576"),
        ("[9]", "[".repeat(5000), "TOML"),
        ("load = 8", entries(1025), "limit of 1024"),
        ("[energy]", wide, "limit of 101"),
        ("[grid]", "#".repeat(5 << 20), "limit of 4.00 MiB"),
    ] {
        let message = solve_edited(old, &new).says(cause).stderr;
        assert!(message.len() < 2000, "{cause}: {} bytes", message.len());
    }
}
