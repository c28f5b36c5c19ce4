fn main() -> std::process::ExitCode {
    schemec::command_line()
}
