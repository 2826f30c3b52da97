//! Takes a flow from one time level to the next, whatever the scheme.

use super::filter::Projection;
use super::step::Step;
use super::{Model, Scheme};
use crate::error::Result;
use crate::mesh::Point;
use crate::solver::{Levels, Options, Precision, RESTART, Stokes};
use crate::space::{BoundaryValues, Constraint, Equation, Field, Force, Form, Function, Operands, Pressure, Space};

/// How the drive along the stream is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    None,
    /// Solved for, so that the new level has this bulk velocity.
    Exact(f64),
    /// `expected + (bulk − bulk velocity)/Δt`, from the last level (John and Roland). In wall units, one is expected.
    Lagged {
        bulk: f64,
        expected: f64,
    },
}

pub struct Forcing {
    pub body: Option<Function>,
    /// Whether the body force is the same at all times.
    pub steady: bool,
    pub control: Control,
    pub boundary: BoundaryValues,
}

/// What to measure in a step, beside the velocity.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub pressure: bool,
    pub body_force: bool,
}

/// From the last step that wanted them; they hold `Model::lag` before that step's new level.
pub struct Measured {
    pub pressure: Pressure,
    pub body_force: Point,
    operands: Operands<f64>,
}

impl Measured {
    pub(super) fn take(&mut self, space: &Space, wanted: Wanted, equation: &Equation, solution: &Field) {
        if wanted.pressure || wanted.body_force {
            let formed = self.operands.form(space, equation, solution, Constraint::Residual(solution));
            self.pressure.recover(space, &formed);
            if wanted.body_force {
                self.body_force = space.body_force(&formed, &self.pressure);
            }
        }
    }
}

pub struct Stepper {
    pub model: Model,
    pub levels: Levels,
    pub measured: Measured,
    scheme: Box<dyn Scheme>,
    stokes: Stokes,
    forcing: Forcing,
    force: Option<Force>,
    /// Under lagged control: its product with a level is the level's bulk velocity.
    bulk_load: Option<Field>,
    new: Field,
}

impl Forcing {
    /// The first level: the divergence-free field nearest to `velocity` that has the boundary values.
    pub fn project(&mut self, space: &Space, options: Options, velocity: &Field) -> Result<Field> {
        let mut level = space.zeros(Form::Reduced);
        self.boundary.impose(space, 0.0, &mut level)?;
        let options = Options { tolerance: options.tolerance.min(1e-12), precision: Precision::Double, ..options };
        Projection::new(space, options)?.field(space, velocity, &mut level)?;
        space.clear_multipliers(&mut level);
        Ok(level)
    }
}

impl Stepper {
    /// `levels` are the known ones, the newest first.
    pub fn new(space: &Space, model: Model, options: Options, forcing: Forcing, levels: Vec<Field>) -> Result<Self> {
        let mut stokes = Stokes::new(space, options, model.operator(), RESTART)?;
        if let Control::Exact(bulk) = forcing.control {
            stokes.control_flow(space, bulk)?;
        }
        let force = forcing.body.as_ref().map(|body| {
            let mut force = Force::new(space);
            force.set(space, body, 0.0);
            force
        });
        Ok(Self {
            scheme: model.scheme(space, options)?,
            model,
            levels: Levels::new(space, levels),
            measured: Measured { pressure: Pressure::new(space), body_force: [0.0; 3], operands: Operands::new(space) },
            stokes,
            bulk_load: matches!(forcing.control, Control::Lagged { .. }).then(|| space.bulk_load()),
            forcing,
            force,
            new: space.zeros(Form::Reduced),
        })
    }

    /// Takes step `number`, counted from one. Returns the iterations of the momentum solves. If it fails, the levels
    /// are as they were.
    pub fn advance(&mut self, space: &Space, number: u64, wanted: Wanted) -> Result<usize> {
        let time = number as f64 * self.model.dt;
        self.levels.guess(space, self.stokes.weights(), &mut self.new);
        self.forcing.boundary.impose(space, time, &mut self.new)?;
        if let (Control::Lagged { bulk, expected }, Some(load)) = (self.forcing.control, &self.bulk_load) {
            let last = space.comm.sum(load.product(None, self.levels.now()));
            self.new.set_drive(expected + (bulk - last) / self.model.dt);
        }
        if let (Some(force), Some(body), false) = (&mut self.force, &self.forcing.body, self.forcing.steady) {
            force.set(space, body, time - self.model.lag());
        }
        self.stokes.iterations = 0;
        let mut step = Step {
            space,
            now: self.levels.now(),
            before: self.levels.before(),
            first: number == 1,
            new: &mut self.new,
            stokes: &mut self.stokes,
            force: self.force.as_ref(),
            wanted,
            measured: &mut self.measured,
            excess: None,
        };
        self.scheme.advance(&self.model, &mut step)?;
        self.levels.push(&mut self.new);
        Ok(self.stokes.iterations)
    }

    /// The newest level, and the field that it forms the model's energy with, if the scheme has one.
    pub fn energy_pair(&mut self, space: &Space) -> Result<(&Field, Option<&Field>)> {
        Ok((self.levels.now(), self.scheme.energy_partner(space, self.levels.now())?))
    }
}
