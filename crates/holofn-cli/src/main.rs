//! The `holofn` command.

fn main() -> std::process::ExitCode {
    holofn_cli::main()
}
