//! `initial.spin_up`: a first stretch of the run on a coarser mesh, whose last level is the start at t = 0.

use super::document::Value;
use super::section::{Allowed, NOT_NEGATIVE, Section};
use super::source::Source;
use super::{Case, time};
use crate::error::Result;
use crate::mesh::{Axis, Grid};
use crate::model::Schedule;

const COARSENING: Allowed = Allowed(|x| (1.0..=100.0).contains(&x), "from 1 to 100");
const USUAL_COARSENING: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct SpinUp {
    time: f64,
    /// Along each axis, the run's cells over the spin-up's.
    coarsening: [f64; 3],
}

impl SpinUp {
    /// None if the section has none, or one that takes no time.
    pub fn read(initial: &Section, source: &Source) -> Result<Option<Self>> {
        const KEY: &str = "coarsening";
        let section = initial.table("spin_up", &["time", KEY])?;
        if !section.exists() {
            return Ok(None);
        }
        let time = section.require("time", section.number("time", NOT_NEGATIVE)?, "4")?;
        if time == 0.0 {
            return Ok(None);
        }
        if source.grid().is_none() && source.swept_along().is_none() {
            let remedy = "run a coarser case, or leave it out";
            return Err(initial.error("spin_up", format!("needs a box or an extrusion to coarsen; {remedy}")));
        }

        let mut coarsening = [1.0; 3];
        match section.get(KEY).map(|item| &item.value) {
            Some(Value::List(items)) if items.len() == source.dim() && source.grid().is_some() => {
                for (factor, item) in coarsening.iter_mut().zip(items) {
                    *factor = section.number_of(KEY, item, COARSENING)?;
                }
                section.record(KEY, coarsening[..items.len()].to_vec());
            }
            Some(Value::List(_)) => {
                return Err(section.error(KEY, "must be one number, or for a box, one for each axis"));
            }
            _ => coarsening.fill(section.number_or(KEY, COARSENING, USUAL_COARSENING)?),
        }
        Ok(Some(Self { time, coarsening }))
    }

    /// An even number of boxes stays even, as a split or its symmetry may need. An extrusion keeps its section.
    pub fn mesh(&self, source: &Source) -> Source {
        let fewer = |cells: usize, axis: usize, step: usize| {
            ((cells / step) as f64 / self.coarsening[axis]).round().max(1.0) as usize * step
        };
        match source {
            Source::Box(grid) => {
                let coarse = |(a, axis): (usize, &Axis)| {
                    let is_free = axis.cells() % 2 == 1 || (axis.periodic && grid.period(a) == 1);
                    Axis::new(axis.resampled(fewer(axis.cells(), a, if is_free { 1 } else { 2 })), axis.periodic)
                };
                Source::Box(Grid { axes: grid.axes.iter().enumerate().map(coarse).collect(), split: grid.split })
            }
            Source::File(mesh) => {
                let sweep = mesh.sweep.as_ref().expect("only an extrusion is accepted");
                let layers = fewer(sweep.layers, sweep.axis, 1);
                Source::File(sweep.section.extruded(sweep.axis, sweep.range, layers, sweep.is_staggered).into())
            }
        }
    }

    /// Makes a case on the coarse mesh the spin-up of the `whole`. It chooses its own steps, and writes only checkpoints
    /// and a history.
    pub fn adapt(&self, root: &Section, coarse: Case, whole: &Case) -> Result<Case> {
        let step = whole.schedule.step * self.coarsening.into_iter().fold(1.0, f64::max);
        let schedule = Schedule { step, adaptive: true, end: self.time };
        time::check_steps(&root.open_table("initial")?.open_table("spin_up")?, "time", schedule)?;
        let mut case = Case { schedule, is_spin_up: true, resolved: whole.resolved.clone(), ..coarse };
        (case.model.dt, case.outputs.statistics, case.outputs.snapshots) = (step, None, None);
        Ok(case)
    }
}
