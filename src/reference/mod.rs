//! Published statistics of direct numerical simulations, in wall units over y/h: reading them, choosing among them,
//! and scoring a run against them.

mod columns;
mod comparison;
mod data_set;
mod file;
mod heat;
mod hill;
mod library;
mod published;
mod stacked_tables;
mod table;
#[cfg(test)]
mod tests;
mod wall_profiles;
mod warnings;

pub use columns::Quantity;
pub use comparison::Comparison;
pub use data_set::Reference;
pub use heat::Heat;
pub use hill::{Hill, HillRow, MEAN, SHEAR_STRESS};
pub use library::{Library, mean_profile};
