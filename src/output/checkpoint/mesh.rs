//! The contents of the mesh file in a checkpoint, so that its fields can be sampled, and start a run, without that file.

use hdf5::Group;
use itertools::Itertools;

use crate::error::{Error, Result};
use crate::mesh::{Curvature, Face, Image, Mesh, Point};
use crate::output::h5;

pub fn write(group: &Group, mesh: &Mesh) -> Result<()> {
    h5::write_scalar(group, "dimension", mesh.dim)?;
    h5::write_rows(group, "points", "The vertices", &mesh.points)?;
    h5::write_rows(group, "cells", "The vertices of each macro cell; a triangle uses three", &mesh.cells)?;
    h5::write_rows(group, "periods", "The periodic translations, or zeros", &mesh.periods)?;
    let (masters, shifts): (Vec<u32>, Vec<[i8; 3]>) =
        mesh.images.iter().map(|image| (image.master, image.shift)).unzip();
    h5::write_vector(group, "masters", "The vertex that each is a periodic copy of", &masters)?;
    h5::write_rows(group, "shifts", "The periods between each vertex and its master", &shifts)?;

    h5::write_text(group, "patches", &serde_json::json!(mesh.patches).to_string())?;
    let description = "The boundary: a cell, the vertex opposite, the patch, and whether fluid lies behind";
    h5::write_rows(group, "faces", description, &mesh.boundary.iter().map(Face::numbers).collect_vec())?;
    let (edges, bows): (Vec<[u32; 2]>, Vec<Point>) = mesh.curvature.bows.iter().sorted_by_key(|bow| bow.0).unzip();
    h5::write_rows(group, "edges", "The vertices of each curved edge", &edges)?;
    h5::write_rows(group, "bows", "From the middle of each to that of the true edge", &bows)?;
    h5::write_rows(group, "moves", "How far each vertex has moved to follow the walls", &mesh.curvature.shifts)
}

pub fn read(group: &Group) -> Result<Mesh> {
    let (masters, shifts) = (h5::read_array(group, "masters")?, h5::read_array(group, "shifts")?);
    let periods = h5::read_exactly(group, "periods", 9)?;
    let patches = serde_json::from_str(&h5::read_text(group, "patches")?);
    Ok(Mesh {
        patches: patches.map_err(|_| Error::input("the names of its boundaries are unreadable"))?,
        boundary: h5::read_rows(group, "faces")?.into_iter().map(Face::of_numbers).collect(),
        curvature: Curvature {
            bows: h5::read_rows(group, "edges")?.into_iter().zip(h5::read_rows(group, "bows")?).collect(),
            shifts: h5::read_rows(group, "moves")?,
        },
        dim: h5::read_scalar(group, "dimension")?,
        points: h5::read_rows(group, "points")?,
        cells: h5::read_rows(group, "cells")?,
        periods: std::array::from_fn(|p| periods.as_chunks().0[p]),
        images: masters.into_iter().zip(shifts.as_chunks().0).map(|(master, &shift)| Image { master, shift }).collect(),
        ..Mesh::default()
    })
}
