//! The periodic hill: Breuer's profiles at its ten stations, and a run's beside them.

use std::path::Path;

use itertools::Itertools;

use super::table::DataTable;
use crate::error::{Error, Result};
use crate::measure::SectionMesh;
use crate::mesh::transverse_axes;
use crate::statistics::Derived;
use crate::text;

/// In heights of the hill: the stations behind its crest, the period, and the height of the ceiling.
const STATIONS: [f64; 10] = [0.05, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
const PERIOD: f64 = 9.0;
const CEILING: f64 = 3.035;
/// Heights of its floor, by the distance from the crest, and how far a mesh may be off them.
const FLOOR: [[f64; 2]; 4] = [[0.0, 1.0], [0.5, 0.857], [1.0, 0.448], [2.0, 0.0]];
const NEARLY: f64 = 0.03;
/// Of that floor, one height from the crest.
const SLOPE: f64 = 0.77;
/// The heights of a run's profile.
const HEIGHTS: usize = 160;
const MAX_BYTES: u64 = 16 << 20;

/// The height, U, V, uu, vv and uv, in the hill's height and the bulk velocity over its crest.
pub type HillRow = [f64; 6];
pub const MEAN: usize = 1;
pub const SHEAR_STRESS: usize = 5;

/// One file.
pub struct HillProfile {
    station: f64,
    reynolds: Option<f64>,
    pub rows: Vec<HillRow>,
}

impl HillProfile {
    /// None if its header does not speak of the periodic hill. Its name ends in its x/h, or in a dash and its number.
    pub fn read(path: &Path) -> Option<Result<Self>> {
        let text = text::read(path, MAX_BYTES).ok()?;
        let header = text.lines().take(100).join(" ").to_lowercase();
        header
            .contains("periodic hill")
            .then(|| Self::parse(path, &text, &header).map_err(|error| error.at(path.display())))
    }

    fn parse(path: &Path, text: &str, header: &str) -> Result<Self> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let named = stem.rsplit(['_', 'x']).next().and_then(|end| end.parse().ok()).filter(|x| STATIONS.contains(x));
        let numbered = || STATIONS.get(stem.rsplit_once('-')?.1.parse::<usize>().ok()?.checked_sub(1)?).copied();
        let station =
            numbered().or(named).ok_or_else(|| Error::input("its name has no station; end it as in `_0.5.dat`"))?;
        let table = DataTable::parse(&text.lines().collect_vec(), 0)?;
        if *table.widths().end() < 6 {
            return Err(Error::input("a hill's profile has the columns y/h, U, V, uu, vv and uv"));
        }
        let columns = (0..6).map(|column| table.column(column)).collect::<Result<Vec<_>>>()?;
        let rows = (0..table.rows.len()).map(|row| std::array::from_fn(|column| columns[column][row]));
        let stated = header
            .replace(' ', "")
            .split("re=")
            .nth(1)
            .map(|rest| rest.chars().take_while(char::is_ascii_digit).collect::<String>());
        let reynolds = stated.and_then(|digits| digits.parse().ok());
        Ok(Self { station, reynolds, rows: rows.sorted_by(|a: &HillRow, b| a[0].total_cmp(&b[0])).collect() })
    }
}

pub struct HillStation<'a> {
    pub x: f64,
    pub rows: Vec<HillRow>,
    pub dns: Option<&'a HillProfile>,
    /// The largest gaps to that: of U, and of uv over the DNS's peak at this station.
    pub errors: Option<[f64; 2]>,
}

/// A run over the hills of Mellen, Fröhlich and Rodi.
pub struct Hill<'a> {
    /// In the case's units: the hill's height, and the bulk velocity over its crest.
    pub height: f64,
    pub velocity: f64,
    pub reynolds: f64,
    pub stations: Vec<HillStation<'a>>,
    /// Points of the lower wall, from crest to crest.
    pub floor: Vec<[f64; 2]>,
}

/// The heights at which walls cross a station, lowest first.
fn walls_at(mesh: &SectionMesh, along: usize, x: f64) -> Vec<f64> {
    let crossing = |wall| {
        let [a, _, _, b] = mesh.wall_nodes(wall).map(|node| mesh.nodes[node]);
        let share = (x - a[along]) / (b[along] - a[along]);
        (-1e-9..=1.0 + 1e-9).contains(&share).then(|| a[1 - along] + share * (b[1 - along] - a[1 - along]))
    };
    mesh.walls.iter().filter_map(crossing).sorted_by(f64::total_cmp).collect()
}

impl<'a> Hill<'a> {
    /// If the run is an extrusion of that shape. It takes the files that are nearest its Reynolds number.
    pub fn new(derived: &Derived, files: &'a [HillProfile]) -> Option<Self> {
        let (section, through) = (derived.section.as_ref()?, derived.window.flow.through?);
        let (mesh, period, axes) = (section.mesh, through.period?, transverse_axes(section.mesh.axis));
        let along = axes.iter().position(|&axis| axis == through.axis)?;
        let (height, [start, _], [lowest, ceiling]) = (period / PERIOD, mesh.range(along), mesh.range(1 - along));
        let lower = mesh.walls.iter().flat_map(|wall| mesh.wall_nodes(wall)).map(|node| mesh.nodes[node]);
        let lower = lower.filter(|node| node[1 - along] < (lowest + ceiling) / 2.0);
        let summit = lower.max_by(|a, b| a[1 - along].total_cmp(&b[1 - along]))?[along];
        let place = |crest: f64, x: f64| start + (crest + through.sense * x * height - start).rem_euclid(period);
        // The faces of a curved wall dip below the valley at the hill's foot.
        let floor = *walls_at(mesh, along, place(summit, PERIOD / 2.0)).first()?;
        let level = |crest: f64, x: f64| Some((walls_at(mesh, along, place(crest, x)).first()? - floor) / height);
        // The top is flat, so the crest is placed by its flanks.
        let crest = summit + through.sense * height * (level(summit, 1.0)? - level(summit, -1.0)?) / (2.0 * SLOPE);
        let fits = |&[x, y]: &[f64; 2]| {
            [x, -x].iter().all(|&x| level(crest, x).is_some_and(|found| (found - y).abs() < NEARLY))
        };
        (FLOOR.iter().all(fits) && ((ceiling - floor) / height - CEILING).abs() < NEARLY).then_some(())?;

        let rate = mesh.mean(|node| section.fields[through.axis].values[node]) * mesh.area() / period;
        let velocity = rate.abs() / (ceiling - floor - height);
        let reynolds = velocity * height / derived.window.record.viscosity;
        let fields = [section.mean(axes[along]), section.mean(axes[1 - along])];
        let stresses = [[along; 2], [1 - along; 2], [0, 1]].map(|[a, b]| section.covariance(axes[a], axes[b]));
        let row = |x: f64, y: f64| {
            let spot = [0, 1].map(|i| if i == along { place(crest, x) } else { floor + y * height });
            let stencil = mesh.stencil(mesh.locate(spot, 0..mesh.triangles.len()).0, spot);
            let [u, v] = fields.map(|field| stencil.value(|node| field[node]) / velocity);
            let [uu, vv, uv] = stresses.map(|field| stencil.value(|node| field[node]) / velocity.powi(2));
            [y, through.sense * u, v, uu, vv, through.sense * uv]
        };

        let distance = |file: &&HillProfile| file.reynolds.map_or(f64::MAX, |own| (own / reynolds).ln().abs());
        let station = |x: f64| {
            let low = level(crest, x)?;
            let height = |i: usize| {
                low + (CEILING - low) * (1.0 - (std::f64::consts::PI * i as f64 / HEIGHTS as f64).cos()) / 2.0
            };
            let dns = files.iter().filter(|file| file.station == x).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let errors = dns.map(|dns| {
                let pairs = dns.rows.iter().filter(|own| own[0] >= low).map(|own| (own, row(x, own[0]))).collect_vec();
                let gap = |column: usize| pairs.iter().map(|(a, b)| (a[column] - b[column]).abs()).fold(0.0, f64::max);
                [gap(MEAN), gap(SHEAR_STRESS) / dns.rows.iter().map(|own| own[SHEAR_STRESS].abs()).fold(0.0, f64::max)]
            });
            Some(HillStation { x, rows: (0..=HEIGHTS).map(|i| row(x, height(i))).collect(), dns, errors })
        };
        let stations = STATIONS.into_iter().map(station).collect::<Option<_>>()?;
        let floor = (0..=HEIGHTS)
            .map(|i| PERIOD * i as f64 / HEIGHTS as f64)
            .filter_map(|x| Some([x, level(crest, x)?]))
            .collect();
        Some(Self { height, velocity, reynolds, stations, floor })
    }

    /// That of its files, if they say.
    pub fn dns_reynolds(&self) -> Option<f64> {
        self.stations.iter().find_map(|station| station.dns?.reynolds)
    }

    /// The largest at any station.
    pub fn errors(&self) -> Option<[f64; 2]> {
        self.stations.iter().filter_map(|station| station.errors).reduce(|a, b| [0, 1].map(|i| a[i].max(b[i])))
    }
}
