//! The connected regions of the fluid. Each that is closed has its own constant in the pressure.

use arrayvec::ArrayVec;

use super::nodes::Patch;
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::{Domain, show};
use crate::parallel::Comm;

pub const MAX_REGIONS: usize = u8::MAX as usize;

/// One number for each region.
pub type ByRegion = ArrayVec<f64, MAX_REGIONS>;

#[derive(Clone, Default)]
pub struct Region {
    /// Whether it has an outflow.
    pub open: bool,
    pub volume: f64,
    /// A point in it, for messages.
    pub place: String,
}

/// The region of each of the mesh's cells, and the regions.
pub fn find(comm: Comm, domain: &Domain, element: &Element, patches: &[Patch]) -> Result<(Vec<u8>, Vec<Region>)> {
    let mesh = &domain.mesh;
    let mut numbers = vec![0; mesh.cells.len()];
    if domain.grid.is_none() {
        // The search takes several times the mesh's own memory.
        if comm.is_root() {
            numbers = mesh.regions(!element.has_cell_pressure());
        }
        comm.broadcast(0, &mut numbers);
    }
    let count = numbers.iter().max().map_or(1, |&last| last as usize + 1);
    if count > MAX_REGIONS {
        let message = format!("the mesh falls into {count} separate parts, and the limit is {MAX_REGIONS}");
        return Err(Error::input(message).and("join them with `Coherence`"));
    }

    let mut regions = vec![Region::default(); count];
    for (cell, &number) in numbers.iter().enumerate() {
        let (region, geometry) = (&mut regions[number as usize], domain.geometry(cell));
        if region.volume == 0.0 {
            region.place = show(geometry.centre(mesh.corners(cell)[0]), mesh.dim);
        }
        region.volume += geometry.volume;
    }
    for face in mesh.boundary.iter().filter(|face| patches[face.patch as usize].is_outflow()) {
        regions[numbers[face.cell as usize] as usize].open = true;
    }
    Ok((numbers.into_iter().map(|number| number as u8).collect(), regions))
}
