//! Installs and uses the crates as a newcomer would: outside the checkout, from what is shipped.

use crate::process::Run;
use crate::product::{Product, Report};
use crate::workspace::{Workspace, cargo_in};
use anyhow::{Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// New crates: a name, their only dependencies, and their source.
const NEWCOMERS: [(&str, &[&str], &str); 2] = [
    ("two-fields", &["rmtr"], include_str!("two_fields.rs")),
    ("v-cycle", &["rmtr-grid", "rmtr-stencil"], include_str!("v_cycle.rs")),
];

struct Smoke<'a> {
    workspace: &'a Workspace,
    scratch: &'a Path,
}

pub fn run(workspace: &Workspace) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let smoke = Smoke { workspace, scratch: scratch.path() };
    smoke.try_binary(&smoke.install_from_git()?)?;
    let packages = smoke.unpack_packages()?;
    smoke.try_binary(&smoke.install_from(&packages)?)?;
    for (name, dependencies, source) in NEWCOMERS {
        smoke.run_new_crate(&packages.join(name), name, dependencies, source)?;
    }
    Ok(())
}

impl Smoke<'_> {
    /// The builds share their dependencies with each other and with the tests. They solve tiny
    /// problems, so optimising would take longer than it saves.
    fn cargo(&self, directory: &Path, words: &str) -> Command {
        let mut command = cargo_in(directory, words);
        command.env("CARGO_TARGET_DIR", self.workspace.target.join("smoke"));
        command.env("CARGO_BUILD_BUILD_DIR", &self.workspace.target);
        command.env("CARGO_PROFILE_DEV_OPT_LEVEL", "0").env("CARGO_PROFILE_DEV_DEBUG", "false");
        command.env("CARGO_INCREMENTAL", "0");
        command
    }

    /// The repository is a snapshot of the working tree: uncommitted changes count, and a shallow
    /// checkout, which Cargo cannot clone, does no harm.
    fn install_from_git(&self) -> Result<Product> {
        let (repository, root) = (self.scratch.join("rmtr.git"), self.scratch.join("from-git"));
        Command::new("git").args(["init", "--quiet", "--bare"]).arg(&repository).run()?;
        for words in ["add .", "commit --quiet --no-verify --no-gpg-sign --message snapshot"] {
            Command::new("git")
                .current_dir(&self.workspace.root)
                // In a commit hook, this names the checkout's own index.
                .env_remove("GIT_INDEX_FILE")
                .arg(format!("--git-dir={}", repository.display()))
                .args(["--work-tree=.", "-c", "user.name=smoke", "-c", "user.email=smoke@invalid"])
                .args(words.split(' '))
                .run()?;
        }
        self.cargo(self.scratch, "install --quiet --debug --locked rmtr-cli")
            .arg(format!("--git=file://{}", repository.display()))
            .arg("--root")
            .arg(&root)
            .run()?;
        Ok(Product(root.join("bin/rmtr")))
    }

    /// Returns a directory under which Cargo takes the packaged crates for published ones.
    fn unpack_packages(&self) -> Result<PathBuf> {
        let packages = self.scratch.join("packages");
        fs::create_dir_all(packages.join(".cargo"))?;
        self.workspace.cargo("package --quiet --locked --no-verify --allow-dirty").run()?;
        let mut patches = String::from("[patch.crates-io]\n");
        for package in self.workspace.published() {
            let (name, version) = (&package.name, &package.version);
            let archive = self.workspace.target.join(format!("package/{name}-{version}.crate"));
            let directory = packages.join(name);
            fs::create_dir(&directory)?;
            // `-m`, as the archives' fixed dates would make an earlier build look fresh.
            let mut tar = Command::new("tar");
            tar.arg("-xzmf")
                .arg(archive)
                .arg("--strip-components=1")
                .current_dir(directory)
                .run()?;
            if name != "rmtr-cli" {
                patches += &format!("{name} = {{ path = \"{name}\" }}\n");
            }
        }
        fs::write(packages.join(".cargo/config.toml"), patches)?;
        Ok(packages)
    }

    fn install_from(&self, packages: &Path) -> Result<Product> {
        let (source, root) = (packages.join("rmtr-cli"), self.scratch.join("from-package"));
        // Enters the patches in the packaged lock file, and keeps its other versions.
        self.cargo(&source, "update --quiet --workspace").run()?;
        self.cargo(&source, "install --quiet --debug --locked --path . --root").arg(&root).run()?;
        Ok(Product(root.join("bin/rmtr")))
    }

    fn try_binary(&self, product: &Product) -> Result<()> {
        let directory = tempfile::tempdir_in(self.scratch)?;
        let path = |name: &str| directory.path().join(name);

        fs::write(path("string.toml"), include_str!("string.toml"))?;
        let string = Report::of(&mut product.solve(path("string.toml")))?;
        let exact = -(1.0 - 1.0 / 256.0) / 24.0;
        let agrees = string.objective.is_some_and(|value| (value - exact).abs() < 1e-10);
        ensure!(string.converged() && agrees, "the energy is {:?}, not {exact}", string.objective);

        // The first run makes a picture, and the second takes its size from it.
        let denoise = product.example("denoise", directory.path())?;
        for words in ["--nodes 40x30 -o photo.png", "--data image=photo.png -o clean.png"] {
            let mut solve = product.solve(&denoise);
            let report = Report::of(solve.args(words.split(' ')).current_dir(&directory))?;
            ensure!(report.converged(), "denoise {words}: {}", report.status);
            ensure!(report.nodes == [40, 30], "denoise {words}: {:?} nodes", report.nodes);
        }
        ensure!(fs::read(path("clean.png"))?.starts_with(b"\x89PNG"), "clean.png is no PNG");
        Ok(())
    }

    fn run_new_crate(&self, at: &Path, name: &str, uses: &[&str], source: &str) -> Result<()> {
        let mut manifest =
            format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n\n[dependencies]\n");
        for package in self.workspace.published().filter(|package| uses.contains(&&*package.name)) {
            manifest += &format!("{} = \"{}\"\n", package.name, package.version);
        }
        fs::create_dir_all(at.join("src"))?;
        fs::write(at.join("Cargo.toml"), manifest)?;
        fs::write(at.join("src/main.rs"), source)?;
        // The same versions as before are already compiled.
        fs::copy(self.workspace.root.join("Cargo.lock"), at.join("Cargo.lock"))?;
        self.cargo(at, "run --quiet").run()
    }
}
