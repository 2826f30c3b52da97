//! The folders that a compiler wrapper or pkg-config has the linker search.

use std::path::{Path, PathBuf};
use std::process::Command;

/// Those of the `-L` flags that a command prints, with a shell's quoting. None if it cannot be run.
pub fn printed_by(command: &mut Command) -> Vec<PathBuf> {
    let printed = command.output().map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
    let mut flags = shell_words::split(&printed.unwrap_or_default()).unwrap_or_default().into_iter();
    let mut folders = Vec::new();
    while let Some(flag) = flags.next() {
        folders.extend(match flag.strip_prefix("-L") {
            Some("") => flags.next().map(PathBuf::from),
            joined => joined.map(PathBuf::from),
        });
    }
    folders
}

/// Whether the system searches a folder anyway.
pub fn is_standard(folder: &Path) -> bool {
    let folder = if folder.to_string_lossy().ends_with("-linux-gnu") { folder.parent() } else { Some(folder) };
    ["/lib", "/lib64", "/usr/lib", "/usr/lib64"].iter().any(|standard| folder == Some(Path::new(standard)))
}
