//! `[mesh]` and `[element]`.

use std::f64::consts::PI;
use std::path::PathBuf;

use super::builtin;
use super::section::{Allowed, NOT_NEGATIVE, Section};
use crate::element::Family;
use crate::error::Result;
use crate::mesh::{Axis, Grid, MAX_CELLS, Mesh, Point, Repeat, Split, dot, gmsh};
use crate::space::Facet;

const MAX_CELLS_ALONG_AXIS: u64 = 100_000;

pub enum Source {
    Box(Grid),
    File(Mesh),
}

impl Source {
    pub fn dim(&self) -> usize {
        match self {
            Self::Box(grid) => grid.dim(),
            Self::File(mesh) => mesh.dim,
        }
    }

    pub fn cells(&self) -> usize {
        match self {
            Self::Box(grid) => grid.cells(),
            Self::File(mesh) => mesh.cells.len(),
        }
    }

    pub fn grid(&self) -> Option<&Grid> {
        if let Self::Box(grid) = self { Some(grid) } else { None }
    }

    pub fn mesh(&self) -> Option<&Mesh> {
        if let Self::File(mesh) = self { Some(mesh) } else { None }
    }

    /// The translations under which the mesh repeats.
    pub fn periods(&self) -> Vec<Point> {
        let period =
            |(a, axis): (usize, &Axis)| [0, 1, 2].map(|b| if a == b && axis.periodic { axis.length() } else { 0.0 });
        let periods: Vec<Point> = match self {
            Self::Box(grid) => grid.axes.iter().enumerate().map(period).collect(),
            Self::File(mesh) => mesh.periods.into(),
        };
        periods.into_iter().filter(|&period| period != [0.0; 3]).collect()
    }

    /// The axes along which its cells repeat.
    pub fn repeats(&self) -> Vec<Repeat> {
        match self {
            Self::Box(grid) => grid.repeats(),
            Self::File(mesh) => mesh.repeats(),
        }
    }

    pub fn corners(&self, cell: usize) -> [Point; 4] {
        match self {
            Self::Box(grid) => grid.corners(cell),
            Self::File(mesh) => mesh.corners(cell),
        }
    }

    /// Whether it is a box that is periodic along x, y and z.
    pub fn is_cube(&self) -> bool {
        self.grid().is_some_and(|grid| grid.dim() == 3 && grid.axes.iter().all(|axis| axis.periodic))
    }

    /// Notes that the model changes along an axis, so that the cells no longer repeat along it.
    pub fn vary_along(&mut self, axis: usize) {
        match self {
            Self::Box(grid) => grid.axes.get_mut(axis).into_iter().for_each(|axis| axis.is_alike = false),
            Self::File(mesh) => mesh.sweep.iter_mut().for_each(|sweep| sweep.is_alike &= sweep.axis != axis),
        }
    }

    /// The axis of an extrusion.
    pub fn swept_along(&self) -> Option<usize> {
        Some(self.mesh()?.sweep.as_ref()?.axis)
    }

    /// Across a periodic axis of a box, or that of an extrusion. `is_wall` has an entry for each patch.
    pub fn section(&self, axis: usize, is_wall: &[bool]) -> crate::mesh::Section {
        let of_layer = |layer: &Mesh| crate::mesh::Section::new(layer, axis, is_wall);
        match self {
            Self::Box(grid) => of_layer(&grid.unit([axis]).mesh()),
            Self::File(mesh) => {
                of_layer(&mesh.sweep.as_ref().expect("a file's section is that of its extrusion").layer)
            }
        }
    }

    /// How far a period reaches along an axis; zero if none does.
    pub fn period_along(&self, axis: usize) -> f64 {
        self.periods().iter().map(|period| period[axis].abs()).fold(0.0, f64::max)
    }

    pub fn repeats_along(&self, axis: usize) -> bool {
        self.periods()
            .iter()
            .any(|period| period[axis].abs() > 1e6 * period[(axis + 1) % 3].hypot(period[(axis + 2) % 3]))
    }

    /// Whether the domain is the same all along an axis, so that the mesh can slide along it.
    pub fn slides_along(&self, axis: usize) -> bool {
        let mut normals =
            self.mesh().into_iter().flat_map(|mesh| mesh.boundary.iter().map(|face| mesh.face_normal(face)));
        self.repeats_along(axis) && normals.all(|normal| normal[axis].abs() <= 1e-9 * dot(normal, normal).sqrt())
    }

    /// Whether a patch lies inside the mesh.
    pub fn is_inner(&self, patch: usize) -> bool {
        self.mesh().is_some_and(|mesh| mesh.boundary.iter().any(|face| face.inner && face.patch as usize == patch))
    }

    /// Faces that cover a patch. For a box they are not the mesh's own, which may be too many to list.
    pub fn facets(&self, patch: usize) -> Vec<Facet> {
        const CELLS: usize = 8;
        let of_patch = |mesh: &Mesh| {
            let faces = mesh.boundary.iter().filter(|face| face.patch as usize == patch);
            faces.map(|face| Facet { corners: mesh.face_corners(face), normal: mesh.face_normal(face) }).collect()
        };
        let coarse = |axis: &Axis| {
            Axis::new(
                (0..=CELLS).map(|i| axis.points[0] + axis.length() * i as f64 / CELLS as f64).collect(),
                axis.periodic,
            )
        };
        match self {
            Self::Box(grid) => {
                of_patch(&Grid { axes: grid.axes.iter().map(coarse).collect(), split: Split::Kuhn }.mesh())
            }
            Self::File(mesh) => of_patch(mesh),
        }
    }

    /// The largest diameter of a cell.
    pub fn width(&self) -> f64 {
        match self {
            Self::Box(grid) => {
                grid.axes.iter().map(|axis| axis.widths().fold(0.0, f64::max).powi(2)).sum::<f64>().sqrt()
            }
            Self::File(mesh) => (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).diameter()).fold(0.0, f64::max),
        }
    }

    /// Roughly the smallest height of a cell.
    pub fn thickness(&self) -> f64 {
        match self {
            Self::Box(grid) => grid.axes.iter().flat_map(Axis::widths).fold(f64::MAX, f64::min),
            Self::File(mesh) => {
                (0..mesh.cells.len()).map(|cell| mesh.geometry(cell).thickness()).fold(f64::MAX, f64::min)
            }
        }
    }

    /// The names of each patch of the boundary.
    pub fn patches(&self) -> Vec<Vec<String>> {
        match self {
            Self::Box(grid) => grid.patches(),
            Self::File(mesh) => mesh.patches.clone(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    Uniform,
    Cosine,
    Tanh,
}

fn range_and_cells(axis: &Section) -> Result<([f64; 2], u64)> {
    match axis.require("range", axis.numbers("range")?, "[0, 2]")?[..] {
        [low, high] if low < high => {
            Ok(([low, high], axis.require("cells", axis.count("cells", 1..=MAX_CELLS_ALONG_AXIS)?, "8")?))
        }
        _ => Err(axis.error("range", "must be two numbers, the lower first")),
    }
}

fn spaced_points(axis: &Section) -> Result<Vec<f64>> {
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

fn axis(mesh: &Section, name: &str) -> Result<Axis> {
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

fn file(mesh: &Section, path: PathBuf) -> Result<Mesh> {
    let mut warnings = mesh.context.warnings.borrow_mut();
    let shipped = mesh.text("file")?.and_then(|name| builtin::file(&name));
    let read = match shipped.filter(|_| !path.exists()) {
        Some(bytes) => gmsh::parse(bytes, &path.display().to_string(), &mut warnings),
        None => gmsh::read(&path, &mut warnings),
    };
    read.map_err(|error| error.at(mesh.place_of("file")))
}

/// The file's mesh, swept along an axis if the case says so.
fn extruded(mesh: &Section, section: Mesh) -> Result<Mesh> {
    /// Beyond this ratio of a layer's depth to a triangle's size, or its inverse, the cells count as flat.
    const MOST_STRETCH: f64 = 1e9;
    let extrude = mesh.table("extrude", &["range", "cells", "axis"])?;
    if !extrude.exists() {
        return Ok(section);
    }
    if section.dim != 2 {
        return Err(
            mesh.error("extrude", "needs a file of triangles, and this one has tetrahedra; mesh it with `gmsh -2`")
        );
    }
    let ([low, high], layers) = range_and_cells(&extrude)?;
    let axis = extrude.choice("axis", &[("x", 0), ("y", 1), ("z", 2)])?;
    let (cells, depth) = (3 * layers as usize * section.cells.len(), (high - low) / layers as f64);
    if cells > MAX_CELLS {
        return Err(extrude.error("cells", format!("makes {cells} tetrahedra; the limit is {MAX_CELLS}")));
    }
    let size = section.geometry(0).diameter();
    if depth > MOST_STRETCH * size || MOST_STRETCH * depth < size.max(low.abs()) {
        return Err(extrude.error("range", format!("makes flat cells, in layers of {depth:e}; check its units")));
    }
    Ok(section.extruded(axis, [low, high], layers as usize))
}

pub fn mesh_section<'a>(root: &Section<'a>) -> Result<Section<'a>> {
    root.table("mesh", &["x", "y", "z", "split", "file", "extrude"])
}

pub fn grid(mesh: &Section) -> Result<Grid> {
    let names = ["x", "y", "z"].into_iter().filter(|&name| name != "z" || mesh.has("z"));
    let axes = names.map(|name| axis(mesh, name)).collect::<Result<Vec<_>>>()?;
    let splits = [
        ("kuhn", Split::Kuhn),
        ("mirrored", Split::Mirrored),
        ("reflected", Split::Reflected),
        ("alternating", Split::Alternating),
    ];
    let split = mesh.choice("split", &splits)?;
    if split == Split::Reflected && axes.get(2).is_none_or(|z| z.cells() % 2 == 1) {
        return Err(mesh.error("split", "= \"reflected\" needs an even number of cells along z"));
    }
    Ok(Grid { axes, split })
}

pub fn source(root: &Section) -> Result<Source> {
    let mesh = mesh_section(root)?;
    match mesh.path("file")? {
        Some(path) => {
            mesh.ignore(&["x", "y", "z", "split"], "beside `file`");
            extruded(&mesh, file(&mesh, path)?).map(Source::File)
        }
        None if mesh.has("extrude") => {
            Err(mesh.error("extrude", "needs a `file` of triangles; give a box a third axis instead"))
        }
        None => grid(&mesh).map(Source::Box),
    }
}

#[derive(Clone, Copy)]
pub struct ElementChoice {
    pub family: Family,
    pub degree: usize,
    pub grad_div: f64,
}

pub fn element(root: &Section, dim: usize) -> Result<ElementChoice> {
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
        if element
            .get("grad_div")
            .map(|item| element.number_of("grad_div", item, NOT_NEGATIVE))
            .transpose()?
            .is_some_and(|x| x > 0.0)
        {
            element.ignore(&["grad_div"], "with Scott-Vogelius elements, whose divergence is zero");
        }
        0.0
    } else {
        element.number_or("grad_div", NOT_NEGATIVE, 0.0)?
    };
    Ok(ElementChoice { family, degree, grad_div })
}
