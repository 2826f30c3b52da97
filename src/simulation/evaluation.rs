//! A simulation's fields at any points, and on a grid.

use super::control::agreed;
use super::flow_field::FlowField;
use super::time_loop::Simulation;
use crate::error::{Error, Result};
use crate::measure::{BLOCK, Located, NodalLoads, Place, Wanted};
use crate::mesh::Point;
use crate::output::netcdf::Variable;
use crate::parallel::interrupt;
use crate::space::Space;
use crate::stepping::{Fields, Observed};
use crate::text;

impl Simulation<'_> {
    /// How far the mesh has moved under `model.frame_velocity`. Points move with it, as probes do, so a point at rest in
    /// the case's frame is that point less this shift.
    pub fn mesh_shift(&mut self) -> Point {
        self.reader.knows_of_frame = true;
        self.case.shift(self.time())
    }

    fn read<T>(
        &mut self,
        points: &[Point],
        read: impl Fn(&Located<Place>, &Space, Fields, Option<&NodalLoads>) -> Vec<T>,
    ) -> Result<Vec<T>> {
        let (Self { space, case, stepper, reader, .. }, mut values) = (self, Vec::new());
        agreed(space.comm, "the number of points", &points.len().to_le_bytes())?;
        if !std::mem::replace(&mut reader.knows_of_frame, true) && case.model.frame != [0.0; 3] && space.comm.is_root()
        {
            text::warn("`model.frame_velocity` moves the mesh, and with it the points that are read; see `mesh_shift`");
        }
        for (number, block) in points.chunks(BLOCK).enumerate() {
            (number > 0).then(|| interrupt::check(space.comm)).transpose()?;
            let hash = agreed(space.comm, "the points", bytemuck::cast_slice(block))?;
            if let Some(row) = block.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
                return Err(Error::input(format!("the point in row {} is not finite", number * BLOCK + row)));
            }
            let (located, loads) = reader.locate(space, case, (hash, block));
            values.extend(read(located, space, stepper.fields(), loads));
        }
        Ok(values)
    }

    /// The element's own velocity at the newest level, or NaN outside the fluid. Every rank gives the same points and
    /// gets all values. The mesh repeats along its periods, and may [move](Self::mesh_shift).
    pub fn velocity(&mut self, points: &[Point]) -> Result<Vec<Point>> {
        self.read(points, |located, space, (u, _), _| located.field(space, u))
    }

    /// The continuous pressure of the probes, as for [`velocity`](Self::velocity).
    pub fn pressure(&mut self, points: &[Point]) -> Result<Vec<f64>> {
        if !self.recover_pressure()? {
            return Err(Error::input("there is no pressure before the first step"));
        }
        self.read(points, |located, space, _, loads| located.pressure(space, loads.expect("it is recovered")))
    }

    /// The scalar, as for [`velocity`](Self::velocity).
    pub fn scalar(&mut self, points: &[Point]) -> Result<Vec<f64>> {
        self.case.scalar.as_ref().ok_or_else(|| Error::input("the case has no [scalar]"))?;
        let values =
            self.read(points, |located, space, (_, scalar), _| located.field(space, scalar.expect("it has one")))?;
        Ok(values.into_iter().map(|value| value[0]).collect())
    }

    /// Returns whether there is one.
    fn recover_pressure(&mut self) -> Result<bool> {
        let Self { space, case, stepper, measured, reader, .. } = self;
        if let Some(last) = stepper.last_step().filter(|_| !reader.has_pressure) {
            let wanted = Wanted { pressure: true, ..Wanted::default() };
            last.replay(space, &mut |solved| measured.take(space, wanted, Observed::Momentum(solved)))?;
            reader.loads.get_or_insert_with(|| NodalLoads::new(space, &case.sectors())).take(
                space,
                &measured.pressure,
                None,
            );
            reader.has_pressure = true;
        }
        Ok(reader.has_pressure)
    }

    /// The newest level, to sample on a grid.
    pub fn flow_field(&mut self) -> Result<FlowField<'_>> {
        let has_pressure = self.recover_pressure()?;
        let placement = self.case.placement_after(&self.stepper.timeline, &self.stepper.levels);
        let (space, fields, (locator, loads)) =
            (&self.space, self.stepper.fields(), self.reader.locator(&self.space, self.case));
        let variables = Variable::all(space.element.dim, has_pressure, fields.1.is_some(), false);
        Ok(FlowField::new(space.comm, placement, variables, move |points| {
            locator.locate(space, points).all(space, fields, loads)
        }))
    }
}
