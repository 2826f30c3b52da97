//! `[mesh]` and `[element]`.

use std::f64::consts::PI;
use std::path::PathBuf;

use super::boundaries::{answers, no_such_boundary};
use super::builtin;
use super::document::{Item, Value};
use super::mesh_source::MeshSource;
use super::outputs::section_axis;
use super::table::{Allowed, NOT_NEGATIVE, Table};
use crate::element::Family;
use crate::error::Result;
use crate::measure::FlowGeometry;
use crate::mesh::{AbsentGroup, Axis, Grid, MAX_CELLS, Mesh, Split, gmsh};
use crate::text::canonical;

const MAX_CELLS_ALONG_AXIS: u64 = 100_000;
const AXES: [(&str, usize); 3] = [("x", 0), ("y", 1), ("z", 2)];
const STAGGERED: &str = "staggered";

#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    Uniform,
    Cosine,
    Tanh,
}

fn range_and_cells(axis: &Table) -> Result<([f64; 2], u64)> {
    match axis.require("range", axis.numbers("range")?, "[0, 2]")?[..] {
        [low, high] if low < high => {
            Ok(([low, high], axis.require("cells", axis.count("cells", 1..=MAX_CELLS_ALONG_AXIS)?, "8")?))
        }
        _ => Err(axis.error("range", "must be two numbers, the lower first")),
    }
}

fn spaced_points(axis: &Table) -> Result<Vec<f64>> {
    let ([low, high], cells) = range_and_cells(axis)?;
    let spacing =
        axis.choice("spacing", &[("uniform", Spacing::Uniform), ("cosine", Spacing::Cosine), ("tanh", Spacing::Tanh)])?;
    let stretch = if spacing == Spacing::Tanh {
        axis.number_or("stretch", Allowed(|x| (0.01..=10.0).contains(&x), "from 0.01 to 10"), 2.0)?
    } else {
        axis.ignore(&["stretch"], "unless `spacing` is \"tanh\"");
        0.0
    };
    let share = |s: f64| match spacing {
        Spacing::Uniform => s,
        Spacing::Cosine => (1.0 - (PI * s).cos()) / 2.0,
        Spacing::Tanh => (1.0 + (stretch * (2.0 * s - 1.0)).tanh() / stretch.tanh()) / 2.0,
    };
    let inside = (1..cells).map(|i| low + (high - low) * share(i as f64 / cells as f64));
    Ok([low].into_iter().chain(inside).chain([high]).collect())
}

fn axis(mesh: &Table, name: &str) -> Result<Axis> {
    let axis = mesh.table(name, &["range", "cells", "periodic", "spacing", "stretch", "extra", "points"])?;
    let mut points = match axis.numbers("points")? {
        Some(points) if points.len() < 2 || !points.is_sorted() => {
            return Err(axis.error("points", "must be two or more increasing numbers"));
        }
        Some(points) => {
            axis.ignore(&["range", "cells", "spacing", "stretch"], "beside `points`");
            points
        }
        None => spaced_points(&axis)?,
    };
    let (low, high) = (points[0], points[points.len() - 1]);
    let extra = axis.numbers("extra")?.unwrap_or_default();
    if let Some(outside) = extra.iter().find(|&&point| point <= low || point >= high) {
        return Err(axis.error("extra", format!("holds {outside}; extra planes must lie between {low} and {high}")));
    }
    points.extend(extra);
    points.sort_by(f64::total_cmp);
    let smallest = (1e-9 * (high - low).max(low.abs())).max(1e-30);
    if let Some(pair) = points.windows(2).find(|pair| pair[1] - pair[0] < smallest) {
        return Err(mesh.error(name, format!("has two planes at {}; drop one, or stretch less", pair[0])));
    }
    Ok(Axis::new(points, axis.flag("periodic")?))
}

/// The pairs of names in `periodic`.
fn periodic_sides(mesh: &Table) -> Result<Vec<[String; 2]>> {
    const KEY: &str = "periodic";
    let name = |item: &Item| match &item.value {
        Value::Text(name) => Some(name.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    };
    let pair = |item: &Item| match &item.value {
        Value::List(names) => names.iter().map(name).collect::<Option<Vec<_>>>()?.try_into().ok(),
        _ => None,
    };
    let pairs: Option<Vec<[String; 2]>> =
        mesh.list(KEY).ok().and_then(|list| list.into_iter().flatten().map(pair).collect());
    let pairs = pairs.ok_or_else(|| mesh.error(KEY, r#"must be pairs of names, as in [["left", "right"]]"#))?;
    if !pairs.is_empty() {
        mesh.record(KEY, pairs.iter().map(Vec::from).collect::<Vec<_>>());
    }
    Ok(pairs)
}

fn join(table: &Table, mesh: &mut Mesh, names @ [first, second]: &[String; 2]) -> Result<()> {
    const KEY: &str = "periodic";
    let is_joined = |name: &String| {
        mesh.absent
            .iter()
            .any(|group| group.cause == AbsentGroup::PERIODIC && canonical(&group.name) == canonical(name))
    };
    if names.iter().all(is_joined) {
        table.warn(KEY, format!("has no effect on `{first}` and `{second}`, which are periodic already"));
        return Ok(());
    }
    let patches = names.each_ref().map(|name| Vec::from_iter(mesh.patches.iter().map(|names| answers(names, name))));
    if let Some(side) = patches.iter().position(|patches| !patches.contains(&true)) {
        return Err(no_such_boundary(table, KEY, &names[side], &MeshSource::File(mesh.clone().into())));
    }
    gmsh::join_sides(mesh, patches)
        .map_err(|why| table.error(KEY, format!("cannot join `{first}` and `{second}`: {why}")))
}

fn file(table: &Table, path: PathBuf) -> Result<Mesh> {
    let (sides, is_curved) = (periodic_sides(table)?, table.is_set("curved")?);
    if let Some(handed) = table.context.handed_mesh.take() {
        return Ok(handed);
    }
    let shipped = table.text("file")?.and_then(|name| builtin::file(&name));
    let read = match shipped.filter(|_| !path.exists()) {
        Some(bytes) => gmsh::parse(bytes, &path.display().to_string(), &mut table.context.warnings.borrow_mut()),
        None => gmsh::read(&path, &mut table.context.warnings.borrow_mut()),
    };
    let mut mesh = read.map_err(|error| error.at(table.place_of("file")))?;
    sides.iter().try_for_each(|names| join(table, &mut mesh, names))?;

    if is_curved && !mesh.follow_walls().map_err(|why| table.error("curved", format!("cannot be followed: {why}")))? {
        table.warn("curved", "has no effect, since the file has no curved walls; mesh it with `gmsh -order 2`");
    } else if !table.has("curved") && !mesh.curvature.bows.is_empty() {
        let fault = "has cells of second or higher order, which are read by their corners, so their sides are straight";
        table.warn("file", format!("{fault}; set `mesh.curved = true` to follow its walls"));
    }
    Ok(mesh)
}

/// The file's mesh, extruded along an axis if the case says so.
pub fn extruded(mesh: &Table, section: Mesh) -> Result<Mesh> {
    /// Beyond this ratio of a layer's depth to a triangle's size, or its inverse, the cells count as flat.
    const MOST_STRETCH: f64 = 1e9;
    let extrude = mesh.table("extrude", &["range", "cells", "axis"])?;
    let is_staggered = mesh.is("split", STAGGERED);
    if is_staggered && !extrude.exists() {
        return Err(mesh.error("split", "= \"staggered\" shifts vertices along an axis, and needs a box or `extrude`"));
    }
    if !is_staggered {
        mesh.ignore(&["split"], "beside `file`, unless it is \"staggered\"");
    }
    if !extrude.exists() {
        return Ok(section);
    }
    if section.dim != 2 {
        return Err(
            mesh.error("extrude", "needs a file of triangles, and this one has tetrahedra; mesh it with `gmsh -2`")
        );
    }
    let ([low, high], layers) = range_and_cells(&extrude)?;
    let axis = extrude.choice("axis", &AXES)?;
    let (cells, depth) = (3 * layers as usize * section.cells.len(), (high - low) / layers as f64);
    if cells > MAX_CELLS {
        return Err(extrude.error("cells", format!("makes {cells} tetrahedra; the limit is {MAX_CELLS}")));
    }
    let size = section.geometry(0).diameter();
    if depth > MOST_STRETCH * size || MOST_STRETCH * depth < size.max(low.abs()) {
        return Err(extrude.error("range", format!("makes flat cells, in layers of {depth:e}; check its units")));
    }
    if is_staggered {
        mesh.record("split", STAGGERED);
    }
    Ok(section.extruded(axis, [low, high], layers as usize, is_staggered))
}

pub fn mesh_table<'a>(root: &Table<'a>) -> Result<Table<'a>> {
    root.table("mesh", &["x", "y", "z", "split", "stagger_along", "file", "extrude", "curved", "periodic"])
}

/// The axis along which a box is staggered: the one that the case names, or else the first that can be.
fn stagger_axis(mesh: &Table, axes: &[Axis]) -> Result<usize> {
    const KEY: &str = "stagger_along";
    let suitable: Vec<usize> = (0..axes.len()).filter(|&a| axes[a].periodic && axes[a].uniform).collect();
    let odd_beside =
        |along: usize| (0..axes.len()).find(|&a| a != along && axes[a].periodic && axes[a].cells() % 2 == 1);
    let Some(&usual) = suitable.iter().min_by_key(|&&a| odd_beside(a).is_some()) else {
        let fault = "shifts vertices along an axis that is uniform and periodic, and this box has none";
        return Err(mesh.error("split", format!("= \"staggered\" {fault}; use \"alternating\"")));
    };
    let along = if mesh.has(KEY) { mesh.choice(KEY, &AXES)? } else { usual };
    if !suitable.contains(&along) {
        return Err(mesh.error(KEY, format!("must be a uniform and periodic axis, such as \"{}\"", AXES[usual].0)));
    }
    if let Some(odd) = odd_beside(along) {
        let (rows, name, cells) = (AXES[along].0, AXES[odd].0, axes[odd].cells());
        let fault = format!("shifts every other row along {rows}, and so needs an even number of cells along {name}");
        return Err(mesh.error("split", format!("= \"staggered\" {fault}, which has {cells}")));
    }
    mesh.record(KEY, AXES[along].0);
    Ok(along)
}

pub fn grid(mesh: &Table) -> Result<Grid> {
    let names = ["x", "y", "z"].into_iter().filter(|&name| name != "z" || mesh.has("z"));
    let axes = names.map(|name| axis(mesh, name)).collect::<Result<Vec<_>>>()?;
    let splits = [
        ("kuhn", Some(Split::Kuhn)),
        ("mirrored", Some(Split::Mirrored)),
        ("reflected", Some(Split::Reflected)),
        ("alternating", Some(Split::Alternating)),
        (STAGGERED, None),
    ];
    let Some(split) = mesh.choice("split", &splits)? else {
        return Ok(Grid { split: Split::Staggered(stagger_axis(mesh, &axes)?), axes });
    };
    if split == Split::Reflected && axes.get(2).is_none_or(|z| z.cells() % 2 == 1) {
        return Err(mesh.error("split", "= \"reflected\" needs an axis z with an even number of cells"));
    }
    mesh.ignore(&["stagger_along"], "unless `split` is \"staggered\"");
    Ok(Grid { axes, split })
}

/// A box that has averages on a cross-section must be staggered across that.
pub fn check_stagger(root: &Table, source: &MeshSource, flow: &FlowGeometry) -> Result<()> {
    match (source.grid(), source.stagger(), section_axis(source, flow)) {
        (Some(grid), Some(stagger), Some(axis)) if axis != stagger.axis => {
            let [along, averaged] = [stagger.axis, axis].map(|a| AXES[a].0);
            let remedy = match grid.axes[axis].uniform {
                true => format!("set `mesh.stagger_along = \"{averaged}\"`"),
                false => "use \"alternating\"".to_owned(),
            };
            let fault = format!("shifts vertices along {along}, but this flow is averaged along {averaged}");
            Err(mesh_table(root)?.error("split", format!("= \"staggered\" {fault}; {remedy}")))
        }
        _ => Ok(()),
    }
}

pub fn source(root: &Table) -> Result<MeshSource> {
    let mesh = mesh_table(root)?;
    match mesh.path("file")? {
        Some(path) => {
            mesh.ignore(&["x", "y", "z", "stagger_along"], "beside `file`");
            extruded(&mesh, file(&mesh, path)?).map(Box::new).map(MeshSource::File)
        }
        None if mesh.has("extrude") => {
            Err(mesh.error("extrude", "needs a `file` of triangles; give a box a third axis instead"))
        }
        None => {
            mesh.ignore(&["curved"], "without `file`");
            match mesh.has("periodic") {
                true => Err(mesh.error("periodic", "joins the sides of a `file`; give a box's axis `periodic = true`")),
                false => grid(&mesh).map(MeshSource::Box),
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct ElementChoice {
    pub family: Family,
    pub degree: usize,
    pub grad_div: f64,
}

pub fn element(root: &Table, dim: usize) -> Result<ElementChoice> {
    let element = root.table("element", &["family", "degree", "grad_div"])?;
    let families =
        [("scott-vogelius", Family::ScottVogelius), ("taylor-hood", Family::TaylorHood), ("mini", Family::Mini)];
    let family = element.choice("family", &families)?;
    let degrees = match family {
        Family::ScottVogelius => dim as u64..=3,
        Family::TaylorHood => 2..=3,
        Family::Mini if dim == 2 => 1..=1,
        Family::Mini => {
            return Err(element.error("family", "= \"mini\" needs triangles; use \"taylor-hood\" in three dimensions"));
        }
    };
    let degree = element.count_or("degree", degrees.clone(), *degrees.start())? as usize;
    let grad_div = if family == Family::ScottVogelius {
        // It is checked, but stays out of the resolved case.
        let given =
            element.get("grad_div").map_or(Ok(0.0), |item| element.number_of("grad_div", item, NOT_NEGATIVE))?;
        if given > 0.0 {
            element.ignore(&["grad_div"], "with Scott-Vogelius elements, whose divergence is zero");
        }
        0.0
    } else {
        element.number_or("grad_div", NOT_NEGATIVE, 0.0)?
    };
    Ok(ElementChoice { family, degree, grad_div })
}
