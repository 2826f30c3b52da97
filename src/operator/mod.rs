//! The weak form, without a matrix: one file for each term, their sum on a pack of cells, and its assembly.
//!
//! A scheme writes an `Equation`. `Operands` rounds its sums of fields, and `residual` runs the terms on them.

mod assembly;
mod body_force;
mod buoyancy;
mod convection;
mod coriolis;
mod curl;
mod eddy_viscosity;
mod equation;
mod force_term;
mod grad_div;
mod mass;
mod operands;
mod outflow;
mod pressure;
mod residual;
mod scalar;
mod scratch;
mod viscous;

pub use assembly::Assembly;
pub use body_force::{BodyForce, NodalForce};
pub use convection::subtract_heads;
pub use eddy_viscosity::{EddyLaw, eddy_viscosities};
pub use equation::{Coefficients, Convection, EddyStress, Equation, NEW, Sum, unfactored};
pub use force_term::ForceTerm;
pub use operands::{EddyTerm, Operand, OperandBuffer, Operands};
pub use outflow::OnBoundary;
pub use pressure::{Constraint, pressures};
pub use residual::Residual;
pub use scalar::{
    Advection, Gain, ScalarBoundary, ScalarData, ScalarEquation, ScalarScratch, ScalarSource, SourceField, SourceTerm,
};
pub use scratch::Scratch;
