//! Hands a mesh to the other ranks. Reading and checking a file takes ten times the memory of the mesh in it.

use bytemuck::Pod;

use super::simplices::{Curvature, Face, Image, Mesh, Point};
use crate::error::Result;
use crate::parallel::Comm;

/// The first rank's items, on every rank.
fn list<T: Pod>(comm: Comm, items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    let mut length = [items.len()];
    comm.broadcast(0, &mut length);
    items.resize(length[0], T::zeroed());
    comm.broadcast(0, &mut items);
    items
}

impl Mesh {
    /// The mesh that the first rank has, if it has one. It must be no extrusion, and its absent groups stay behind.
    pub fn broadcast(comm: Comm, mesh: Option<&Self>) -> Result<Option<Self>> {
        let header =
            comm.on_root(|| Ok(mesh.map(|mesh| (mesh.dim, mesh.periods, mesh.patches.clone(), mesh.has_groups))))?;
        let Some((dim, periods, patches, has_groups)) = header else { return Ok(None) };
        let nothing = Self::default();
        let mesh = mesh.unwrap_or(&nothing);
        let shifts = list(comm, mesh.images.iter().map(|image| image.shift));
        let images = list(comm, mesh.images.iter().map(|image| image.master)).into_iter().zip(shifts);
        let faces = mesh.boundary.iter().map(|face| [face.cell, face.side.into(), face.patch, face.inner.into()]);
        let face = |[cell, side, patch, inner]: [u32; 4]| Face { cell, side: side as u8, patch, inner: inner == 1 };
        let (edges, bows): (Vec<[u32; 2]>, Vec<Point>) = mesh.curvature.bows.iter().unzip();
        let bows = list(comm, edges.into_iter()).into_iter().zip(list(comm, bows.into_iter())).collect();
        Ok(Some(Self {
            dim,
            curvature: Curvature { bows, shifts: list(comm, mesh.curvature.shifts.iter().copied()) },
            points: list(comm, mesh.points.iter().copied()),
            images: images.map(|(master, shift)| Image { master, shift }).collect(),
            periods,
            cells: list(comm, mesh.cells.iter().copied()),
            boundary: list(comm, faces).into_iter().map(face).collect(),
            patches,
            has_groups,
            ..Self::default()
        }))
    }
}
