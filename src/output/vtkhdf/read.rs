//! Reads the Lagrange cells of a snapshot or of the mean fields, to evaluate them at points. Each rank holds a share.

use std::path::Path;

use hdf5::{Dataset, Group};
use itertools::Itertools;

use super::layout;
use crate::element::{Element, Family};
use crate::error::{Error, Result};
use crate::measure::{Located, Placement};
use crate::mesh::{Locator, Point};
use crate::output::h5;
use crate::parallel::{Comm, Distribution};

/// The rows of a dataset that are read at a time.
const ROWS: usize = 1 << 16;

pub struct LagrangeCells {
    comm: Comm,
    element: Element,
    /// The number in the file of this rank's first cell.
    first: usize,
    locator: Locator,
    /// `[cell][node]`: the place in `rows` of the values there.
    places: Vec<u32>,
    rows: Vec<[f64; 5]>,
    pub has_scalar: bool,
}

/// The rows of some points, which are in order, one after the other.
fn rows_of(dataset: &Dataset, points: &[usize]) -> Result<Vec<f64>> {
    let (width, mut rows) = (dataset.shape().get(1).copied().unwrap_or(1), Vec::new());
    for own in points.chunk_by(|a, b| a / ROWS == b / ROWS) {
        let range = own[0]..own[own.len() - 1] + 1;
        let block = match width {
            1 => dataset.read_slice_1d::<f64, _>(range)?.into_raw_vec_and_offset().0,
            _ => dataset.read_slice_2d::<f64, _>((range, ..))?.into_raw_vec_and_offset().0,
        };
        rows.extend(own.iter().flat_map(|point| &block[(point - own[0]) * width..][..width]));
    }
    Ok(rows)
}

impl LagrangeCells {
    /// Whether a file is of this kind, and if so, the placement that it gives.
    pub fn placement(path: &Path) -> Option<Option<Placement>> {
        let file = hdf5::File::open(path).ok().filter(|file| file.link_exists("VTKHDF"))?;
        Some(h5::read_text(&file, "placement").ok().and_then(|text| serde_json::from_str(&text).ok()))
    }

    pub fn read(comm: Comm, path: &Path, placement: &Placement) -> Result<Self> {
        let read = || Self::of_group(comm, &hdf5::File::open(path)?.group("VTKHDF")?, placement);
        comm.agree(read().map_err(|error| Error::input(format!("{} is damaged: {error}", path.display()))))
    }

    fn of_group(comm: Comm, root: &Group, placement: &Placement) -> Result<Self> {
        let (dim, cells, connectivity) =
            (placement.extents.len(), root.dataset("Types")?.size(), root.dataset("Connectivity")?);
        let mut elements = (2..=3).map(|degree| Element::new(Family::TaylorHood, dim, degree));
        let element = elements.find(|element| element.nodes.len() * cells == connectivity.size());
        let element = element.ok_or_else(|| Error::input("its cells are not those of a snapshot"))?;

        let (own, nodes) = (Distribution { items: cells, ranks: comm.size }.of(comm.rank), element.nodes.len());
        let ids = match own.is_empty() {
            true => Vec::new(),
            false => connectivity.read_slice_1d::<usize, _>(own.start * nodes..own.end * nodes)?.to_vec(),
        };
        let (points, order) =
            (ids.iter().copied().sorted_unstable().dedup().collect_vec(), layout::connectivity(&element, false));
        let mut places = vec![0; ids.len()];
        for (places, ids) in places.chunks_mut(nodes).zip(ids.chunks(nodes)) {
            order
                .iter()
                .zip(ids)
                .for_each(|(&node, id)| places[node] = points.partition_point(|other| other < id) as u32);
        }

        let read = |name: &str, width: usize| {
            let rows = rows_of(&root.dataset(name)?, &points)?;
            (rows.len() == width * points.len())
                .then_some(rows)
                .ok_or_else(|| Error::input(format!("`{name}` has the wrong shape")))
        };
        let (positions, velocity, pressure) =
            (read("Points", 3)?, read("PointData/velocity", 3)?, read("PointData/pressure", 1)?);
        let has_scalar = root.link_exists("PointData/scalar");
        let scalar = if has_scalar { read("PointData/scalar", 1)? } else { vec![f64::NAN; points.len()] };
        let corners =
            |places: &[u32]| [0, 1, 2, 3].map(|v| positions.as_chunks().0[places[order[v.min(dim)]] as usize]);
        let row = |(&[u, v, w], p, scalar): (&Point, f64, f64)| [u, v, w, p, scalar];
        Ok(Self {
            locator: Locator::of_cells(dim, places.chunks(nodes).map(corners).collect(), placement.periods, |_| 0.0),
            rows: itertools::izip!(velocity.as_chunks().0, pressure, scalar).map(row).collect(),
            first: own.start,
            comm,
            element,
            places,
            has_scalar,
        })
    }

    /// u, v, w, p and the scalar, on every rank.
    pub fn at(&self, points: &[Point]) -> Vec<[f64; 5]> {
        let nodes = self.element.nodes.len();
        let located = Located::new(self.comm, points, |point| {
            let (cell, at) = self.locator.holding(point)?;
            let weights = faer::RowRef::from_slice(&self.element.values(at)) * &self.element.interpolation;
            let terms = weights
                .iter()
                .zip(&self.places[cell * nodes..])
                .map(|(weight, &place)| (weight, self.rows[place as usize]));
            let row = terms.fold([0.0; 5], |sum, (weight, row)| std::array::from_fn(|c| sum[c] + weight * row[c]));
            Some(((self.first + cell) as f64, row))
        });
        located.read(self.comm, |&row| row)
    }
}
