//! The group `mid_plane` of a record: one plane of a rotating or buoyant flow.

use hdf5::Group;
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};
use crate::measure::MidPlane;
use crate::output::h5;

fn checksum(mid_plane: &MidPlane) -> u64 {
    xxh3_64(bytemuck::cast_slice(&Vec::from_iter(mid_plane.numbers())))
}

pub fn write(
    group: &Group,
    mid_plane @ MidPlane { time, axes, points: [x, y], quantity, values, velocity }: &MidPlane,
) -> Result<()> {
    h5::write_scalar(group, "time", *time)?;
    h5::write_scalar(group, "x_axis", axes[0])?;
    h5::write_scalar(group, "y_axis", axes[1])?;
    h5::write_scalar(group, "quantity", *quantity)?;
    h5::write_scalar(group, "checksum", checksum(mid_plane))?;
    h5::write_vector(group, "x", "Position along the mesh's axis `x_axis`", x)?;
    h5::write_vector(group, "y", "Position along the mesh's axis `y_axis`", y)?;
    let description = "The velocity along the axis `quantity`, or the scalar if that is 3, [y, x]";
    h5::write_array(group, "values", description, &[y.len(), x.len()], values)?;
    if velocity.is_empty() {
        return Ok(());
    }
    h5::write_array(group, "velocity", "Within the plane, [y, x, 2]", &[y.len(), x.len(), 2], velocity.as_flattened())
}

pub fn read(group: &Group) -> Result<MidPlane> {
    let velocity = if group.link_exists("velocity") { h5::read_array(group, "velocity")? } else { Vec::new() };
    let mid_plane = MidPlane {
        time: h5::read_scalar(group, "time")?,
        axes: [h5::read_scalar(group, "x_axis")?, h5::read_scalar(group, "y_axis")?],
        points: [h5::read_array(group, "x")?, h5::read_array(group, "y")?],
        quantity: h5::read_scalar(group, "quantity")?,
        values: h5::read_array(group, "values")?,
        velocity: velocity.as_chunks().0.to_vec(),
    };
    match h5::read_scalar::<u64>(group, "checksum")? == checksum(&mid_plane) {
        true => Ok(mid_plane),
        false => Err(Error::input("the mid-plane does not match its checksum")),
    }
}
