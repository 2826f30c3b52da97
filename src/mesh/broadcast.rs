//! Hands a mesh to the other ranks. Reading and checking a file takes ten times the memory of the mesh in it.

use super::simplices::{Curvature, Face, Image, Mesh, Point};
use crate::error::Result;
use crate::parallel::Comm;

impl Mesh {
    /// The mesh that the first rank has, if it has one. It must be no extrusion, and its absent groups stay behind.
    pub fn broadcast(comm: Comm, mesh: Option<&Self>) -> Result<Option<Self>> {
        let header =
            comm.on_root(|| Ok(mesh.map(|mesh| (mesh.dim, mesh.periods, mesh.patches.clone(), mesh.has_groups))))?;
        let Some((dim, periods, patches, has_groups)) = header else { return Ok(None) };
        let nothing = Self::default();
        let mesh = mesh.unwrap_or(&nothing);
        let shifts = comm.list_of_root(mesh.images.iter().map(|image| image.shift));
        let images = comm.list_of_root(mesh.images.iter().map(|image| image.master)).into_iter().zip(shifts);
        let (edges, bows): (Vec<[u32; 2]>, Vec<Point>) = mesh.curvature.bows.iter().unzip();
        let bows = comm.list_of_root(edges).into_iter().zip(comm.list_of_root(bows)).collect();
        Ok(Some(Self {
            dim,
            curvature: Curvature { bows, shifts: comm.list_of_root(mesh.curvature.shifts.iter().copied()) },
            points: comm.list_of_root(mesh.points.iter().copied()),
            images: images.map(|(master, shift)| Image { master, shift }).collect(),
            periods,
            cells: comm.list_of_root(mesh.cells.iter().copied()),
            boundary: comm
                .list_of_root(mesh.boundary.iter().map(Face::numbers))
                .into_iter()
                .map(Face::of_numbers)
                .collect(),
            patches,
            has_groups,
            ..Self::default()
        }))
    }
}
