//! The `bartsel` command. All of it is in `cli`, which the Python package includes too.

mod cli;

fn main() -> std::process::ExitCode {
    cli::run(std::env::args_os()).into()
}
