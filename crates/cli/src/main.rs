//! The `rmtr` command.

fn main() -> std::process::ExitCode {
    rmtr_cli::run(std::env::args_os()).into()
}
