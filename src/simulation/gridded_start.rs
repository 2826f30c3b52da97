//! A start from fields on a grid, in a NetCDF file. The file is read block by block.

use std::cell::LazyCell;
use std::ops::Range;
use std::path::Path;

use itertools::{Itertools, iproduct};

use super::grid_interpolation::{Block, FITTED, Line};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::measure::AXES;
use crate::mesh::{Locator, Point, show};
use crate::output::netcdf::{ArrayFile, GriddedVariable};
use crate::parallel::Comm;
use crate::space::{BATCH, Field, Space};
use crate::text;

const VELOCITY: [&[&str]; 3] = [&["u", "ux", "velocity_x"], &["v", "uy", "velocity_y"], &["w", "uz", "velocity_z"]];
const SCALAR: &[&str] = &["scalar", "theta", "temperature"];
/// The points along each side of a block.
const SIDE: isize = 128;
/// Two polygons for one wall differ by less than this share of a cell, so a value may be missing that near a boundary.
const NEAR_WALL: f64 = 0.1;
/// A gap across a period's seam is a jump beyond this share of the range of the values around it.
const JUMP: f64 = 0.05;

/// A variable whose grid covers the mesh.
struct Component<'a> {
    variable: GriddedVariable<'a>,
    lines: [Line; 3],
}

impl<'a> Component<'a> {
    fn new(variable: GriddedVariable<'a>, case: &Case) -> Result<Self> {
        let (name, mut lines) = (variable.name(), [(); 3].map(|()| Line::flat()));
        if case.dimension() == 2 && variable.coordinates[2].len() > 1 {
            return Err(Error::input(format!("has `{name}` in three dimensions, and the mesh has two")));
        }
        for (axis, extent) in case.placement(0.0).extents.into_iter().enumerate() {
            let (points, [low, high]) = (&variable.coordinates[axis], extent.range.map(|end| end as f32));
            lines[axis] = Line::new(points.clone(), extent).ok_or_else(|| {
                let reach = |(first, last): (&f64, &f64)| format!("points from {} to {}", *first as f32, *last as f32);
                let own = points.first().zip(points.last()).map_or("no coordinates".into(), reach);
                let along =
                    format!("along {}, `{name}` has {own}, and the mesh reaches from {low} to {high}", AXES[axis]);
                Error::input(format!("has a grid that does not cover the mesh: {along}; check their units and axes"))
            })?;
        }
        Ok(Self { variable, lines })
    }

    fn block(&self, numbers: [Range<isize>; 3]) -> Result<Block<'_>> {
        let [x, y, z] = [0, 1, 2].map(|a| numbers[a].clone().map(|number| self.lines[a].place(number)).collect_vec());
        Ok(Block { values: self.variable.block([&x, &y, &z])?, lines: &self.lines, numbers })
    }

    fn missing_at(&self, point: Point, dim: usize) -> Error {
        let place = format!("`{}` at {}", self.variable.name(), show(point, dim));
        Error::input(format!("has no value for {place}, which is in the fluid; only the solid may have NaN"))
    }

    /// Looks through this rank's share of the blocks for a NaN that `is_in_fluid`, given the spacings there.
    fn check_values(&self, comm: Comm, dim: usize, is_in_fluid: impl Fn(Point, Point) -> bool) -> Result<()> {
        let [x, y, z] = self.lines.each_ref().map(|line| {
            line.all().step_by(SIDE as usize).map(|first| first..line.all().end.min(first + SIDE)).collect_vec()
        });
        for (x, y, z) in iproduct!(x, y, z).skip(comm.rank).step_by(comm.size) {
            let block = self.block([x.clone(), y.clone(), z.clone()])?;
            for ((k, j, i), _) in iproduct!(z, y, x).zip(&block.values).filter(|(_, value)| value.is_nan()) {
                let [point, spacings] =
                    [Line::coordinate, Line::spacing].map(|of| [0, 1, 2].map(|a| of(&self.lines[a], [i, j, k][a])));
                if is_in_fluid(point, spacings) {
                    return Err(self.missing_at(point, dim));
                }
            }
        }
        Ok(())
    }

    /// Whether the two sides of a cut differ by more than interpolation explains.
    fn jumps(&self, axis: usize) -> Result<bool> {
        let Some(cuts) = self.lines[axis].cuts() else { return Ok(false) };
        let around =
            |x: f64| [0, 1, 2].map(|a| if a == axis { self.lines[a].window(x, FITTED) } else { self.lines[a].all() });
        let sides = [self.block(around(cuts[0]))?, self.block(around(cuts[1]))?];
        let gaps = sides[0].across(axis, cuts[0]).zip(sides[1].across(axis, cuts[1])).map(|(a, b)| (a - b).abs());
        let values = || sides.iter().flat_map(|side| &side.values).copied();
        let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        Ok(gaps.fold(0.0, f64::max) > JUMP * (high - low) + 1e-6 * high.abs())
    }

    fn at(&self, points: &[Point], dim: usize) -> Result<Vec<f64>> {
        let wrapped = |&index: &usize| [0, 1, 2].map(|a| self.lines[a].wrapped(points[index][a]));
        let windows = |index: &usize| [0, 1, 2].map(|a| self.lines[a].window(wrapped(index)[a], FITTED));
        let by_block =
            (0..points.len()).into_group_map_by(|index| windows(index).map(|window| window.start.max(0) / SIDE));
        let mut values = vec![0.0; points.len()];
        for (_, own) in by_block.into_iter().sorted_unstable() {
            let joined = |a: [Range<isize>; 3], b: [Range<isize>; 3]| {
                [0, 1, 2].map(|c| a[c].start.min(b[c].start)..a[c].end.max(b[c].end))
            };
            let block = self.block(own.iter().map(windows).reduce(joined).expect("a group has a point"))?;
            for index in own {
                values[index] = block.at(wrapped(&index));
                if values[index].is_nan() {
                    return Err(self.missing_at(points[index], dim));
                }
            }
        }
        Ok(values)
    }
}

/// The components of the velocity, and the scalar if the case takes one from the file.
fn components<'a>(file: &'a ArrayFile, comm: Comm, case: &Case) -> Result<(Vec<Component<'a>>, Option<Component<'a>>)> {
    let of_velocity = |names: &&[&str]| {
        let missing =
            || Error::input(format!("has no variable `{}` for the velocity; it has {}", names[0], file.names()));
        Component::new(file.variable(names)?.ok_or_else(missing)?, case)
    };
    let velocity: Vec<_> = VELOCITY[..case.dimension()].iter().map(of_velocity).collect::<Result<_>>()?;
    let takes_scalar = case.scalar.as_ref().is_some_and(|scalar| scalar.inherits);
    let scalar = if takes_scalar { file.variable(SCALAR)? } else { None };
    let scalar = scalar.map(|variable| Component::new(variable, case)).transpose()?;

    let (dim, mesh) = (case.dimension(), LazyCell::new(|| case.domain(&case.source).mesh));
    let locator = LazyCell::new(|| Locator::new(&mesh));
    let is_in_fluid = |point: Point, spacings: Point| {
        locator.holding(point).is_some_and(|(cell, _)| {
            let near = if case.source.grid().is_some() { 0.0 } else { NEAR_WALL * mesh.geometry(cell).diameter() };
            iproduct!(0..dim, [-1.0, 1.0]).all(|(a, sign)| {
                let mut beside = point;
                beside[a] += sign * near.max(spacings[a] / 4.0);
                locator.holding(beside).is_some()
            })
        })
    };
    velocity.iter().chain(&scalar).try_for_each(|component| component.check_values(comm, dim, is_in_fluid))?;
    Ok((velocity, scalar))
}

fn warn(path: &Path, case: &Case, velocity: &[Component], scalar: Option<&Component>) -> Result<()> {
    let say = |words: String| text::warn(format!("{} {words}", path.display()));
    if let times @ 2.. = velocity[0].variable.times() {
        say(format!("has {times} times; the run starts from the one that stands last in the file"));
    }
    for (axis, name) in AXES.iter().enumerate() {
        if velocity.iter().chain(scalar).try_fold(false, |jumps, own| Ok::<_, Error>(jumps || own.jumps(axis)?))? {
            say(format!("is longer along {name} than the mesh's period, so the start has a jump where it is cut off"));
        }
    }
    if scalar.is_none() && case.scalar.as_ref().is_some_and(|scalar| scalar.inherits) {
        say("has no variable `scalar`, so that starts from `scalar.initial`".into());
    }
    Ok(())
}

/// Lets `take` have the components, once they have passed all checks on this rank.
fn with_components<T>(
    comm: Comm,
    case: &Case,
    path: &Path,
    take: impl FnOnce(&[Component], Option<&Component>) -> Result<T>,
) -> Result<T> {
    let taken = ArrayFile::open(path).and_then(|file| {
        let (velocity, scalar) = components(&file, comm, case)?;
        comm.is_root().then(|| warn(path, case, &velocity, scalar.as_ref())).transpose()?;
        take(&velocity, scalar.as_ref())
    });
    comm.agree(taken.map_err(|error| Error::input(format!("{} {error}", path.display()))))
}

/// Fails where `read` would, without a mesh's nodes.
pub fn check(case: &Case, path: &Path) -> Result<()> {
    with_components(Comm::ALONE, case, path, |_, _| Ok(()))
}

/// The velocity and any scalar, in the full form.
pub fn read(space: &Space, case: &Case, path: &Path) -> Result<(Field, Option<Field>)> {
    let (points, nodes) = (space.node_positions(), space.element.nodes.len());
    let field = |components: &[Component]| {
        let values: Vec<_> = components.iter().map(|own| own.at(&points, case.dimension())).collect::<Result<_>>()?;
        let value = |place: usize| [0, 1, 2].map(|c| values.get(c).map_or(0.0, |values| values[place]));
        Ok::<_, Error>(space.interpolate_cells(|batch, lane, node| value((BATCH * batch + lane) * nodes + node)))
    };
    with_components(space.comm, case, path, |velocity, scalar| {
        Ok((field(velocity)?, scalar.map(std::slice::from_ref).map(field).transpose()?))
    })
}
