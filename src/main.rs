//! The `nschannel` program.

fn main() -> std::process::ExitCode {
    if std::env::var_os("HDF5_USE_FILE_LOCKING").is_none() {
        // Many cluster file systems refuse HDF5's locks, and files that are replaced by renaming need none.
        // SAFETY: no other thread exists yet, so nothing can be reading the environment.
        unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    }
    // The panic has been reported; this only gives it the status of any other failure.
    std::panic::catch_unwind(nschannel::main).unwrap_or(std::process::ExitCode::FAILURE)
}
