//! The parts of a mesh that no fluid passes between. Each that is closed has its own constant in the pressure.

use arrayvec::ArrayVec;

use super::simd::Real;
use super::{Field, Patch, Space};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::{Domain, show};

const MAX_REGIONS: usize = u8::MAX as usize;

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
pub fn find(domain: &Domain, element: &Element, patches: &[Patch]) -> Result<(Vec<u8>, Vec<Region>)> {
    let mesh = &domain.mesh;
    let numbers =
        if domain.grid.is_some() { vec![0; mesh.cells.len()] } else { mesh.regions(!element.has_cell_pressure()) };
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

impl Space {
    /// Visits all of the solver's pressures in a reduced field, each with its region and whether this rank counts it.
    pub fn for_pressures<T: Real>(&self, field: &mut Field<T>, mut visit: impl FnMut(&mut T, usize, bool)) {
        for (index, node) in self.nodes.list.iter().enumerate().skip(self.nodes.velocities) {
            visit(&mut field.node_mut(index)[0], node.region.into(), node.owned);
        }
        for (index, batch) in self.batches.iter().enumerate().filter(|_| self.element.has_cell_pressure()) {
            let row = &mut field.inner_mut(index)[self.element.reduction.bubbles][..batch.real];
            row.iter_mut().zip(batch.regions).for_each(|(pressure, region)| visit(pressure, region.into(), true));
        }
    }

    /// The sum in each region, over all ranks, of what `add` leaves in it on this one.
    pub fn sum_by_region(&self, add: impl FnOnce(&mut [f64])) -> ByRegion {
        let mut sums: ByRegion = self.regions.iter().map(|_| 0.0).collect();
        add(&mut sums);
        self.comm.sum_each(&mut sums);
        sums
    }

    /// The sum over all ranks of a function of each of the solver's pressures. The field is left as it is.
    pub fn sum_over_pressures(&self, field: &mut Field, term: impl Fn(f64) -> f64) -> f64 {
        let mut sum = 0.0;
        self.for_pressures(field, |pressure, _, counts| sum += f64::from(counts) * term(*pressure));
        self.comm.sum(sum)
    }

    /// Makes the mean of the solver's pressures zero in each closed region, and returns whether there is one.
    pub fn remove_mean_pressures<T: Real>(&self, field: &mut Field<T>) -> bool {
        if self.is_open() {
            return false;
        }
        // For each region, the sum of its pressures and their number.
        let mut totals: ArrayVec<[f64; 2], MAX_REGIONS> = self.regions.iter().map(|_| [0.0; 2]).collect();
        self.for_pressures(field, |pressure, region, counts| {
            let [sum, count] = totals[region];
            totals[region] = [sum + f64::from(counts) * pressure.double(), count + f64::from(counts)];
        });
        self.comm.sum_each(totals.as_flattened_mut());
        let mean =
            |([sum, count], region): ([f64; 2], &Region)| T::nearest(if region.open { 0.0 } else { sum / count });
        let means: ArrayVec<T, MAX_REGIONS> = totals.into_iter().zip(&self.regions).map(mean).collect();
        self.for_pressures(field, |pressure, region, _| *pressure -= means[region]);
        true
    }

    /// Whether every region has an outflow, which fixes its pressure.
    pub fn is_open(&self) -> bool {
        self.regions.iter().all(|region| region.open)
    }
}
