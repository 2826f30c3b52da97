//! The exact solver for boxes that are uniform and periodic in x and z.
//!
//! The operator is block-circulant, so a Fourier transform over the boxes leaves one banded system in y for each
//! pair of wavenumbers. Data moves from the METIS layout to whole x-z sheets, to whole wavenumbers, and back. No
//! other exchange is needed in a step: shares of a load are summed on the way in, and every copy of a node is
//! served on the way out.

mod band;
mod lattice;
mod transform;

use rayon::prelude::*;

use super::direct::{Direct, System};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::parallel::{Exchange, Share};
use crate::space::simd::{LANES, Lanes};
use band::{Band, Complex};
use lattice::Lattice;
use transform::Transform;

/// Items that one task copies.
const GRAIN: usize = 4096;

/// `target[i] = source[places[i]]`, or zero for a place beyond the source.
fn gather<T: bytemuck::Pod + Send + Sync>(target: &mut [T], places: &[u32], source: &[T]) {
    let grain = GRAIN * size_of::<f64>() / size_of::<T>();
    target.par_chunks_mut(grain).zip(places.par_chunks(grain)).for_each(|(target, places)| {
        for (target, &place) in target.iter_mut().zip(places) {
            *target = source.get(place as usize).copied().unwrap_or(T::zeroed());
        }
    });
}

/// The places that undo `places`, for `length` items.
fn inverse(places: &[u32], length: usize) -> Vec<u32> {
    let mut inverse = vec![u32::MAX; length];
    places.iter().enumerate().for_each(|(index, &place)| inverse[place as usize] = index as u32);
    inverse
}

/// A sheet holds one unknown of every box of a layer. Four sheets, one to a lane, make a pack.
pub struct Fourier {
    transform: Transform,
    /// From nodes to sheets: where each item comes from, and its inverse; where it goes among this rank's sheets.
    to_sheets: Exchange<f64>,
    from_node: Vec<u32>,
    to_node: Vec<u32>,
    in_sheets: Vec<u32>,
    /// For each of this rank's packs, the items that arrive for it, and their places in it.
    arrivals: Vec<Vec<(u32, u32)>>,
    /// `[pack][box]` and `[pack][wavenumber]`.
    sheets: Vec<Lanes>,
    spectra: Vec<Complex>,
    /// From sheets to wavenumbers, with the reorderings before and after it.
    to_waves: Exchange<Complex>,
    by_wave: Vec<u32>,
    by_pack: Vec<u32>,
    into_lines: Vec<u32>,
    out_of_lines: Vec<u32>,
    /// `[wavenumber][pack]`, and the factor of each of this rank's wavenumbers.
    lines: Vec<Complex>,
    line: usize,
    bands: Vec<Band>,
    /// Right sides of each factor.
    columns: usize,
}

impl Fourier {
    pub fn new(system: &System) -> Result<Self> {
        let (space, comm, columns) = (system.space, system.space.comm, system.columns);
        let lattice = Lattice::new(system);
        let line = lattice.rows() / LANES * lattice.halves * columns;
        let packs = Share { items: line, ranks: comm.size };
        let own_packs = packs.of(comm.rank).len();
        let transform = Transform::new(lattice.boxes, own_packs);
        let waves = Share { items: transform.waves(), ranks: comm.size };
        let (sheet, own_waves) = (transform.boxes(), waves.of(comm.rank).len());

        let mut routes = vec![Vec::new(); comm.size];
        let mut routed = vec![false; LANES * space.nodes.list.len()];
        for (batch, lane) in space.own_cells() {
            let places = lattice.places(space.batches[batch].cells[lane] as usize);
            for (&(local, component), place) in system.unknowns.iter().zip(places) {
                let node = space.nodes_of(batch)[local][lane] as usize;
                let source = LANES * node + component;
                if space.nodes.list[node].fixed.is_none() && !std::mem::replace(&mut routed[source], true) {
                    let (row, within) = (place.layer * lattice.slots + place.slot, lattice.wrap(place.offset));
                    for column in 0..columns {
                        let pack = (row / LANES * lattice.halves + usize::from(place.folded)) * columns + column;
                        let rank = packs.owner(pack);
                        let address = ((pack - packs.of(rank).start) * sheet + within) * LANES + row % LANES;
                        routes[rank].push(((source + column) as u32, address as u32));
                    }
                }
            }
        }
        let (to_sheets, from_node, in_sheets) = Exchange::routed(comm, routes);
        let mut arrivals = vec![Vec::new(); own_packs];
        for (item, &address) in in_sheets.iter().enumerate() {
            arrivals[address as usize / (LANES * sheet)].push((item as u32, address % (LANES * sheet) as u32));
        }

        let sent: Vec<usize> = (0..comm.size).map(|rank| waves.of(rank).len() * own_packs).collect();
        let received: Vec<usize> = (0..comm.size).map(|rank| packs.of(rank).len() * own_waves).collect();
        let by_wave: Vec<u32> = (0..waves.items)
            .flat_map(|wave| (0..own_packs).map(move |pack| (pack * waves.items + wave) as u32))
            .collect();
        let from_rank =
            |rank| (0..own_waves).flat_map(move |wave| packs.of(rank).map(move |pack| (wave * line + pack) as u32));
        let out_of_lines: Vec<u32> = (0..comm.size).flat_map(from_rank).collect();
        let angles: Vec<[f64; 2]> = waves.of(comm.rank).map(|wave| transform.angles(wave)).collect();
        Ok(Self {
            bands: comm.agree(Band::factor_all(system, &lattice, &angles))?,
            transform,
            to_sheets,
            to_node: inverse(&from_node, routed.len()),
            from_node,
            in_sheets,
            arrivals,
            sheets: vec![Lanes::ZERO; own_packs * sheet],
            spectra: vec![Complex::default(); by_wave.len()],
            to_waves: Exchange::new(comm, &sent, &received),
            by_pack: inverse(&by_wave, by_wave.len()),
            by_wave,
            into_lines: inverse(&out_of_lines, out_of_lines.len()),
            lines: vec![Complex::default(); out_of_lines.len()],
            out_of_lines,
            line,
            columns: lattice.halves * columns,
        })
    }
}

impl Direct for Fourier {
    fn solve(&mut self, nodes: &mut [Lanes]) {
        let moved = 8 * (size_of_val(&self.sheets[..]) + size_of_val(&self.lines[..]));
        let _timer = profile::work(Phase::Transform, self.arrivals.len() * self.transform.flops(), moved);
        let nodes: &mut [f64] = bytemuck::cast_slice_mut(nodes);
        gather(self.to_sheets.near(), &self.from_node, nodes);
        let (items, arrivals) = (self.to_sheets.forward(), &self.arrivals);
        self.transform.forward(&mut self.sheets, &mut self.spectra, |pack, sheets| {
            sheets.fill(0.0);
            arrivals[pack].iter().for_each(|&(item, place)| sheets[place as usize] += items[item as usize]);
        });
        gather(self.to_waves.near(), &self.by_wave, &self.spectra);
        gather(&mut self.lines, &self.into_lines, self.to_waves.forward());
        {
            let bytes: usize = self.bands.iter().map(Band::bytes).sum();
            // An entry of 16 bytes takes 8 flops on the way down and 8 on the way up.
            let _timer = profile::work(Phase::Factor, bytes * self.columns, bytes);
            let columns = self.columns;
            self.lines.par_chunks_mut(self.line).zip(&self.bands).for_each(|(line, band)| band.solve(line, columns));
        }
        gather(self.to_waves.far(), &self.out_of_lines, &self.lines);
        gather(&mut self.spectra, &self.by_pack, self.to_waves.backward());
        self.transform.backward(&self.spectra, &mut self.sheets);
        gather(self.to_sheets.far(), &self.in_sheets, bytemuck::cast_slice(&self.sheets));
        gather(nodes, &self.to_node, self.to_sheets.backward());
    }
}
