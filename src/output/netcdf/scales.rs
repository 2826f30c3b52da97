//! HDF5's dimension scales, which are NetCDF-4's coordinates, and its attributes of text.

use std::ffi::CString;

use hdf5::types::VarLenArray;
use hdf5::{Dataset, Group, H5Type, Location, ObjectReference1};
use hdf5_sys::{h5a, h5p, h5s, h5t};

use crate::error::{Error, Result};

/// A dimension of a dataset that a scale is attached to.
#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Attachment {
    dataset: ObjectReference1,
    dimension: u32,
}

/// Writes text as a string of fixed length that ends in a NUL. HDF5 knows a scale by no other kind, and ParaView reads
/// no other. The crate `hdf5` has only padded strings.
pub fn write_characters(location: &Location, name: &str, text: &str) -> Result<()> {
    let failure = || Error::other(format!("cannot write the attribute `{name}`"));
    let [name, text] = [name, text].map(CString::new);
    let (name, text) = name.ok().zip(text.ok()).ok_or_else(failure)?;
    // SAFETY: both strings end in a NUL and outlive the calls, and the type is as long as the text. HDF5 answers a bad
    // handle with an error, and `sync` holds the library's lock.
    let status = hdf5::sync::sync(|| unsafe {
        let (kind, space) = (h5t::H5Tcopy(*hdf5::globals::H5T_C_S1), h5s::H5Screate(h5s::H5S_class_t::H5S_SCALAR));
        h5t::H5Tset_size(kind, text.as_bytes_with_nul().len());
        let attribute = h5a::H5Acreate2(location.id(), name.as_ptr(), kind, space, h5p::H5P_DEFAULT, h5p::H5P_DEFAULT);
        let status = h5a::H5Awrite(attribute, kind, text.as_ptr().cast());
        status.min(h5a::H5Aclose(attribute)).min(h5s::H5Sclose(space)).min(h5t::H5Tclose(kind))
    });
    if status < 0 { Err(failure()) } else { Ok(()) }
}

/// Gives some of a group's datasets their dimensions, by the names of those that hold the coordinates.
pub fn attach(group: &Group, variables: &[(String, Vec<&str>)]) -> Result<()> {
    let mut scales: Vec<(&str, Vec<Attachment>)> = Vec::new();
    for (name, dimensions) in variables {
        let (dataset, mut list) = (group.reference(name)?, Vec::new());
        for (dimension, &scale) in (0..).zip(dimensions) {
            let place = scales.iter().position(|known| known.0 == scale).unwrap_or(scales.len());
            scales.resize(scales.len().max(place + 1), (scale, Vec::new()));
            scales[place].1.push(Attachment { dataset, dimension });
            list.push(VarLenArray::from_slice(&[group.reference::<ObjectReference1>(scale)?]));
        }
        write_list(&group.dataset(name)?, "DIMENSION_LIST", &list)?;
    }
    scales.into_iter().try_for_each(|(name, attachments)| {
        let scale = group.dataset(name)?;
        write_characters(&scale, "CLASS", "DIMENSION_SCALE")?;
        write_characters(&scale, "NAME", name)?;
        write_list(&scale, "REFERENCE_LIST", &attachments)
    })
}

fn write_list<T: H5Type>(dataset: &Dataset, name: &str, items: &[T]) -> Result<()> {
    Ok(dataset.new_attr::<T>().shape([items.len()]).create(name)?.write_raw(items)?)
}

/// The name of the scale of each of a dataset's dimensions, or an empty one.
pub(super) fn of(dataset: &Dataset) -> Vec<String> {
    let list = dataset.attr("DIMENSION_LIST").and_then(|list| list.read_raw::<VarLenArray<ObjectReference1>>());
    let name = |dimension: usize| match dataset.dereference(list.as_ref().ok()?.get(dimension)?.first()?).ok()? {
        hdf5::ReferencedObject::Dataset(scale) => Some(scale.name().trim_start_matches('/').to_owned()),
        _ => None,
    };
    (0..dataset.ndim()).map(|dimension| name(dimension).unwrap_or_default()).collect()
}
