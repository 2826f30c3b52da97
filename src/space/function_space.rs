//! The finite element space on this rank's cells.

use std::any::Any;
use std::ops::Range;
use std::sync::OnceLock;

use itertools::Itertools;

use super::batch::{self, BATCH, CellBatch, CellValues, Row};
use super::facet::Facet;
use super::field::{Field, Form};
use super::kernels::Kernels;
use super::nodes::{Nodes, Patch};
use super::regions::{self, Region};
use crate::element::Element;
use crate::error::Result;
use crate::mesh::{
    Domain, Face, Gap, Geometry, Grid, Mesh, Point, Stagger, Tiling, norm, order_in_space, partition, show,
};
use crate::parallel::{Comm, set_up};
use crate::simd::Real;

/// Batches that one task works through.
pub const GRAIN: usize = 2;

/// A face of one of this rank's cells that is on the boundary.
pub struct Side {
    pub batch: usize,
    pub lane: usize,
    /// The cell's vertex that it lies opposite to.
    pub side: usize,
    pub patch: Patch,
    /// The patch's, among the mesh's.
    pub number: usize,
    /// Whether another cell lies behind it.
    pub inner: bool,
    /// To the true wall, if that is curved.
    pub gap: Option<Box<Gap>>,
}

pub struct Space {
    pub comm: Comm,
    pub element: Element,
    pub grid: Option<Grid>,
    pub stagger: Option<Stagger>,
    /// For the Fourier solver.
    pub tiling: Option<Tiling>,
    pub patches: Vec<Patch>,
    /// Whether any rank has a side with a gap.
    pub is_curved: bool,
    pub batches: Vec<CellBatch>,
    /// The distinct shapes of this rank's cells.
    pub shapes: Vec<Geometry>,
    pub nodes: Nodes,
    /// In the order of their cells.
    pub sides: Vec<Side>,
    /// The axis of the drive and of the bulk velocity.
    pub stream: usize,
    /// Of the whole mesh: its cells, fingerprint, volume, shortest extent and regions.
    pub cells: usize,
    pub fingerprint: u64,
    pub volume: f64,
    pub length: f64,
    pub regions: Vec<Region>,
    double: Kernels<f64>,
    /// Made when a solver first asks for them.
    single: OnceLock<Kernels<f32>>,
}

fn sides(mesh: &Mesh, batches: &[CellBatch], patches: &[Patch]) -> Vec<Side> {
    let (of_cells, mut sides) = (mesh.boundary.iter().into_group_map_by(|face| face.cell), Vec::new());
    for (index, cell) in batches.iter().flat_map(|batch| &batch.cells[..batch.real]).enumerate() {
        for &face @ &Face { side, patch, inner, .. } in of_cells.get(cell).into_iter().flatten() {
            let (batch, lane, number, gap) =
                (index / BATCH, index % BATCH, patch as usize, mesh.gap(face).map(Box::new));
            sides.push(Side { batch, lane, side: side.into(), patch: patches[number], number, inner, gap });
        }
    }
    sides
}

impl Space {
    /// Partitions the mesh, and keeps this rank's cells. There is one `Patch` for each of the mesh's.
    pub fn new(
        comm: Comm,
        domain: &Domain,
        element: Element,
        patches: &[Patch],
        stream: usize,
        tiling: Option<Tiling>,
    ) -> Result<Self> {
        let mesh = &domain.mesh;
        let parts = partition(domain, tiling.as_ref(), comm)?;
        set_up::phase("numbering the nodes", None);
        let mut own: Vec<u32> =
            (0..parts.len() as u32).filter(|&cell| parts[cell as usize] as usize == comm.rank).collect();
        if domain.grid.is_none() && mesh.extrusion.is_none() {
            order_in_space(mesh, &mut own);
        }
        let outflows = mesh.boundary.iter().filter(|face| patches[face.patch as usize].is_outflow());
        let outflow = outflows.map(|face| (face.cell, 1 << face.side)).into_grouping_map().sum();
        let (region_numbers, regions) = regions::find(comm, domain, &element, patches)?;
        let (batches, shapes) = batch::group(domain, &own, &region_numbers, &outflow);
        Ok(Self {
            comm,
            grid: domain.grid.clone(),
            stagger: domain.stagger(),
            tiling,
            patches: patches.to_vec(),
            is_curved: mesh.is_curved(),
            nodes: Nodes::new(domain, &element, patches, &batches, (&parts, &region_numbers), comm.rank),
            sides: sides(mesh, &batches, patches),
            stream,
            cells: parts.len(),
            fingerprint: domain.fingerprint(),
            volume: (0..parts.len()).map(|cell| domain.geometry(cell).volume).sum(),
            length: domain.length(),
            regions,
            double: Kernels::new(&element, &batches, &shapes),
            single: OnceLock::new(),
            element,
            batches,
            shapes,
        })
    }

    /// Gives some patches that prescribe the velocity another number for it. The unknowns stay as they are.
    pub(super) fn renumber_velocity(&mut self, domain: &Domain, patches: &[bool], number: usize) {
        self.patches
            .iter_mut()
            .zip(patches)
            .filter(|(_, is)| **is)
            .for_each(|(patch, _)| patch.velocity = Some(number));
        self.sides = sides(&domain.mesh, &self.batches, &self.patches);
        self.nodes.renumber_velocities(domain, &self.element, &self.patches, &self.batches);
    }

    pub fn kernels<T: Real>(&self) -> &Kernels<T> {
        let kernels: &dyn Any = match T::IS_SINGLE {
            true => self.single.get_or_init(|| Kernels::new(&self.element, &self.batches, &self.shapes)),
            false => &self.double,
        };
        kernels.downcast_ref().expect("there are two precisions")
    }

    pub fn zeros<T: Real>(&self, form: Form) -> Field<T> {
        Field::zeros(form, self.nodes.list.len(), self.batches.len(), form.inner(&self.element))
    }

    /// Zeros, `stride` for each cell.
    pub fn cell_values<T: Real>(&self, stride: usize) -> CellValues<T> {
        CellValues { rows: vec![[T::ZERO; BATCH]; stride * self.batches.len()], stride }
    }

    /// This rank's share of the integral of one component of a load, from its moments `[node][component]`.
    pub fn total(&self, moments: &CellValues, component: usize) -> f64 {
        let (ones, width) = (&self.element.matrices.ones, (moments.stride / self.element.nodes.len()).max(1));
        let rows = |batch: usize| moments.of(batch).iter().skip(component).step_by(width).zip(ones);
        self.own_cells().map(|(batch, lane)| rows(batch).map(|(row, one)| one * row[lane]).sum::<f64>()).sum()
    }

    /// Sets the lanes that do not count to zero, as they are in every field. Only the last batch has any.
    pub fn clear_padding<T: Real>(&self, field: &mut Field<T>) {
        if let Some((last, batch)) = self.batches.iter().enumerate().next_back() {
            field.inner_mut(last).iter_mut().for_each(|row| row[batch.real..].fill(T::ZERO));
        }
    }

    /// The number in the whole mesh of one of this rank's cells.
    pub fn cell_number(&self, batch: usize, lane: usize) -> usize {
        self.batches[batch].cells[lane] as usize
    }

    /// This rank's cells, as `(batch, lane)`.
    pub fn own_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        self.batches.iter().enumerate().flat_map(|(index, batch)| (0..batch.real).map(move |lane| (index, lane)))
    }

    /// The lanes that a pass over all batches computes, at most.
    pub fn lanes(&self) -> usize {
        BATCH * self.batches.len()
    }

    pub fn shape(&self, batch: usize, lane: usize) -> &Geometry {
        &self.shapes[self.batches[batch].shapes[lane] as usize]
    }

    /// A cell of the mean volume, which is the same on every rank.
    pub fn typical_cell(&self) -> Geometry {
        let side = (self.volume / self.cells as f64).powf(1.0 / self.element.dim as f64);
        Geometry::new(self.element.dim, [[side, 0.0, 0.0], [0.0, side, 0.0], [0.0, 0.0, side]])
    }

    /// The flattest cell of the whole mesh: its longest edge over its least height, and words on it for a message.
    pub fn flattest_cell(&self) -> (f64, String) {
        let describe = |(batch, lane)| {
            let (shape, height) = (self.shape(batch, lane), self.shape(batch, lane).least_height());
            let [x, y, z] = shape.centre(self.batches[batch].origins[lane]);
            [shape.diameter() / height, x, y, z]
        };
        let flatter = |a: [f64; 4], b: [f64; 4]| if b > a { b } else { a };
        let all = self.comm.all_gather(self.own_cells().map(describe).fold([0.0; 4], flatter));
        let [ratio, centre @ ..] = all.into_iter().fold([0.0; 4], flatter);
        (
            ratio,
            format!(
                "the flattest cell, at {}, is {ratio:.0} times as long as it is thick",
                show(centre, self.element.dim)
            ),
        )
    }

    pub fn position(&self, batch: usize, lane: usize, at: [f64; 4]) -> Point {
        self.shape(batch, lane).position(self.batches[batch].origins[lane], at)
    }

    /// Those of the nodes of each of this rank's cells, within the range of a staggered mesh.
    pub fn node_positions(&self) -> Vec<Point> {
        let nodes = itertools::iproduct!(self.own_cells().collect_vec(), &self.element.nodes);
        nodes.map(|((batch, lane), &at)| self.wrapped(self.position(batch, lane, at))).collect()
    }

    pub fn wrapped(&self, point: Point) -> Point {
        self.stagger.map_or(point, |stagger| stagger.wrap(point))
    }

    /// The places in `sides` of the faces of some of a batch's cells.
    pub fn sides_of(&self, batch: usize, lanes: Range<usize>) -> Range<usize> {
        let before = |lane: usize| self.sides.partition_point(|side| (side.batch, side.lane) < (batch, lane));
        before(lanes.start)..before(lanes.end)
    }

    pub fn facet(&self, &Side { batch, lane, side, .. }: &Side) -> Facet {
        let corner =
            |v: usize| self.position(batch, lane, [0, 1, 2, 3].map(|w| f64::from(w == v + usize::from(v >= side))));
        Facet { corners: [0, 1, self.element.dim - 1].map(corner), normal: self.shape(batch, lane).face_normal(side) }
    }

    /// That of the true wall.
    pub fn area(&self, side: &Side) -> f64 {
        norm(self.facet(side).normal) * side.gap.as_ref().map_or(1.0, |gap| gap.stretch)
    }

    /// `[shared node of the element][lane]`.
    pub fn nodes_of(&self, batch: usize) -> &[Row<u32>] {
        let shared = self.element.shared.len();
        &self.nodes.of_batches[batch * shared..][..shared]
    }

    /// The length of a cell's row: its outer velocities, bubbles and pressures.
    pub fn row_length(element: &Element) -> usize {
        3 * element.outer + element.reduction.bubbles + element.pressures().len()
    }

    /// Where each entry of a cell's row lies among the numbers of a reduced field.
    pub fn row_places(&self, field: &Field, batch: usize, lane: usize) -> impl Iterator<Item = usize> + use<'_> {
        let (velocity, pressure) = self.nodes_of(batch).split_at(self.element.outer);
        let velocity = velocity.iter().flat_map(move |node| (0..3).map(move |c| 3 * node[lane] as usize + c));
        let private = (field.inner_start(batch) + lane..).step_by(BATCH).take(self.element.private());
        velocity.chain(private).chain(pressure.iter().map(move |node| 3 * node[lane] as usize))
    }
}
