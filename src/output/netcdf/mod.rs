//! NetCDF files: fields on a grid, written as NetCDF-4 and read from any writer.

mod gridded;
mod layout;
mod read;
mod records;
pub mod scales;

pub use gridded::GriddedVariable;
pub use layout::{Layout, Variable};
pub use read::ArrayFile;
pub use records::RecordFile;
