//! The dimension scales of `statistics.h5`, by which xarray knows each group's coordinates.

use hdf5::Group;

use crate::error::Result;
use crate::output::netcdf::scales;

/// The dimensions of a dataset, by its group and its name, if its shape turns out to be theirs.
fn dimensions(group: &str, name: &str) -> &'static [&'static str] {
    match group.split('/').nth(1).unwrap_or_default() {
        "history" | "steps" => &["time"],
        "scalar" if name.starts_with("local_") => &["local_x"],
        "profiles" | "budget" | "scalar" => &["y"],
        "spectra" => &["y", "wavenumber"],
        "correlations" => &["y", "separation"],
        "mid_plane" => &["y", "x"],
        "shells" => &["wavenumber"],
        "walls" => &["x"],
        "section" => &["node"],
        _ => &[],
    }
}

/// To a group and all within it.
pub fn attach(group: &Group) -> Result<()> {
    let labelled = |name: String| {
        let own = dimensions(&group.name(), &name);
        let lengths: Vec<usize> =
            own.iter().map(|scale| Some(group.dataset(scale).ok()?.size())).collect::<Option<_>>()?;
        let fits = !own.is_empty() && !own.contains(&&name[..]) && group.dataset(&name).ok()?.shape() == lengths;
        fits.then(|| (name, own.to_vec()))
    };
    scales::attach(group, &Vec::from_iter(group.member_names()?.into_iter().filter_map(labelled)))?;
    group.groups()?.iter().try_for_each(attach)
}
