//! METIS: cells to ranks, and the elimination order of a sparse factor.

use itertools::Itertools;
use metis::Idx;

use super::domain::Domain;
use super::grid::Grid;
use super::simplices::{Mesh, Point};
use super::unit_cell::Tiling;
use crate::error::{Error, Result};
use crate::parallel::{Comm, signals};

/// A unit cell is shared out only if each rank gets this many of its cells, which keeps the shares even.
const FEWEST_UNIT_CELLS: usize = 8;

/// For each cell, the cells across its faces, in compressed rows. Periodic neighbours are neighbours.
fn neighbours(mesh: &Mesh) -> (Vec<Idx>, Vec<Idx>) {
    // Each face is looked for among the few cells around its first vertex, which takes far less memory than
    // sorting all faces.
    let master = |vertex: u32| mesh.images[vertex as usize].master;
    let corners = mesh.cells.iter().enumerate().flat_map(|(c, cell)| cell[..=mesh.dim].iter().map(move |&v| (v, c)));
    let around: Vec<(u32, u32)> =
        corners.map(|(vertex, cell)| (master(vertex), cell as u32)).sorted_unstable().dedup().collect();
    let key = |cell: usize, side: usize| mesh.key(mesh.face_vertices(cell, side)).0;
    let (mut starts, mut adjacent) = (vec![0], Vec::with_capacity(around.len()));
    for cell in 0..mesh.cells.len() {
        let row = adjacent.len();
        for side in 0..=mesh.dim {
            let face = key(cell, side);
            let first = around.partition_point(|&(vertex, _)| vertex < face[0].master);
            let near =
                around[first..].iter().take_while(|entry| entry.0 == face[0].master).map(|entry| entry.1 as usize);
            let has = |other: usize, wanted: u32| mesh.cells[other].iter().any(|&vertex| master(vertex) == wanted);
            let across = near.filter(|&other| other != cell && face[1..mesh.dim].iter().all(|v| has(other, v.master)));
            for other in across.filter(|&other| (0..=mesh.dim).any(|side| key(other, side) == face)) {
                if !adjacent[row..].contains(&(other as Idx)) {
                    adjacent.push(other as Idx);
                }
            }
        }
        starts.push(adjacent.len() as Idx);
    }
    (starts, adjacent)
}

/// Even parts of the cells in the order of their numbers.
fn in_order(cells: usize, ranks: usize) -> Vec<Idx> {
    (0..cells).map(|cell| (cell * ranks / cells) as Idx).collect()
}

fn bisect(mesh: &Mesh, ranks: usize, parts: &mut [Idx]) -> Result<()> {
    if parts.len() <= 2 * ranks {
        // METIS prints complaints when a bisection runs out of cells.
        parts.copy_from_slice(&in_order(parts.len(), ranks));
        return Ok(());
    }
    let (starts, adjacent) = neighbours(mesh);
    let failed = |error: &dyn std::fmt::Display| Error::other(format!("METIS cannot partition the mesh: {error}"));
    let graph = metis::Graph::new(1, ranks as Idx, &starts, &adjacent).map_err(|error| failed(&error))?;
    let graph = graph.set_option(metis::option::Seed(1)).set_option(metis::option::NCuts(4));
    signals::blocked(|| graph.part_recursive(parts)).map(drop).map_err(|error| failed(&error))
}

/// A box's cells in their order, if each part is then whole layers, or at most one layer and at least one line along x.
///
/// METIS's ragged parts have cells of many shapes, which fill registers badly, and nodes in the x-z slabs of many
/// other ranks. These have the fewest of both.
fn in_layers(grid: &Grid, ranks: usize) -> Option<Vec<Idx>> {
    let [_, ny, nz] = grid.boxes();
    (ny.is_multiple_of(ranks) || (ny..=ny * nz).contains(&ranks)).then(|| in_order(grid.cells(), ranks))
}

/// The rank of each cell, by recursive bisection: the first half of any range of ranks lies on one side of a cut.
/// A rank may get no cells.
fn bisection(mesh: &Mesh, comm: Comm) -> Result<Vec<Idx>> {
    let mut parts = vec![0; mesh.cells.len()];
    if comm.size > 1 {
        comm.on_root(|| bisect(mesh, comm.size, &mut parts))?;
        comm.broadcast(0, &mut parts);
    }
    Ok(parts)
}

/// The rank of each cell. The Fourier solver gives its `tiling`, and gets parts whose cells have few shapes: whole
/// lines along its one direction, or where they divide evenly, the layers of a box.
pub fn partition(domain: &Domain, tiling: Option<&Tiling>, comm: Comm) -> Result<Vec<Idx>> {
    let Some(tiling) = tiling else { return bisection(&domain.mesh, comm) };
    if tiling.repeats.len() == 1 && tiling.unit_cell.mesh.cells.len() >= FEWEST_UNIT_CELLS * comm.size {
        let parts = bisection(&tiling.unit_cell.mesh, comm)?;
        return Ok((0..domain.mesh.cells.len()).map(|cell| parts[tiling.place(cell).0]).collect());
    }
    let layered = domain.grid.as_ref().filter(|grid| grid.layered_along() == Some(1) || tiling.repeats.len() == 3);
    layered.and_then(|grid| in_layers(grid, comm.size)).map_or_else(|| bisection(&domain.mesh, comm), Ok)
}

/// Orders cells by recursive coordinate bisection, so that those near each other in the list are so in space.
pub fn order_in_space(mesh: &Mesh, cells: &mut [u32]) {
    fn bisect(cells: &mut [(Point, u32)]) {
        let extent =
            |a: usize| cells.iter().map(|cell| cell.0[a]).minmax().into_option().map_or(0.0, |(low, high)| high - low);
        let (extents, half) = ([0, 1, 2].map(extent), cells.len() / 2);
        if let Some(a) = extents.iter().position_max_by(|a, b| a.total_cmp(b)).filter(|_| half > 0) {
            cells.select_nth_unstable_by(half, |p, q| p.0[a].total_cmp(&q.0[a]).then(p.1.cmp(&q.1)));
            <[_; 2]>::from(cells.split_at_mut(half)).into_iter().for_each(bisect);
        }
    }
    let centre = |cell: u32| mesh.geometry(cell as usize).centre(mesh.corners(cell as usize)[0]);
    let mut placed = cells.iter().map(|&cell| (centre(cell), cell)).collect_vec();
    bisect(&mut placed);
    cells.iter_mut().zip(placed).for_each(|(cell, placed)| *cell = placed.1);
}

/// The vertices of a symmetric graph without loops, in nested-dissection order.
pub fn nested_dissection(graph: &[Vec<u32>]) -> Vec<usize> {
    let mut adjacent: Vec<Idx> = graph.iter().flatten().map(|&vertex| vertex as Idx).collect();
    if adjacent.is_empty() {
        return (0..graph.len()).collect();
    }
    let mut starts = vec![0];
    starts.extend(graph.iter().scan(0, |end, row| {
        *end += row.len() as Idx;
        Some(*end)
    }));
    assert!(adjacent.iter().all(|&vertex| (vertex as usize) < graph.len()));
    let (mut count, mut order, mut place) = (graph.len() as Idx, vec![0; graph.len()], vec![0; graph.len()]);
    // SAFETY: `starts` has `count + 1` increasing offsets that end at the length of `adjacent`, whose entries are
    // below `count`; both outputs hold `count` entries; METIS takes null for default weights and options.
    let status = signals::blocked(|| unsafe {
        metis_sys::METIS_NodeND(
            &mut count,
            starts.as_mut_ptr(),
            adjacent.as_mut_ptr(),
            std::ptr::null_mut(),
            std::ptr::null_mut(),
            order.as_mut_ptr(),
            place.as_mut_ptr(),
        )
    });
    assert_eq!(status, metis_sys::rstatus_et_METIS_OK, "METIS ran out of memory");
    order.into_iter().map(|vertex| vertex as usize).collect()
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::mesh::grid::{Axis, Split};

    #[test]
    fn a_periodic_box_has_no_loose_faces_and_splits_evenly() {
        let axis = Axis::new((0..=4).map(f64::from).collect(), true);
        let mesh = Grid { axes: vec![axis; 3], split: Split::Kuhn }.mesh();
        assert_eq!(neighbours(&mesh).1.len(), 4 * mesh.cells.len());
        let mut parts = vec![0; mesh.cells.len()];
        bisect(&mesh, 3, &mut parts).unwrap();
        assert!((0..3).all(|rank| parts.iter().filter(|&&part| part == rank).count().abs_diff(128) <= 2));
    }

    #[test]
    fn many_ranks_get_even_parts_of_one_layer() {
        let grid = Grid { axes: vec![Axis::new((0..=4).map(f64::from).collect(), true); 3], split: Split::Kuhn };
        let parts = in_layers(&grid, 8).unwrap();
        assert!(parts.iter().enumerate().all(|(cell, &part)| part as usize / 2 == grid.box_of(cell)[1]));
        assert!((0..8).all(|rank| parts.iter().filter(|&&part| part == rank).count() == 48));
        assert!(in_layers(&grid, 3).is_none());
    }

    #[test]
    fn the_centre_of_a_star_is_eliminated_last() {
        let mut star = vec![vec![3]; 200];
        star[3] = (0..200).filter(|&vertex| vertex != 3).collect();
        assert_eq!(nested_dissection(&star).last(), Some(&3));
    }
}
