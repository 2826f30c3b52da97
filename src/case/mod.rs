//! The case file: its schema, expressions and validation.

mod boundaries;
pub mod builtin;
mod classify;
mod compatibility;
mod definition;
mod dimensionless;
mod direction;
mod document;
mod expression;
mod forcing;
mod formula;
mod geometry;
mod heated_layer;
mod initial;
mod lengths;
mod mesh_source;
mod method;
mod model;
mod outputs;
mod planes;
mod ranks_and_threads;
mod read;
mod scalar;
mod signals;
mod size;
mod solver;
mod spin_up;
mod table;
#[cfg(test)]
mod tests;
mod time;

pub use boundaries::{Boundary, Condition};
pub use compatibility::{
    Difference, has_stored_scalar, stored_case, stored_element, stored_file, stored_flow, stored_number, stored_source,
};
pub use definition::Case;
pub use formula::Formula;
pub use initial::Start;
pub use outputs::{SaveInterval, Spacing};
pub use planes::PlaneSet;
pub use ranks_and_threads::Layout;
