fn main() -> std::process::ExitCode {
    seatone::run_command_line()
}
