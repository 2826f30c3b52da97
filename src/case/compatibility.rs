//! The case that a checkpoint stores, and its differences from this one.

use std::path::Path;

use toml::Value;

use super::definition::Case;
use super::document;
use super::geometry;
use super::mesh_source::MeshSource;
use super::read::TABLES;
use super::spin_up::SpinUp;
use super::table::{Context, Table};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::measure::FlowGeometry;
use crate::mesh::Mesh;

/// A setting that two cases give differently.
pub struct Difference {
    pub key: String,
    pub then: Option<String>,
    pub now: Option<String>,
}

fn same(a: &Value, b: &Value) -> bool {
    let bare = |text: &str| text.to_lowercase().replace(char::is_whitespace, "");
    match (a, b) {
        // Libraries differ in the last bit of their functions.
        (Value::Float(a), Value::Float(b)) => (a - b).abs() <= 1e-14 * a.abs(),
        (Value::String(a), Value::String(b)) => bare(a) == bare(b),
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b)),
        _ => a == b,
    }
}

fn collect(key: &str, then: Option<&Value>, now: Option<&Value>, found: &mut Vec<Difference>) {
    let tables = [then, now].map(|value| value.and_then(Value::as_table));
    if tables.iter().any(Option::is_some) {
        let names: std::collections::BTreeSet<&String> =
            tables.iter().flatten().flat_map(|table| table.keys()).collect();
        for name in names {
            let [then, now] = tables.map(|table| table?.get(name));
            collect(format!("{key}.{name}").trim_start_matches('.'), then, now, found);
        }
    } else if !then.zip(now).is_some_and(|(then, now)| same(then, now)) {
        let [then, now] = [then, now].map(|value| value.map(Value::to_string));
        found.push(Difference { key: key.to_owned(), then, now });
    }
}

/// A constant `U`, `V` or `W` may be stored in either letter case.
fn in_one_spelling(mut case: toml::Table) -> Value {
    if let Some(Value::Table(constants)) = case.get_mut("constants") {
        for name in ["U", "V", "W"] {
            constants.remove(name).map(|value| constants.insert(name.to_lowercase(), value));
        }
    }
    case.into()
}

impl Case {
    /// The settings in which a stored case differs from this one.
    pub(crate) fn differences(&self, stored: &str) -> Result<Vec<Difference>> {
        let stored: toml::Table = stored.parse().map_err(|_| Error::input("the stored case is not TOML"))?;
        let ([then, now], mut found) = ([stored, self.resolved.clone()].map(in_one_spelling), Vec::new());
        collect("", Some(&then), Some(&now), &mut found);
        Ok(found)
    }

    /// The resolved case of a run that goes on from a stored one, and so keeps that one's start.
    pub(crate) fn to_toml_after(&self, stored: &str) -> String {
        let (mut case, start) = (self.resolved.clone(), stored.parse::<toml::Table>().ok());
        case.extend(start.and_then(|mut stored| stored.remove_entry("initial")));
        // That marks a run which keeps its solver.
        if let Some(Value::Table(solver)) =
            case.get_mut("solver").filter(|_| self.solver_after(stored).method != self.solver.method)
        {
            solver.remove("coarse");
        }
        case.to_string()
    }
}

fn read_stored<T>(stored: &str, read: impl FnOnce(&Table) -> Result<T>) -> Result<T> {
    let item = document::parse(stored, &|line| format!("the stored case, line {line}"))?;
    read(&Table::root(&Context::default(), &item, &TABLES)?)
}

/// The mesh of a stored case. A file is not read again, so it is none unless it is a box, or extrudes a `section`.
pub fn stored_source(stored: &str, is_spin_up: bool, section: Option<&Mesh>) -> Result<Option<MeshSource>> {
    read_stored(stored, |root| {
        let mesh = geometry::mesh_table(root)?;
        let source = match section {
            _ if !mesh.has("file") => MeshSource::Box(geometry::grid(&mesh)?),
            Some(section) if mesh.has("extrude") => {
                MeshSource::File(geometry::extruded(&mesh, section.clone())?.into())
            }
            _ => return Ok(None),
        };
        let spin_up = if is_spin_up { SpinUp::read(&root.open_table("initial")?, &source)? } else { None };
        Ok(Some(spin_up.map(|spin_up| spin_up.mesh(&source)).unwrap_or(source)))
    })
}

/// A stored case or its spin-up, without its start and its outputs. It takes `mesh` for its file's, or else reads `file`,
/// or else the file that it names.
pub fn stored_case(stored: &str, is_spin_up: bool, mesh: Option<Mesh>, file: Option<&Path>) -> Result<Case> {
    let mut table: toml::Table = stored.parse().map_err(|_| Error::input("the stored case is not TOML"))?;
    table.retain(|key, _| !["statistics", "snapshots", "planes", "probes"].contains(&key));
    if let Some(Value::Table(initial)) = table.get_mut("initial") {
        initial.retain(|key, _| is_spin_up && key == "spin_up");
    }
    if let Some((named, file)) = table.get_mut("mesh").and_then(|mesh| mesh.get_mut("file")).zip(file) {
        *named = file.to_string_lossy().as_ref().into();
    }
    let mut case = Case::parse(&table.to_string(), Path::new("the stored case"), &[], mesh)?;
    Ok(case.spin_up.take().map_or(case, |spin_up| *spin_up))
}

/// What the path of its mesh file leads to now, from the working folder. It is for a checkpoint that lacks its mesh.
pub fn stored_file(stored: &str) -> Option<Mesh> {
    read_stored(stored, geometry::source).ok()?.mesh().cloned()
}

pub fn stored_element(stored: &str, dim: usize) -> Result<Element> {
    read_stored(stored, |root| geometry::element(root, dim))
        .map(|choice| Element::new(choice.family, dim, choice.degree))
}

pub fn has_stored_scalar(stored: &str) -> bool {
    stored_number(stored, "scalar", "diffusivity").is_some()
}

fn stored_value(stored: &str, table: &str, key: &str) -> Option<Value> {
    stored.parse::<toml::Table>().ok()?.get(table)?.get(key).cloned()
}

/// A setting of a stored case that is a number.
pub fn stored_number(stored: &str, table: &str, key: &str) -> Option<f64> {
    let value = stored_value(stored, table, key)?;
    value.as_float().or(value.as_integer().map(|count| count as f64))
}

pub(super) fn stored_text(stored: &str, table: &str, key: &str) -> Option<String> {
    Some(stored_value(stored, table, key)?.as_str()?.to_owned())
}

/// The flow of a stored case on a box, for statistics that do not say themselves. Those were taken on planes of y.
pub fn stored_flow(stored: &str) -> Option<FlowGeometry> {
    let is_box = stored.parse::<toml::Table>().ok()?.get("mesh")?.get("file").is_none();
    is_box
        .then(|| Case::from_toml(stored, &["initial={}", "statistics={}"]).ok())?
        .map(|case| case.flow.sampled_along_x())
}
