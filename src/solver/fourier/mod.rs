//! The Fourier solver: an exact preconditioner for meshes that repeat along one, two or three axes.
//!
//! The operator is block-circulant, so a Fourier transform over the unit cells leaves one Hermitian system for each
//! mode, on the unknowns of one unit cell. Data moves from the ranks' nodes to whole slabs, each of which holds one
//! unknown of every unit cell, then to the modes, and back. Shares of a load are summed on the way in, and every copy
//! of a node is served on the way out. Messages hold plain lists of numbers, whatever the registers of their two ends.

mod banded;
mod mode_systems;
mod multifrontal;
mod panels;
mod redistribution;
mod slabs;
mod transform;
mod transpose;
mod wavenumbers;

use std::ops::Range;

use super::preconditioner::{Preconditioner, System};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::parallel::{Scatter, gather};
use crate::simd::{Real, dispatch};
use crate::space::{Field, Space};
use banded::{BandNumbering, Banded};
use mode_systems::ModeSystems;
use multifrontal::{FrontNumbering, Multifrontal};
use redistribution::{Entry, deal_slabs, entries, routes};
use slabs::Slabs;
use transform::Transform;
use wavenumbers::Wavenumber;

/// Factors the systems, given the slabs of each rank and the angles of each mode.
type Factor<'a, T> = dyn Fn(&[Range<usize>], &[Wavenumber]) -> Result<Box<dyn ModeSystems<T>>> + 'a;

pub struct Fourier<T> {
    /// From this rank's nodes to the values of other ranks' slabs.
    to_slabs: Scatter<T>,
    /// For each number of the nodes, its place among the values of this rank's own slabs, if it has one.
    to_node: Vec<u32>,
    slabs: Slabs<T>,
    systems: Box<dyn ModeSystems<T>>,
}

impl<T: Real> Fourier<T> {
    pub fn new(system: &System) -> Result<Self> {
        let (space, columns) = (system.space, system.columns);
        let tiling = space.tiling.as_ref().expect("the Fourier solver is chosen only for a mesh that repeats");
        if let Some((grid, normal)) = space.grid.as_ref().and_then(|grid| Some((grid, grid.layered_along()?))) {
            let numbering = BandNumbering::new(system, tiling, grid, normal);
            let transform = Transform::new(numbering.counts(), grid.stagger().is_some());
            let entries = entries(system, &transform, numbering.height(), &|cell| numbering.slots_of(cell, columns));
            return Self::with(system, transform, entries, numbering.slabs(columns), &|slabs, wavenumbers| {
                Ok(Box::new(Banded::new(system, &numbering, slabs, wavenumbers)?))
            });
        }
        let (numbering, transform) = (FrontNumbering::new(system, tiling), Transform::new(tiling.counts(), false));
        let entries = entries(system, &transform, numbering.slots(), &|cell| numbering.slots_of(cell));
        Self::with(system, transform, entries, columns * numbering.slots(), &|slabs, wavenumbers| {
            Ok(Box::new(Multifrontal::new(&numbering, slabs, wavenumbers)?))
        })
    }

    /// For entries in `count` slabs.
    fn with(system: &System, dft: Transform<T>, entries: Vec<Entry>, count: usize, factor: &Factor<T>) -> Result<Self> {
        let comm = system.space.comm;
        let slabs = deal_slabs(comm, count, &entries);
        let mut routes = routes(&entries, &slabs, dft.units());
        drop(entries);
        let own = std::mem::take(&mut routes[comm.rank]);
        let mut to_slabs = Scatter::new(comm, routes);
        let wavenumbers: Vec<Wavenumber> = (0..dft.modes()).map(|mode| dft.wavenumber(mode)).collect();
        let systems = factor(&slabs, &wavenumbers)?;

        let slabs = Slabs::new(dft, slabs[comm.rank].len(), &own, &to_slabs.addresses);
        let mut to_node = vec![u32::MAX; system.dirichlet.width() * system.space.nodes.list.len()];
        own.iter().for_each(|&(source, address)| to_node[source as usize] = slabs.place(address));
        to_slabs.addresses.iter_mut().for_each(|address| *address = slabs.place(*address));
        Ok(Self { to_slabs, to_node, slabs, systems })
    }
}

impl<T: Real> Preconditioner<T> for Fourier<T> {
    fn is_exact(&self) -> bool {
        true
    }

    fn apply(&mut self, _: &Space, load: &mut Field<T>) {
        let (Self { to_slabs, to_node, slabs, systems }, nodes) = (self, load.nodes_mut());
        let _timer = profile::work(Phase::Transform, slabs.count * slabs.transform.flops(), 12 * size_of_val(nodes));
        dispatch!(T, |s| slabs.forward(s, [nodes, to_slabs.forward(nodes).items], systems.loads()));
        dispatch!(T, |s| slabs.backward(s, systems.solve()));
        let returned = to_slabs.backward(&slabs.values);
        gather(nodes, to_node, &slabs.values);
        returned.store_in(nodes);
    }
}
