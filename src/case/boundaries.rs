//! `[boundary]`: the boundary condition on each patch, and the checks that it is the one meant.

use std::slice::from_ref;

use itertools::Itertools;

use super::expression::excerpt;
use super::formula::Formula;
use super::mesh_source::MeshSource;
use super::table::Table;
use crate::element::Family;
use crate::error::{Error, Result};
use crate::mesh::{Face, Grid, Mesh, axis_of, show};
use crate::space::{Flux, FluxRule};
use crate::text::{canonical, suggest};

/// A closed domain's net flux is worth a word above this share of the flux in and out.
const NOTABLE_IMBALANCE: f64 = 1e-3;
/// The share of its speed that a wall's velocity may have across the facets of a curve.
pub const LEAK: f64 = 0.2;
/// The times at which an expression is looked at to tell what it does: one that is not round, since many vanish at
/// round times, and one after a slow start.
pub const ODD_TIME: f64 = 0.37;
pub const LATE_TIME: f64 = 1e3;

#[derive(Clone)]
pub enum Condition {
    Wall,
    Velocity(Formula),
    Outflow,
    /// No flow through it, and no shear.
    Slip,
    /// Faces inside the mesh that the fluid passes as if they had no name.
    Interior,
}

impl Condition {
    pub fn velocity(&self) -> Option<&Formula> {
        if let Self::Velocity(formula) = self { Some(formula) } else { None }
    }

    /// Through the patch with this number, if the velocity is prescribed.
    pub fn flux(&self, source: &MeshSource, patch: usize, time: f64) -> Flux {
        let Some(prescribed) = self.velocity().map(Formula::prescribed) else { return Flux::default() };
        let rule = FluxRule::new(source.dim());
        source.facets(patch).iter().map(|facet| prescribed.flux(&rule, facet, time)).sum()
    }
}

/// What holds on one patch.
pub struct Boundary {
    /// The place of its table among those of `[boundary]`, if one names it or is its default.
    pub table: Option<usize>,
    pub condition: Condition,
    /// Whether the fluid sticks to it and does not pass it. Such a wall may slide, and that of a plane flow be porous.
    pub is_wall: bool,
    /// In the outputs. Patches of one name count as one boundary.
    pub name: String,
}

impl Boundary {
    fn new(source: &MeshSource, patch: usize, table: Option<usize>, condition: Condition) -> Self {
        let sticks = matches!(condition, Condition::Wall | Condition::Velocity(_));
        let fluxes = [ODD_TIME, LATE_TIME].map(|time| condition.flux(source, patch, time));
        let is_passed = fluxes.iter().any(|flux| flux.crossing > LEAK * flux.bound);
        Self { table, condition, is_wall: sticks && !is_passed, name: String::new() }
    }
}

fn condition(boundary: &Table, name: &str, dim: usize) -> Result<Condition> {
    let table = boundary.table(name, &["velocity", "kind", "scalar", "scalar_flux"])?;
    let velocity = Formula::read(&table, "velocity", dim)?;
    if !table.has("kind") && velocity.is_none() && (table.has("scalar") || table.has("scalar_flux")) {
        return Ok(Condition::Wall);
    }
    if !table.has("kind") {
        let velocity = table.require("velocity", velocity, &format!("{:?}` or `kind = \"outflow\"", vec![0; dim]))?;
        return Ok(if velocity.is_zero() { Condition::Wall } else { Condition::Velocity(velocity) });
    }
    if velocity.is_some() {
        return Err(table.error("kind", "and `velocity` exclude each other; keep one"));
    }
    let kinds = [
        ("wall", &Condition::Wall),
        ("outflow", &Condition::Outflow),
        ("slip", &Condition::Slip),
        ("interior", &Condition::Interior),
    ];
    table.choice("kind", &kinds).cloned()
}

/// The place of a patch's first face that is not normal to an axis.
fn oblique_face(mesh: &Mesh, patch: usize) -> Option<String> {
    let mut faces = mesh.boundary.iter().filter(|face| face.patch as usize == patch);
    faces.find(|face| axis_of(mesh.face_normal(face)).is_none()).map(|face| show(mesh.face_centre(face), mesh.dim))
}

/// For each patch, whether it is a wall.
pub fn walls(boundaries: &[Boundary]) -> Vec<bool> {
    boundaries.iter().map(|boundary| boundary.is_wall).collect()
}

/// Each once, in the order of their numbers.
pub fn names(boundaries: &[Boundary]) -> Vec<String> {
    boundaries.iter().map(|boundary| boundary.name.clone()).unique().collect()
}

/// Whether a patch with these names answers to `name`.
pub fn answers(names: &[String], name: &str) -> bool {
    names.iter().any(|known| canonical(known) == canonical(name))
}

/// For each patch, whether it has a name in the mesh or in the outputs; or else what is wrong with that name.
pub fn patches_named(
    source: &MeshSource,
    boundaries: &[Boundary],
    name: &str,
) -> std::result::Result<Vec<bool>, String> {
    let has_it =
        |(names, boundary): (&Vec<String>, &Boundary)| answers(names, name) || answers(from_ref(&boundary.name), name);
    let patches: Vec<bool> = source.patches().iter().zip(boundaries).map(has_it).collect();
    let unknown = || format!("has `{}`, which is no boundary of the mesh; {}", excerpt(name), hint(name, source));
    if patches.contains(&true) { Ok(patches) } else { Err(unknown()) }
}

/// The error for a name that no patch answers to.
pub fn no_such_boundary(table: &Table, key: &str, name: &str, source: &MeshSource) -> Error {
    table.error(key, format!("names no boundary of the mesh; {}", hint(name, source)))
}

fn hint(name: &str, source: &MeshSource) -> String {
    let (patches, name) = (source.patches(), canonical(name));
    let absent = source.mesh().and_then(|mesh| mesh.absent.iter().find(|group| canonical(&group.name) == name));
    match (absent, patches.iter().flatten().next()) {
        (Some(group), _) => group.cause.to_owned(),
        _ if source.grid().is_some() && Grid::SIDES[..2 * source.dim()].contains(&&name[..]) => {
            "that side is periodic".to_owned()
        }
        (None, Some(_)) => suggest(&excerpt(&name), patches.iter().flatten().map(String::as_str)),
        (None, None) => "it has no named boundary".to_owned(),
    }
}

/// The tables of a case, and the patches that they are for.
struct BoundaryTables<'a> {
    root: &'a Table<'a>,
    boundary: Table<'a>,
    given: Vec<(&'a str, Condition)>,
    patches: Vec<Vec<String>>,
}

impl BoundaryTables<'_> {
    /// The first table that names a patch.
    fn naming(&self, patch: usize) -> Option<usize> {
        self.given.iter().position(|entry| answers(&self.patches[patch], entry.0))
    }

    /// The one of a patch's names that its table uses, or else its first, with only the signs that any file can hold.
    fn name(&self, patch: usize) -> String {
        let names = &self.patches[patch];
        let used = self
            .naming(patch)
            .and_then(|table| names.iter().find(|&name| answers(from_ref(name), self.given[table].0)));
        let name = used.or(names.first()).filter(|name| !name.is_empty()).map_or("default", String::as_str);
        name.replace(|sign: char| !sign.is_alphanumeric() && sign != '-', "_")
    }

    fn default(&self) -> Option<usize> {
        self.given.iter().position(|entry| canonical(entry.0) == "default")
    }

    fn error(&self, message: String) -> Error {
        Error::input(message).at(self.root.place_of("mesh"))
    }

    fn warn(&self, message: String) {
        self.root.context.warnings.borrow_mut().push(self.error(message).to_string());
    }

    /// Names the tables that lose faces to an earlier one, unless that is a part of them picked out first.
    fn report_shadows(&self) {
        let faces =
            |table: usize| (0..self.patches.len()).filter(move |&p| answers(&self.patches[p], self.given[table].0));
        for (table, (name, _)) in self.given.iter().enumerate() {
            let is_dead = faces(table).all(|patch| self.naming(patch) != Some(table));
            let is_part = |earlier: usize| faces(earlier).all(|patch| answers(&self.patches[patch], name));
            let mut earlier = faces(table).filter_map(|patch| self.naming(patch)).filter(|&other| other != table);
            if let Some(earlier) = earlier.find(|&earlier| is_dead || !is_part(earlier)) {
                let (share, earlier) = (
                    if is_dead { "has no effect, as all" } else { "is shadowed in part, as some" },
                    self.given[earlier].0,
                );
                let message = format!("{share} of its faces are also in `{earlier}`, whose table comes first");
                self.boundary.warn(name, format!("{message}; put this one first, or part the groups"));
            }
        }
    }

    /// Names faces that lie on each other, and parts that are not joined.
    fn report_seams(&self, mesh: &Mesh) -> Result<()> {
        const REMEDY: &str = "to join them, give both one mesh with `Coherence` or `BooleanFragments`";
        let mut mesh = mesh.clone();
        let is_open = |table: usize| matches!(self.given[table].1, Condition::Interior);
        mesh.retain_patches(&|patch| !self.naming(patch).is_some_and(is_open));
        let (regions, seams) = (mesh.regions(false), mesh.coincident_faces());
        let place = |face: &Face| show(mesh.face_centre(face), mesh.dim);
        let is_meant = |pair: &[&Face; 2]| pair.iter().all(|face| self.naming(face.patch as usize).is_some());
        let divides = |[a, b]: &[&Face; 2]| regions[a.cell as usize] != regions[b.cell as usize];
        if let Some([face, _]) = seams.iter().find(|pair| divides(pair) && !is_meant(pair)) {
            let message = format!("two blocks of the mesh touch at {} but are not joined", place(face));
            return Err(self.error(format!("{message}, so no fluid would cross the seam; {REMEDY}")));
        }
        if let Some([face, _]) = seams.first() {
            let message = format!("{} boundary faces coincide with others, as at {}", seams.len(), place(face));
            self.warn(format!("{message}, and no fluid crosses that seam; {REMEDY}"));
        } else if let Some(cell) = regions.iter().position(|&region| region > 0) {
            let place = show(mesh.corners(cell)[0], mesh.dim);
            self.warn(format!("the part of the mesh at {place} is not joined to the rest, and has a flow of its own"));
        }
        Ok(())
    }

    /// What to say of sides without a table that look as if they were meant to be periodic.
    fn lost_periods(&self, mesh: &Mesh) -> Vec<String> {
        // A file without any group is saved whole, with its periodic sides.
        let loose = |face: &&Face| !face.inner && self.naming(face.patch as usize).is_none();
        let faces: Vec<&Face> = mesh.boundary.iter().filter(loose).filter(|_| mesh.has_groups).collect();
        let is_unnamed = |face: &&Face| self.patches[face.patch as usize].is_empty();
        let describe = |(pair, translation): ([&Face; 2], _)| {
            let [first, second] = pair.map(|face| show(mesh.face_centre(face), mesh.dim));
            format!(
                "the unnamed sides at {first} and {second} are translates of each other by {}, but are not periodic; \
                 Gmsh leaves `$Periodic` out of MSH 2.2 unless both sides are in physical groups, so put them in \
                 groups, whether they are periodic or not",
                show(translation, mesh.dim)
            )
        };
        mesh.repeated_sides(&faces).into_iter().filter(|(pair, _)| pair.iter().any(is_unnamed)).map(describe).collect()
    }

    /// The condition of faces inside the mesh, where `[boundary.default]` does not reach.
    fn inside(&self, patch: usize, source: &MeshSource, family: Family) -> Result<Boundary> {
        let (name, table) = (&self.patches[patch][0], self.naming(patch));
        let condition = table.map_or(Condition::Wall, |table| self.given[table].1.clone());
        let remedy = format!("give [boundary.{name}] `kind = \"interior\"` if the fluid should pass");
        match condition {
            Condition::Interior => (),
            Condition::Outflow => {
                return Err(self.error(format!("`{name}` has faces inside the mesh, which cannot be an outflow")));
            }
            Condition::Slip => {
                return Err(self.error(format!(
                    "`{name}` has faces inside the mesh, where the fluid cannot slip; make it a wall"
                )));
            }
            _ if family != Family::ScottVogelius => {
                return Err(self.error(format!(
                    "`{name}` has faces inside the mesh, and the pressure of this element cannot jump across such a \
                     wall; use scott-vogelius elements, give the wall a thickness, or {remedy}"
                )));
            }
            _ if table.is_none() => {
                self.warn(format!("`{name}` lies inside the mesh, and is taken as a wall; {remedy}"))
            }
            _ => (),
        }
        Ok(Boundary::new(source, patch, table, condition))
    }

    /// The condition of faces on the outside. Only the sides of a box are walls by default.
    fn outside(&self, patch: usize, source: &MeshSource, lost_periods: &[String]) -> Result<Boundary> {
        let Some(table) = self.naming(patch).or(self.default()) else {
            return match source.mesh() {
                None => Ok(Boundary::new(source, patch, None, Condition::Wall)),
                Some(mesh) => Err(self.no_condition(mesh, patch, lost_periods)),
            };
        };
        let (name, condition) = &self.given[table];
        match (condition, source.mesh().and_then(|mesh| oblique_face(mesh, patch))) {
            (Condition::Interior, _) => {
                Err(self.boundary.error(name, "is \"interior\", but has faces on the outside of the mesh"))
            }
            (Condition::Slip, Some(place)) => {
                let fault = format!("is \"slip\", but its face at {place} is not normal to an axis");
                let rule = "the fluid can slip only on planes of constant x, y or z";
                Err(self.boundary.error(name, format!("{fault}; {rule}")))
            }
            _ => Ok(Boundary::new(source, patch, Some(table), condition.clone())),
        }
    }

    /// The error for a patch that no table reaches, with the likeliest cause.
    fn no_condition(&self, mesh: &Mesh, patch: usize, lost_periods: &[String]) -> Error {
        let lost_names = mesh.absent.iter().find(|group| group.is_lost);
        self.error(match (self.patches[patch].first(), lost_periods.first(), lost_names) {
            (Some(name), ..) => {
                format!("the boundary `{name}` has no condition; add [boundary.{name}] or [boundary.default]")
            }
            (None, Some(lost), _) => lost.clone(),
            (None, None, Some(group)) => format!("the boundary has no names; {}", group.cause),
            (None, None, None) => {
                let face = mesh.boundary.iter().find(|face| face.patch as usize == patch);
                let place = face.map_or(String::new(), |face| show(mesh.face_centre(face), mesh.dim));
                format!("the boundary face at {place} is in no group and has no condition; add [boundary.default]")
            }
        })
    }

    /// A small net flux into a closed domain is taken off. A large one is an error when the run starts.
    fn report_imbalance(&self, boundaries: &[Boundary], source: &MeshSource) {
        if boundaries.iter().any(|boundary| matches!(boundary.condition, Condition::Outflow)) {
            return;
        }
        let flux: Flux =
            boundaries.iter().enumerate().map(|(patch, boundary)| boundary.condition.flux(source, patch, 0.0)).sum();
        if flux.net.abs() > NOTABLE_IMBALANCE * flux.crossing + 1e-9 * flux.bound {
            let message = format!("velocities do not balance: their net flux out is {:.3e} at t = 0", flux.net);
            self.root.warn("boundary", format!("{message}, and there is no outflow to take it"));
        }
    }
}

/// One for each patch.
pub fn read<'a>(root: &'a Table<'a>, source: &MeshSource, family: Family) -> Result<Vec<Boundary>> {
    let mut tables =
        BoundaryTables { root, boundary: root.open_table("boundary")?, given: Vec::new(), patches: source.patches() };
    for name in tables.boundary.keys() {
        if canonical(name) != "default" && !tables.patches.iter().any(|names| answers(names, name)) {
            return Err(no_such_boundary(&tables.boundary, name, name, source));
        }
        tables.given.push((name, condition(&tables.boundary, name, source.dim())?));
    }
    let unchecked = source.mesh().filter(|_| !root.context.is_checked);
    unchecked.map_or(Ok(()), |mesh| tables.report_seams(mesh))?;
    let lost_periods = unchecked.map_or(Vec::new(), |mesh| tables.lost_periods(mesh));

    let patches = 0..tables.patches.len();
    let of_patch = |patch: usize| match source.is_inner(patch) {
        true => tables.inside(patch, source, family),
        false => tables.outside(patch, source, &lost_periods),
    };
    let named = |patch: usize| Ok(Boundary { name: tables.name(patch), ..of_patch(patch)? });
    let boundaries = patches.clone().map(named).collect::<Result<Vec<_>>>()?;

    if patches.into_iter().all(|patch| source.is_inner(patch) || tables.naming(patch).is_some()) {
        tables.boundary.ignore(&["default"], "since no boundary is left for it");
    }
    lost_periods.into_iter().for_each(|message| tables.warn(message));
    tables.report_shadows();
    tables.report_imbalance(&boundaries, source);
    Ok(boundaries)
}
