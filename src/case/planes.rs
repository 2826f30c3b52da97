//! `[planes]`: the fields on planes and the stress on walls, at regular times.

use itertools::Itertools;

use super::boundaries::{Boundary, patches_named};
use super::document::{Item, Value};
use super::mesh_source::MeshSource;
use super::outputs::Spacing;
use super::table::{ANY, Table};
use crate::error::Result;
use crate::measure::{AXES, Coordinates, Extent, SamplingGrid};
use crate::mesh::axis_of;
use crate::stepping::TimeSchedule;

/// In one file at one time. The first rank holds a few such records.
const MAX_POINTS: usize = 1 << 22;

/// What goes into one file.
pub struct PlaneSet {
    pub name: String,
    /// None for a wall that is no plane, which is sampled at its nodes.
    pub grid: Option<SamplingGrid>,
    /// For a wall: whether each patch is a part of it.
    pub patches: Option<Vec<bool>>,
    /// Roughly.
    pub points: usize,
}

pub struct Planes {
    pub spacing: Spacing,
    pub sets: Vec<PlaneSet>,
}

/// The coordinates along each axis, for the planes that lie along it.
fn lines(table: &Table, extents: &[Extent]) -> Result<Vec<Vec<f64>>> {
    let counts = match table.numbers("grid")? {
        None => vec![Coordinates::Natural; extents.len()],
        Some(counts) if counts.len() == extents.len() && counts.iter().all(|count| count.fract() == 0.0) => {
            counts.into_iter().map(|count| Coordinates::Even(count as usize)).collect()
        }
        Some(_) => {
            return Err(table
                .error("grid", format!("must count the points along each axis, as in {:?}", vec![64; extents.len()])));
        }
    };
    extents
        .iter()
        .zip(&counts)
        .map(|(extent, count)| extent.points(count).map_err(|why| table.error("grid", why)))
        .collect()
}

/// The positions of the planes across one axis.
fn positions(table: &Table, key: &str, extent: Option<&Extent>) -> Result<Option<Vec<f64>>> {
    let Some(item) = table.get(key) else { return Ok(None) };
    let Some(extent @ &Extent { range: [low, high], is_periodic, .. }) = extent else {
        return Err(table.error(key, "needs three dimensions"));
    };
    let given = match &item.value {
        Value::List(items) => table.numbers_of(key, items)?,
        _ => vec![table.number_of(key, item, ANY)?],
    };
    let is_outside = |&&x: &&f64| !is_periodic && (x - x.clamp(low, high)).abs() > 1e-9 * (high - low);
    if let Some(x) = given.iter().find(is_outside) {
        return Err(table.error(key, format!("has {x}, and the mesh reaches from {} to {}", low as f32, high as f32)));
    }
    let sorted = table.record(key, given).into_iter().sorted_by(f64::total_cmp).dedup().collect();
    extent.points(&Coordinates::Given(sorted)).map(Some).map_err(|why| table.error(key, why))
}

/// The axis that some patches lie across and their place on it, if they are all in one such plane.
fn plane_of(source: &MeshSource, patches: &[bool]) -> Option<(usize, f64)> {
    let facets = patches.iter().positions(|&is_one| is_one).flat_map(|patch| source.facets(patch)).collect_vec();
    let axis = facets.iter().map(|facet| axis_of(facet.normal)).all_equal_value().ok()??;
    let (place, [low, high]) = (facets[0].corners[0][axis], source.range(axis));
    facets.iter().all(|facet| (facet.corners[0][axis] - place).abs() < 1e-9 * (high - low)).then_some((axis, place))
}

fn wall_names(table: &Table) -> Result<Vec<String>> {
    let name = |item: &Item| match &item.value {
        Value::Text(name) => Ok(name.clone()),
        Value::Number(number) => Ok(number.to_string()),
        _ => Err(table.error("walls", "must list names of boundaries, as in [\"ymin\"]")),
    };
    let Some(items) = table.list("walls")? else { return Ok(Vec::new()) };
    Ok(table.record("walls", items.iter().map(name).collect::<Result<Vec<_>>>()?))
}

pub fn read(
    root: &Table,
    (source, boundaries): (&MeshSource, &[Boundary]),
    degree: usize,
    schedule: TimeSchedule,
) -> Result<Option<Planes>> {
    let table = root.table("planes", &["interval", "every", "grid", "x", "y", "z", "walls"])?;
    if table.keys().next().is_none() {
        return Ok(None);
    }
    let (spacing, extents) =
        (table.require("interval", Spacing::read(&table, schedule)?, "0.1")?, source.extents(degree));
    let (lines, mut sets) = (lines(&table, &extents)?, Vec::new());
    let across = |axis: usize, positions: Vec<f64>| {
        let mut grid = SamplingGrid(lines.clone());
        grid.0[axis] = positions;
        grid
    };
    for (axis, key) in AXES.into_iter().enumerate() {
        let grid = positions(&table, key, extents.get(axis))?.map(|positions| across(axis, positions));
        sets.extend(grid.map(|grid| PlaneSet {
            name: key.into(),
            points: grid.count(),
            grid: Some(grid),
            patches: None,
        }));
    }
    for name in wall_names(&table)? {
        let patches = patches_named(source, boundaries, &name).map_err(|hint| table.error("walls", hint))?;
        let own = || patches.iter().positions(|&is_one| is_one);
        if own().any(|patch| !boundaries[patch].is_wall || source.is_inner(patch)) {
            return Err(
                table.error("walls", format!("has `{name}`, which must be a no-slip wall with fluid on one side"))
            );
        }
        let grid = plane_of(source, &patches).map(|(axis, place)| across(axis, vec![place]));
        let nodes = own().map(|patch| source.facets(patch).len()).sum::<usize>() * degree.pow(source.dim() as u32 - 1);
        let name =
            format!("wall_{}", name.replace(|sign: char| !sign.is_alphanumeric() && sign != '-', "_").to_lowercase());
        sets.push(PlaneSet {
            name,
            points: grid.as_ref().map_or(nodes, SamplingGrid::count),
            grid,
            patches: Some(patches),
        });
    }
    match sets.iter().filter(|set| set.grid.is_some()).map(|set| set.points).max() {
        _ if sets.is_empty() => Err(root.error("planes", "names none; add `y = [0.1]`, say, or `walls = [\"ymin\"]`")),
        Some(points) if points > MAX_POINTS => {
            Err(table.error("grid", format!("gives {points} points in one file; the limit is {MAX_POINTS}")))
        }
        _ => Ok(Some(Planes { spacing, sets: sets.into_iter().unique_by(|set| set.name.clone()).collect() })),
    }
}
