//! The momentum equation of the last step, set up again from the time levels. The pressure follows from its residual.

use super::context::{Solved, StepContext};
use super::forcing::Forcing;
use super::parameters::Parameters;
use super::scheme::{Scheme, SchemeKind};
use super::time_levels::TimeLevels;
use super::time_step::Timeline;
use crate::error::Result;
use crate::space::Space;

pub struct LastStep<'a> {
    pub kind: &'static SchemeKind,
    pub scheme: &'a mut dyn Scheme,
    pub model: Parameters,
    pub forcing: &'a mut Forcing,
    /// Two or more, which are left as they are.
    pub levels: &'a mut TimeLevels,
    pub scalars: Option<&'a mut TimeLevels>,
    pub timeline: &'a Timeline,
}

impl LastStep<'_> {
    /// Lets `observe` see the equation with its solution. That takes no solve, but for those of a filter.
    pub fn replay(self, space: &Space, observe: &mut dyn FnMut(&Solved)) -> Result<()> {
        let Self { kind, scheme, model, forcing, levels, scalars, timeline } = self;
        let (mut new, dt) = (levels.now().clone(), levels.steps()[0]);
        levels.pop();
        let mut scalar = scalars.filter(|_| model.is_buoyant()).map(|levels| (levels.now().clone(), levels));
        scalar.iter_mut().for_each(|(_, levels)| levels.pop());
        let (model, lag) = (&Parameters { dt, ..model }, kind.lag_after(levels));
        let time = forcing.landmarks.time_of_last_data(timeline) - lag * dt;
        forcing.terms.iter_mut().for_each(|force| force.update(space, time));
        let replayed = scheme.advance(
            model,
            &mut StepContext {
                space,
                now: levels.now(),
                new: &mut new,
                levels,
                model,
                lag,
                stokes: None,
                order: kind.order,
                forces: &forcing.terms,
                buoyant: scalar.as_ref().map(|(end, levels)| kind.buoyant(levels, dt, Some(end))),
                curved: None,
                observe,
                shortfall: None,
            },
        );
        levels.push(&mut new, dt);
        scalar.iter_mut().for_each(|(end, levels)| levels.push(end, dt));
        replayed
    }
}
