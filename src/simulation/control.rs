//! Acting on a flow between its steps: the velocity of a boundary, and a body force.

use super::time_loop::{Movable, Simulation};
use crate::error::{Error, Result};
use crate::mesh::Point;
use crate::operator::NodalForce;
use crate::output::checkpoint::Controls;
use crate::parallel::Comm;
use crate::space::BoundaryNode;

/// Each must be finite, and lie in the plane of a flow in two dimensions.
fn check(what: &str, values: &[Point], count: usize, dim: usize) -> Result<()> {
    let fault = if values.len() != count {
        format!("has {} rows, and needs one for each of {count} points", values.len())
    } else if let Some(row) = values.iter().position(|value| !value.iter().all(|x| x.is_finite())) {
        format!("is not finite in row {row}")
    } else if dim == 2 && values.iter().any(|value| value[2] != 0.0) {
        "has a part along z, and the flow has two dimensions".into()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("{what} {fault}")))
}

/// A hash of what a collective call was given, which must be the same on all ranks.
pub(super) fn agreed(comm: Comm, what: &str, bytes: &[u8]) -> Result<u64> {
    comm.common_hash(bytes).ok_or_else(|| Error::input(format!("the ranks differ in {what}; give them all the same")))
}

/// Replaces the values of a boundary where they stand, or else adds them.
fn put(boundaries: &mut Vec<(String, Vec<Point>)>, name: &str, values: Vec<Point>) {
    match boundaries.iter_mut().find(|other| other.0 == name) {
        Some(other) => other.1 = values,
        None => boundaries.push((name.to_owned(), values)),
    }
}

impl Simulation<'_> {
    /// The place among `boundaries` of the one with a name.
    fn boundary(&mut self, name: &str) -> Result<usize> {
        agreed(self.space.comm, "the boundary's name", name.as_bytes())?;
        self.reader.knows_of_frame = true;
        if let Some(place) = self.boundaries.iter().position(|known| known.name == name) {
            return Ok(place);
        }
        let patches = self.case.movable_patches(name)?;
        self.boundaries.push(Movable { name: name.into(), nodes: self.space.boundary_nodes(&patches), patches });
        Ok(self.boundaries.len() - 1)
    }

    fn at_nodes<T>(&mut self, name: &str, of: impl Fn(&BoundaryNode) -> T) -> Result<Vec<T>> {
        self.boundary(name).map(|place| self.boundaries[place].nodes.iter().map(of).collect())
    }

    /// The velocity nodes on a wall or an inlet, in an order that is the same on any number of ranks. Like probes, they
    /// [move with the mesh](Self::mesh_shift).
    pub fn boundary_points(&mut self, name: &str) -> Result<Vec<Point>> {
        self.at_nodes(name, |node| node.on_wall)
    }

    /// The area that each of those points stands for, so that their sum with a normal velocity is its flux.
    pub fn boundary_areas(&mut self, name: &str) -> Result<Vec<f64>> {
        self.at_nodes(name, |node| node.area)
    }

    /// From the next step on, the boundary has these velocities at its [points](Self::boundary_points), in place of the
    /// case's. Every rank gives all of them. That step takes a small net flux into a closed domain off, and fails for
    /// one above 2%.
    pub fn set_boundary_velocity(&mut self, name: &str, values: &[Point]) -> Result<()> {
        let place = self.boundary(name)?;
        agreed(self.space.comm, "the boundary's velocity", bytemuck::cast_slice(values))?;
        check(
            &format!("the velocity of `{name}`"),
            values,
            self.boundaries[place].nodes.len(),
            self.space.element.dim,
        )?;
        put(&mut self.pending.boundaries, name, values.to_vec());
        Ok(())
    }

    /// The nodes of each of this rank's cells, which [move with the mesh](Self::mesh_shift).
    pub fn force_points(&self) -> Vec<Point> {
        self.space.node_positions()
    }

    /// From the next step on, a force with these values at this rank's [points](Self::force_points) adds to the case's.
    pub fn set_body_force(&mut self, values: &[Point]) -> Result<()> {
        let (space, element) = (&self.space, &self.space.element);
        space.comm.agree(check(
            "the body force",
            values,
            space.own_cells().count() * element.nodes.len(),
            element.dim,
        ))?;
        self.pending.force = Some(values.to_vec());
        Ok(())
    }

    /// Hands values to the time integrator. The statistics then no longer take the flow for the case's plain one.
    pub(super) fn apply(&mut self, Controls { boundaries, force }: Controls) -> Result<()> {
        for (name, values) in boundaries {
            let place = self.boundary(&name)?;
            let (space, stepper, case, own) = (&mut self.space, &mut self.stepper, self.case, &self.boundaries[place]);
            let number = stepper.forcing.boundary.set_apart(space, &own.patches, || case.domain(&case.source));
            stepper.forcing.boundary.give(space, number, &own.nodes, &values);
            self.record.flow.iter_mut().for_each(|flow| flow.control(true));
            put(&mut self.controls.boundaries, &name, values);
        }
        if let Some(values) = force {
            self.stepper.set_force(
                &self.space,
                self.case.forces.len(),
                Box::new(NodalForce::new(&self.space, &values)),
            );
            if let Some(flow) = &mut self.record.flow {
                flow.control(false);
                flow.force = None;
            }
            (self.record.body_force, self.controls.force) = (f64::NAN, Some(values));
        }
        Ok(())
    }
}
