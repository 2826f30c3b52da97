//! Factors the banded Hermitian system of each pair of wavenumbers, from one wall on.

use faer::{Mat, c64};
use rayon::prelude::*;

use super::numbering::{BandNumbering, BandPlace};
use crate::error::Result;
use crate::simd::Real;
use crate::solver::fourier::panels::{PANEL, Panels};
use crate::solver::fourier::wavenumbers::{CellBlock, Phases, Unknown, Wavenumber};
use crate::solver::preconditioner::System;

fn cell(system: &System, order: &BandNumbering, layer: usize, cell: usize) -> CellBlock {
    let free = order.places(cell).enumerate().filter(|&(_, place)| !order.is_fixed(place));
    let unknown = |(in_cell, place): (usize, BandPlace)| Unknown {
        in_cell,
        in_front: (place.layer - layer) * order.slots + place.slot,
        offset: place.offset,
    };
    CellBlock { unknowns: free.map(unknown).collect(), matrix: (system.matrix)(&order.shape(cell)) }
}

/// Factors the systems of all given modes, layer by layer.
pub fn factor<T: Real>(system: &System, order: &BandNumbering, wavenumbers: &[Wavenumber]) -> Result<Vec<Panels<T>>> {
    if wavenumbers.is_empty() {
        return Ok(Vec::new());
    }
    let (slots, plane) = (order.slots, order.plane);
    let rows = || (0..order.rows()).step_by(PANEL).map(|first| first..order.front(first / slots).end);
    let mut bands: Vec<_> =
        wavenumbers.iter().map(|_| (Panels::new(rows()), Mat::<c64>::zeros(plane, plane))).collect();
    for layer in 0..order.layers {
        let unit: Vec<usize> = order.first_cells(layer).collect();
        let cells: Vec<CellBlock> = unit.par_iter().map(|&number| cell(system, order, layer, number)).collect();
        let rows = order.front(layer);
        bands.par_iter_mut().zip(wavenumbers).try_for_each(|((band, schur), &wavenumbers)| {
            let phases = Phases::new([wavenumbers[0], wavenumbers[1] - order.lag(wavenumbers), 0.0]);
            let mut front = Mat::zeros(rows.len(), rows.len());
            front.submatrix_mut(0, 0, plane, plane).copy_from(&*schur);
            cells.iter().for_each(|cell| cell.add_to(&mut front, &phases));
            band.store(front, rows.start..rows.start + slots, rows.start).map(|rest| *schur = rest)
        })?;
    }

    // On the mid-plane of a folded box, the upper half adds the mirror image of the lower's Schur complement.
    let tail = order.layers * slots;
    for (band, schur) in bands.iter_mut().filter(|_| order.tail) {
        let upper = |i: usize, j: usize| f64::from(order.halves == 2) * order.parity(i) * order.parity(j);
        band.store(Mat::from_fn(plane, plane, |i, j| schur[(i, j)] * (1.0 + upper(i, j))), tail..tail + plane, tail)?;
    }
    Ok(bands.into_iter().map(|(band, _)| band).collect())
}
