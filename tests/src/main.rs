//! The `holofn` command under another name, for the tests in this package.

fn main() -> std::process::ExitCode {
    holofn_cli::main()
}
