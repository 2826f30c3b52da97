//! Makes the program load the MPI and HDF5 libraries that it was built with, and rebuilds it when a case changes.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The folders in which MPI's compiler wrapper looks for libraries.
fn mpi_folders() -> Vec<PathBuf> {
    let shown = Command::new(env::var_os("MPICC").unwrap_or("mpicc".into())).arg("-show").output();
    let flags = shown.map(|shown| String::from_utf8_lossy(&shown.stdout).into_owned()).unwrap_or_default();
    flags.split_whitespace().filter_map(|flag| flag.strip_prefix("-L")).map(PathBuf::from).collect()
}

fn main() {
    // The files of `cases/` are compiled in.
    println!("cargo::rerun-if-changed=cases");
    println!("cargo::rerun-if-env-changed=MPICC");
    println!("cargo::rerun-if-env-changed=HDF5_DIR");

    let hdf5 =
        env::var_os("HDF5_DIR").into_iter().flat_map(|root| ["lib", "lib64"].map(|lib| Path::new(&root).join(lib)));
    // A folder that the system searches anyway is left out, or it would hide the libraries of those after it.
    let is_standard = |folder: &Path| {
        let folder = if folder.to_string_lossy().ends_with("-linux-gnu") { folder.parent() } else { Some(folder) };
        ["/lib", "/lib64", "/usr/lib", "/usr/lib64"].iter().any(|standard| folder == Some(Path::new(standard)))
    };
    for folder in hdf5.chain(mpi_folders()).filter(|folder| folder.is_dir() && !is_standard(folder)) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
}
