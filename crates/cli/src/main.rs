//! The `rmtr` command.

fn main() -> std::process::ExitCode {
    rmtr_cli::commands::run()
}
