//! Makes the program load the MPI and HDF5 libraries that it was built with, and rebuilds it when a case changes.

mod library_folders;

use std::env;
use std::path::Path;
use std::process::Command;

use library_folders::{is_standard, printed_by};

fn tool(variable: &str, default: &str) -> Command {
    Command::new(env::var_os(variable).unwrap_or(default.into()))
}

fn main() {
    // The files of `cases/` are compiled in. The Python package has this script too, and none of those.
    if Path::new("cases").is_dir() {
        println!("cargo::rerun-if-changed=cases");
    }
    for variable in ["MPICC", "HDF5_DIR", "PKG_CONFIG", "PKG_CONFIG_PATH"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }

    let hdf5 = match env::var_os("HDF5_DIR") {
        Some(root) => ["lib", "lib64"].map(|lib| Path::new(&root).join(lib)).to_vec(),
        None => printed_by(tool("PKG_CONFIG", "pkg-config").args(["--libs-only-L", "hdf5"])),
    };
    let mpi = printed_by(tool("MPICC", "mpicc").arg("-show"));
    // A standard folder would hide the libraries of those after it.
    for folder in hdf5.iter().chain(&mpi).filter(|folder| folder.is_dir() && !is_standard(folder)) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
}
