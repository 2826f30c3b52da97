//! Factors the banded Hermitian system of each pair of wavenumbers, from one wall on.

use faer::{Mat, c64};
use rayon::prelude::*;

use super::lattice::{Lattice, Place};
use crate::error::Result;
use crate::solver::direct::System;
use crate::solver::fourier::cell::{Angles, Cell, Phases, Unknown};
use crate::solver::fourier::strips::{STRIP, Strips};
use crate::space::simd::Real;

fn cell(system: &System, lattice: &Lattice, layer: usize, cell: usize) -> Cell {
    let free = lattice.places(cell).enumerate().filter(|&(_, place)| !lattice.is_fixed(place));
    let unknown = |(in_cell, place): (usize, Place)| Unknown {
        in_cell,
        in_front: (place.layer - layer) * lattice.slots + place.slot,
        offset: place.offset,
    };
    Cell { unknowns: free.map(unknown).collect(), matrix: (system.matrix)(&lattice.shape(cell)) }
}

/// Factors the systems of all given waves, layer by layer.
pub fn factor<T: Real>(system: &System, lattice: &Lattice, angles: &[Angles]) -> Result<Vec<Strips<T>>> {
    if angles.is_empty() {
        return Ok(Vec::new());
    }
    let (slots, plane) = (lattice.slots, lattice.plane);
    let rows = || (0..lattice.rows()).step_by(STRIP).map(|first| first..lattice.front(first / slots).end);
    let mut bands: Vec<_> = angles.iter().map(|_| (Strips::new(rows()), Mat::<c64>::zeros(plane, plane))).collect();
    for layer in 0..lattice.layers {
        let unit: Vec<usize> = lattice.unit(layer).collect();
        let cells: Vec<Cell> = unit.par_iter().map(|&number| cell(system, lattice, layer, number)).collect();
        let rows = lattice.front(layer);
        bands.par_iter_mut().zip(angles).try_for_each(|((band, schur), &angles)| {
            let phases = Phases::new([angles[0], angles[1] - lattice.lag(angles), 0.0]);
            let mut front = Mat::zeros(rows.len(), rows.len());
            front.submatrix_mut(0, 0, plane, plane).copy_from(&*schur);
            cells.iter().for_each(|cell| cell.add_to(&mut front, &phases));
            band.store(front, rows.start..rows.start + slots, rows.start).map(|rest| *schur = rest)
        })?;
    }

    // On the mid-plane of a folded box, the upper half adds the mirror image of the lower's Schur complement.
    let tail = lattice.layers * slots;
    for (band, schur) in bands.iter_mut().filter(|_| lattice.tail) {
        let upper = |i: usize, j: usize| f64::from(lattice.halves == 2) * lattice.parity(i) * lattice.parity(j);
        band.store(Mat::from_fn(plane, plane, |i, j| schur[(i, j)] * (1.0 + upper(i, j))), tail..tail + plane, tail)?;
    }
    Ok(bands.into_iter().map(|(band, _)| band).collect())
}
