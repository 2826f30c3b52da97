//! The interface of a force on the fluid, which every scheme adds to its momentum equation.

use super::equation::{Equation, Sum};
use crate::space::Space;

pub trait ForceTerm {
    /// Before a step whose equation holds at this time.
    fn update(&mut self, _space: &Space, _time: f64) {}

    /// Adds itself to the weak form. `velocity` is that at the time of the equation, and holds the unknown.
    fn add_to<'a>(&'a self, equation: &mut Equation<'a>, velocity: Sum<'a>);
}
