//! The mesh in a checkpoint, from which a run on another mesh can start. It has no boundary.

use hdf5::Group;

use crate::error::Result;
use crate::mesh::{Image, Mesh};
use crate::output::h5;

pub fn write(group: &Group, mesh: &Mesh) -> Result<()> {
    h5::write_scalar(group, "dimension", mesh.dim)?;
    h5::write_rows(group, "points", "The vertices", &mesh.points)?;
    h5::write_rows(group, "cells", "The vertices of each macro cell; a triangle uses three", &mesh.cells)?;
    h5::write_rows(group, "periods", "The periodic translations, or zeros", &mesh.periods)?;
    let (masters, shifts): (Vec<u32>, Vec<[i8; 3]>) =
        mesh.images.iter().map(|image| (image.master, image.shift)).unzip();
    h5::write_vector(group, "masters", "The vertex that each is a periodic copy of", &masters)?;
    h5::write_rows(group, "shifts", "The periods between each vertex and its master", &shifts)
}

pub fn read(group: &Group) -> Result<Mesh> {
    let (masters, shifts) = (h5::read_array(group, "masters")?, h5::read_array(group, "shifts")?);
    let periods = h5::read_exactly(group, "periods", 9)?;
    Ok(Mesh {
        dim: h5::read_scalar(group, "dimension")?,
        points: h5::read_array(group, "points")?.as_chunks().0.to_vec(),
        cells: h5::read_array(group, "cells")?.as_chunks().0.to_vec(),
        periods: std::array::from_fn(|p| periods.as_chunks().0[p]),
        images: masters.into_iter().zip(shifts.as_chunks().0).map(|(master, &shift)| Image { master, shift }).collect(),
        ..Mesh::default()
    })
}
