//! The unknowns of the unit cell, numbered in the order of their elimination.

use std::collections::HashMap;
use std::slice::Chunks;

use itertools::Itertools;

use super::tree::{self, Front};
use crate::mesh::Tiling;
use crate::solver::fourier::mode_systems::Slot;
use crate::solver::fourier::wavenumbers::{CellBlock, Unknown};
use crate::solver::preconditioner::System;
use crate::space::node_key;

const FIXED: u32 = u32::MAX;

/// One of the unknowns of one of the unit cell's cells.
#[derive(Clone, Copy)]
struct Entry {
    /// Its number among the unit cell's unknowns, or `FIXED`. Until those are ordered, the number of its node.
    slot: u32,
    /// Whether it lies in the next unit cell, along each of the repeats.
    beyond: [bool; 3],
}

pub struct FrontNumbering<'a> {
    pub system: &'a System<'a>,
    tiling: &'a Tiling,
    /// `[cell][unknown]`.
    entries: Vec<Entry>,
    pub fronts: Vec<Front>,
    /// For each front, the cells whose first unknown it eliminates.
    pub cells: Vec<Vec<usize>>,
}

/// The entries with their nodes, and the components of each node that are unknown.
fn nodes(system: &System, tiling: &Tiling) -> (Vec<Entry>, Vec<[bool; 3]>) {
    let (mesh, element) = (&tiling.unit_cell.mesh, &system.space.element);
    let (mut numbers, mut is_free) = (HashMap::new(), Vec::new());
    let mut entry = |cell: usize, &(local, component): &(usize, usize)| {
        let (key, shift) = node_key(mesh, element, cell, local);
        let node = *numbers.entry(key).or_insert(is_free.len());
        is_free.resize(numbers.len(), [false; 3]);
        is_free[node][component] = true;
        let beyond = [0, 1, 2].map(|r| tiling.repeats.get(r).is_some_and(|repeat| shift[repeat.axis] > 0));
        Entry { slot: node as u32, beyond }
    };
    let unknowns = (0..mesh.cells.len()).flat_map(|cell| system.unknowns.iter().map(move |unknown| (cell, unknown)));
    let entries = unknowns.map(|(cell, unknown)| entry(cell, unknown)).collect();

    for face in &mesh.boundary {
        let fixes = system.fixes(face.patch as usize, mesh.face_normal(face));
        for local in element.on_face(face.side.into()) {
            let is_free = &mut is_free[numbers[&node_key(mesh, element, face.cell as usize, local).0]];
            (0..3).for_each(|c| is_free[c] &= !fixes[c]);
        }
    }
    (entries, is_free)
}

/// Which of the `kept` nodes share a cell, by their indices there.
fn graph(cells: Chunks<Entry>, kept: &[usize]) -> Vec<Vec<u32>> {
    let mut graph = vec![Vec::new(); kept.len()];
    for cell in cells {
        let mut vertices: Vec<usize> =
            cell.iter().filter_map(|entry| kept.binary_search(&(entry.slot as usize)).ok()).collect();
        vertices.dedup();
        for &own in &vertices {
            graph[own].extend(vertices.iter().filter(|&&other| other != own).map(|&other| other as u32));
        }
    }
    graph.into_iter().map(|neighbours| neighbours.into_iter().sorted_unstable().dedup().collect()).collect()
}

/// For each front, the cells whose first unknown it eliminates. A cell with only fixed ones is in none.
fn cells_of_fronts(cells: Chunks<Entry>, fronts: &[Front]) -> Vec<Vec<usize>> {
    let mut of_fronts = vec![Vec::new(); fronts.len()];
    for (cell, entries) in cells.enumerate() {
        if let Some(first) = entries.iter().map(|entry| entry.slot).filter(|&slot| slot != FIXED).min() {
            of_fronts[fronts.partition_point(|front| front.own.end <= first as usize)].push(cell);
        }
    }
    of_fronts
}

impl<'a> FrontNumbering<'a> {
    pub fn new(system: &'a System<'a>, tiling: &'a Tiling) -> Self {
        let (mut entries, is_free) = nodes(system, tiling);
        let free_before =
            |node: usize, component: usize| is_free[node][..component].iter().filter(|&&free| free).count();
        let kept: Vec<usize> = (0..is_free.len()).filter(|&node| is_free[node].contains(&true)).collect();
        let widths: Vec<usize> = kept.iter().map(|&node| free_before(node, 3)).collect();
        let (fronts, starts) =
            tree::fronts(system.space.comm, &graph(entries.chunks(system.unknowns.len()), &kept), &widths);

        for (entry, &(_, component)) in entries.iter_mut().zip(system.unknowns.iter().cycle()) {
            let node = entry.slot as usize;
            entry.slot = match kept.binary_search(&node) {
                Ok(index) if is_free[node][component] => (starts[index] + free_before(node, component)) as u32,
                _ => FIXED,
            };
        }

        let cells = cells_of_fronts(entries.chunks(system.unknowns.len()), &fronts);
        Self { system, tiling, entries, fronts, cells }
    }

    /// The number of its unknowns.
    pub fn slots(&self) -> usize {
        self.fronts.last().map_or(0, |front| front.own.end)
    }

    fn entries_of(&self, cell: usize) -> &[Entry] {
        &self.entries[cell * self.system.unknowns.len()..][..self.system.unknowns.len()]
    }

    /// Of each unknown of a cell of the whole mesh. That of a fixed one means nothing.
    pub fn slots_of(&self, cell: usize) -> Vec<Slot> {
        let (cell, unit) = self.tiling.place(cell);
        let slot = |entry: &Entry| Slot {
            slab: entry.slot as usize,
            unit: [0, 1, 2].map(|r| unit[r] + usize::from(entry.beyond[r])),
        };
        self.entries_of(cell).iter().map(slot).collect()
    }

    /// One of a front's cells.
    pub fn cell(&self, cell: usize, front: &Front) -> CellBlock {
        let free = self.entries_of(cell).iter().enumerate().filter(|(_, entry)| entry.slot != FIXED);
        let unknown = |(in_cell, entry): (usize, &Entry)| Unknown {
            in_cell,
            in_front: front.row_of(entry.slot as usize),
            offset: entry.beyond.map(usize::from),
        };
        CellBlock {
            unknowns: free.map(unknown).collect(),
            matrix: (self.system.matrix)(&self.tiling.unit_cell.shape(cell)),
        }
    }
}
