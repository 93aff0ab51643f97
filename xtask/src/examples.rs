//! Follows a page of the documentation from top to bottom, in an empty directory.

use crate::process::Run;
use crate::workspace::{Artifacts, Workspace};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const PAGES: [&str; 4] = ["README.md", "docs/rust.md", "docs/tutorial.md", "docs/scans.md"];

/// Commands that fetch, build, install or test the checkout. Other steps of CI cover them.
const SKIPPED: [&str; 7] = [
    "git clone",
    "cd rmtr",
    "cargo build",
    "cargo install",
    "cargo test",
    "cargo xtask",
    ".ci/run",
];

/// Other ways to say `rmtr`.
const ALIASES: [&str; 3] =
    ["cargo run --release --", "./target/release/rmtr", "target/release/rmtr"];

#[derive(Debug, PartialEq)]
struct Block<'a> {
    language: &'a str,
    line: usize,
    text: String,
}

pub fn run(workspace: &Workspace, chosen: &[PathBuf]) -> Result<()> {
    let default = PAGES.map(|page| workspace.root.join(page));
    // These are fresh after the tests, which `cargo build` with its other features would not be.
    let built = workspace.build("test --quiet --workspace --no-run")?;
    for page in if chosen.is_empty() { &default } else { chosen } {
        follow(page, &built).with_context(|| format!("in {}", page.display()))?;
    }
    Ok(())
}

fn follow(page: &Path, built: &Artifacts) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (directory, mut ran) = (scratch.path(), 0);
    for block in blocks(&fs::read_to_string(page)?)? {
        let outcome = match (block.language, file_name(&block.text)) {
            ("toml", Some(name)) => {
                fs::write(directory.join(name), &block.text)?;
                continue;
            }
            ("sh", _) if script(&block.text).trim().is_empty() => continue,
            ("sh", _) => run_shell(&script(&block.text), directory, built),
            ("rust", _) => run_rust(&block.text, directory, built),
            _ => continue,
        };
        outcome.with_context(|| format!("in the block at line {}", block.line))?;
        ran += 1;
    }
    ensure!(ran > 0, "there is no `sh` or `rust` block to run");
    eprintln!("{}: {ran} blocks ran", page.display());
    Ok(())
}

fn run_shell(script: &str, directory: &Path, built: &Artifacts) -> Result<()> {
    let mut binaries = built.file("bin", "rmtr")?;
    binaries.pop();
    let inherited = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths([binaries].into_iter().chain(env::split_paths(&inherited)))?;
    let mut shell = Command::new("bash");
    shell.args(["-euo", "pipefail", "-c", script]).env("PATH", path).current_dir(directory).run()
}

/// Runs the code as a doctest of a crate that depends on the libraries alone.
fn run_rust(code: &str, directory: &Path, built: &Artifacts) -> Result<()> {
    let link = |name| Ok(format!("--extern={name}={}", built.file("lib", name)?.display()));
    let libraries = ["rmtr", "rmtr_grid", "rmtr_stencil"].map(link);
    let dependencies = built.file("bin", "rmtr")?.with_file_name("deps");
    fs::write(directory.join("example.md"), format!("```rust\n{code}```\n"))?;
    Command::new("rustdoc")
        .args(["--test", "example.md", "--edition=2024"])
        .args(libraries.into_iter().collect::<Result<Vec<_>>>()?)
        .arg(format!("-Ldependency={}", dependencies.display()))
        .current_dir(directory)
        .run()
}

fn blocks(page: &str) -> Result<Vec<Block<'_>>> {
    let (mut blocks, mut open) = (Vec::new(), None::<Block>);
    for (line, text) in (1..).zip(page.lines()) {
        match (text.trim().strip_prefix("```"), &mut open) {
            (Some(language), None) => open = Some(Block { language, line, text: String::new() }),
            (Some(""), Some(_)) => blocks.extend(open.take()),
            (_, Some(block)) => block.text.extend([text, "\n"]),
            (None, None) => {}
        }
    }
    ensure!(open.is_none(), "the last block is never closed");
    Ok(blocks)
}

/// The name in a first line such as `# film.toml`.
fn file_name(toml: &str) -> Option<&str> {
    let name = toml.lines().next()?.strip_prefix('#')?.trim();
    (name.ends_with(".toml") && !name.contains([' ', '/'])).then_some(name)
}

/// The block without its skipped commands. One of those in a chain leaves the others to run.
fn script(block: &str) -> String {
    let kept =
        |command: &&str| !SKIPPED.iter().any(|start| command.trim_start().starts_with(start));
    let joined = block.replace("\\\n", " ");
    // Each on its own line, since `set -e` overlooks a failure on the left of `&&`.
    let commands = joined.lines().flat_map(|line| line.split(" && ")).filter(kept);
    let script = Vec::from_iter(commands).join("\n");
    ALIASES.iter().fold(script, |script, alias| script.replace(alias, "rmtr"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_keep_their_language_and_line() {
        let found = blocks("text\n```toml\n# a.toml\n```\n").unwrap();
        assert_eq!(found, [Block { language: "toml", line: 2, text: "# a.toml\n".into() }]);
        assert_eq!(file_name(&found[0].text), Some("a.toml"));
        assert_eq!(file_name("# Save as a.toml\n"), None);
        assert!(blocks("```sh\nrmtr list\n").is_err());
    }

    #[test]
    fn only_the_listed_commands_are_skipped() {
        let block = "cargo test --workspace\ncargo build && cargo run --release -- list\nfalse\n";
        assert_eq!(script(block), "rmtr list\nfalse");
    }
}
