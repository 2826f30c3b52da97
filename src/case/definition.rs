//! A validated case, and what follows from it.

use std::path::{Path, PathBuf};

use super::boundaries::{self, Boundary, Condition};
use super::forcing::ForceBuilder;
use super::formula::Formula;
use super::geometry::ElementChoice;
use super::initial::{self, Initial};
use super::lengths::Lengths;
use super::mesh_source::MeshSource;
use super::outputs::{Outputs, Spacing};
use super::planes::Planes;
use super::scalar::Scalar;
use crate::element::Element;
use crate::error::{Error, Result};
use crate::measure::{FlowGeometry, Heating, Placement};
use crate::mesh::{CrossSection, Domain, Point, ScaleField, Sectors, WallDistance};
use crate::solver::Options;
use crate::space::OnScalar;
use crate::stepping::{
    Alpha, Filters, FlowControl, Landmarks, Parameters, SchemeKind, TimeLevels, TimeSchedule, Timeline,
};
use crate::text::short;

/// A validated case, with its mesh file read if it has one.
pub struct Case {
    pub(crate) name: String,
    pub(crate) source: MeshSource,
    pub(crate) element: ElementChoice,
    pub(crate) scheme: &'static SchemeKind,
    pub(crate) model: Parameters,
    pub(crate) lengths: Lengths,
    pub(crate) forces: Vec<ForceBuilder>,
    pub(crate) body: Option<Formula>,
    pub(crate) control: FlowControl,
    pub(crate) flow: FlowGeometry,
    /// The axis of the drive, the bulk velocity and the mesh's motion.
    pub(crate) stream: usize,
    /// One for each patch.
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) initial: Initial,
    pub(crate) scalar: Option<Scalar>,
    pub(crate) schedule: TimeSchedule,
    /// In order.
    pub(crate) events: Vec<f64>,
    pub(crate) solver: Options,
    pub(crate) outputs: Outputs,
    pub(crate) planes: Option<Planes>,
    /// The case of its spin-up, and whether it is such a case itself.
    pub(crate) spin_up: Option<Box<Case>>,
    pub(crate) is_spin_up: bool,
    pub(super) resolved: toml::Table,
    pub(super) warnings: Vec<String>,
}

impl Case {
    /// Settings that have no effect, and the like.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The case with every default filled in and every constant expression worked out.
    pub fn to_toml(&self) -> String {
        self.resolved.to_string()
    }

    /// What an adaptive step lands on and follows.
    pub(crate) fn landmarks(&self) -> Landmarks {
        let spacings = [self.outputs.snapshots, self.planes.as_ref().map(|planes| planes.spacing)];
        let intervals = spacings.into_iter().flatten().filter_map(Spacing::interval).filter(|_| self.schedule.adaptive);
        Landmarks { events: self.events.clone(), intervals: intervals.collect(), signals: self.signals() }
    }

    /// The folder of a run that names none: `results/` and the case's name.
    pub fn default_output(&self) -> PathBuf {
        Path::new("results").join(&self.name)
    }

    /// Two or three.
    pub fn dimension(&self) -> usize {
        self.source.dim()
    }

    /// Where its mesh lies at a time.
    pub(crate) fn placement(&self, time: f64) -> Placement {
        let (periods, extents) = (self.source.periods(), self.source.extents(self.element.degree));
        let periods = [0, 1, 2].map(|p| periods.get(p).copied().unwrap_or_default());
        Placement { time, shift: self.shift(time), lag: [0.0; 3], periods, extents }
    }

    /// Likewise after a step, whose pressure may lag behind its end.
    pub(crate) fn placement_after(&self, timeline: &Timeline, levels: &TimeLevels) -> Placement {
        let lag = self.scheme.lag(timeline.steps()) * levels.steps()[0];
        Placement { lag: self.shift(lag), ..self.placement(timeline.time()) }
    }

    /// How far its mesh has moved by a time.
    pub(crate) fn shift(&self, time: f64) -> Point {
        self.model.frame.map(|speed| speed * time)
    }

    /// For each patch, whether it is a part of a boundary with a prescribed velocity that has this name.
    pub(crate) fn movable_patches(&self, name: &str) -> Result<Vec<bool>> {
        let fail = |fault: String| Error::input(format!("the call {fault}"));
        let patches = boundaries::patches_named(&self.source, &self.boundaries, name).map_err(fail)?;
        let is_free = |(boundary, &is_one): (&Boundary, &bool)| {
            is_one && !matches!(boundary.condition, Condition::Wall | Condition::Velocity(_))
        };
        match self.boundaries.iter().zip(&patches).any(is_free) {
            true => Err(fail(format!("has `{name}`, whose velocity is not prescribed; make it a wall in the case"))),
            false => Ok(patches),
        }
    }

    /// Across a periodic axis of a box, or that of an extrusion.
    pub(crate) fn section(&self, axis: usize) -> CrossSection {
        self.source.section(axis, &boundaries::walls(&self.boundaries))
    }

    pub(crate) fn wall_distance(&self) -> WallDistance {
        self.source.wall_distance(&boundaries::walls(&self.boundaries))
    }

    /// Whether it is a duct or a box with walls, whose start is laid between those.
    pub(crate) fn is_bounded(&self) -> bool {
        initial::is_bounded(&self.source, &self.flow)
    }

    /// The two sides of each wall inside the mesh.
    pub(crate) fn sectors(&self) -> Sectors {
        let has_any = self.source.mesh().is_some_and(|mesh| mesh.boundary.iter().any(|face| face.inner));
        if has_any { self.domain(&self.source).mesh.sectors() } else { Sectors::default() }
    }

    /// Builds its own mesh, or another with the same boundaries.
    pub(crate) fn domain(&self, source: &MeshSource) -> Domain {
        let mut mesh = match source {
            MeshSource::Box(grid) => grid.mesh(),
            MeshSource::File(mesh) => (**mesh).clone(),
        };
        let is_interior =
            |patch: usize| matches!(self.boundaries.get(patch).map(|b| &b.condition), Some(Condition::Interior));
        mesh.retain_patches(&|patch| !is_interior(patch));
        Domain { mesh, grid: source.grid().cloned(), scales: self.scales() }
    }

    pub(super) fn scales(&self) -> Option<ScaleField> {
        self.lengths.scales(&self.source, &boundaries::walls(&self.boundaries), self.element.degree)
    }

    pub(crate) fn build_element(&self) -> Element {
        Element::new(self.element.family, self.source.dim(), self.element.degree)
    }

    /// A few words on the model, for a legend.
    pub(crate) fn label(&self) -> String {
        let (kind, Parameters { alpha, deconvolution, dt, .. }, written) =
            (self.scheme, self.model, &self.resolved["model"]);
        let has_scheme = kind.model == "ns-alpha" || kind.scheme == "bdf3";
        let mut words =
            vec![if has_scheme { format!("{} ({})", kind.model, kind.scheme) } else { kind.model.to_owned() }];
        if kind.filters != Filters::NONE {
            let radius = match alpha {
                Alpha::Uniform(alpha) => short(alpha).to_string(),
                Alpha::OfCells => written["alpha"].to_string().replace('"', ""),
            };
            words.push(format!("α = {radius}, N = {deconvolution}"));
        }
        words.extend(written.get("eddy_viscosity").and_then(|law| law.as_str()).map(str::to_owned));
        words.push(format!("Δt {} {}", if self.schedule.adaptive { "≤" } else { "=" }, short(dt)));
        words.join(", ")
    }

    /// What the statistics need to know of the scalar.
    pub(super) fn heating(&self, has_buoyancy: bool) -> Option<Heating> {
        let scalar = self.scalar.as_ref()?;
        let passes = |patch: usize| scalar.patches[patch] != OnScalar::Insulated;
        let across = self.outputs.statistics.as_ref().and_then(|statistics| statistics.section);
        let heated = match across {
            _ if self.flow.is_plane() => {
                let faces =
                    |patch: usize| self.source.facets(patch).into_iter().map(|facet| facet.normal[self.flow.normal()]);
                let ends = || (0..self.boundaries.len()).filter(|&patch| passes(patch)).flat_map(faces);
                [-1.0, 1.0].map(|sign| ends().any(|outward| sign * outward > 0.0)).into()
            }
            Some(axis) => {
                let is_heated = |(patch, boundary): (usize, &Boundary)| boundary.is_wall && passes(patch);
                let patches: Vec<bool> = self.boundaries.iter().enumerate().map(is_heated).collect();
                let heated = self.source.section(axis, &patches).walls;
                self.section(axis).walls.iter().map(|wall| heated.binary_search(wall).is_ok()).collect()
            }
            None => Vec::new(),
        };
        let (has_eddy_viscosity, layer) =
            (self.model.eddy_law.is_some(), has_buoyancy.then(|| self.heated_layer()).flatten());
        Some(Heating { diffusivity: scalar.diffusivity, has_eddy_viscosity, heated, layer })
    }
}
