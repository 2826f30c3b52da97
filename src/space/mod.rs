//! The finite element space: its unknowns, fields and boundary values, and the packs of cells on which kernels read them.

mod batch;
mod boundary_values;
mod cell_reader;
mod coefficients;
mod cubic_product;
mod facet;
mod field;
mod function_space;
mod interpolation;
mod kernels;
mod metrics;
mod node_sums;
mod nodes;
mod pack;
mod pressure_unknowns;
mod product;
mod regions;
mod sparse_sums;

pub use batch::{BATCH, CellValues, Row};
pub use boundary_values::{BoundaryValues, Fixed, Prescribed, fixed_nodes};
pub use cell_reader::CellReader;
pub use coefficients::{Contribution, Gradient, Local, Polynomial, curl};
pub use facet::{Facet, Flux, FluxRule};
pub use field::{AnyField, Field, Form, NUMBERS_PER_TASK, inner_product};
pub use function_space::{GRAIN, Side, Space};
pub use interpolation::Function;
pub use kernels::MAX_POINTS;
pub use metrics::of_each;
pub use node_sums::NodeSums;
pub use nodes::{Node, Nodes, OnScalar, Patch, node_key};
pub use pack::{Pack, Reducer};
pub use product::ProductScratch;
pub use regions::{ByRegion, Region};
