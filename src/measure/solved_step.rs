//! What is measured on the equation of a solved step: the pressure, the force on a body and the model's load.

use super::forces::force_on_body;
use super::model_stress::ModelLoad;
use super::pressure::Pressure;
use crate::mesh::Point;
use crate::operator::{Constraint, OperandBuffer};
use crate::space::Space;
use crate::stepping::Solved;

/// What to measure in a step, beside the velocity.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub pressure: bool,
    pub force: bool,
    pub model_load: bool,
}

/// From the last step that wanted them; they hold `Stepper::lag` before that step's new level.
pub struct Measured {
    pub pressure: Pressure,
    pub force: Point,
    /// What the model adds to Navier-Stokes, once that has been wanted.
    pub model_load: Option<ModelLoad>,
    buffer: OperandBuffer<f64>,
}

impl Measured {
    pub fn new(space: &Space) -> Self {
        let buffer = OperandBuffer::new(space);
        Self { pressure: Pressure::new(space), force: [0.0; 3], model_load: None, buffer }
    }

    pub fn take(&mut self, space: &Space, wanted: Wanted, solved @ &Solved { forced, new, .. }: &Solved) {
        if wanted.pressure || wanted.force {
            let operands =
                self.buffer.form(space, &forced.driven(space.stream, new.drive()), new, Constraint::Residual(new));
            self.pressure.recover(space, &operands);
            if wanted.force {
                self.force = force_on_body(space, &operands, &self.pressure);
            }
        }
        if wanted.model_load {
            self.model_load.get_or_insert_with(|| ModelLoad::new(space)).set(space, solved);
        }
    }
}
