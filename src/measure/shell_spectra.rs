//! The energy spectrum of a periodic cube, from samples on an even grid.
//!
//! Whole planes of z go to the ranks for two transforms, and then whole planes of y for the third. The samples take
//! memory only meanwhile.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::mesh::{Geometry, Grid, Point};
use crate::parallel::{Comm, Distribution};
use crate::space::{CellReader, Field, Space};

/// Samples along each side of a box, whose cubics carry three.
const PER_BOX: usize = 4;
/// Where in its interval a sample lies along each axis. None then lies on a face between two cells.
const SHIFTS: Point = [0.45, 0.5, 0.52];

/// A sample in a cell, counted from one box before the cell's vertex 0, and the basis functions there.
struct GridPoint {
    index: [usize; 3],
    values: Vec<f64>,
}

pub struct ShellSpectra {
    grid: Grid,
    points: [usize; 3],
    /// For each of this rank's shapes.
    grid_points: Vec<Vec<GridPoint>>,
    transforms: [Arc<dyn Fft<f64>>; 3],
    /// At the middle of each shell, from zero on.
    pub wavenumbers: Vec<f64>,
}

fn grid_points(space: &Space, grid: &Grid, cell: &Geometry) -> Vec<GridPoint> {
    // No cell reaches further than one box from any of its vertices.
    const REACH: usize = 2 * PER_BOX;
    let origin = [0, 1, 2].map(|a| grid.axes[a].width(0));
    let grid_point = |index: [usize; 3]| {
        let point = [0, 1, 2].map(|a| (index[a] as f64 + SHIFTS[a]) / PER_BOX as f64 * grid.axes[a].width(0));
        let at = cell.barycentric(origin, point);
        at.iter().all(|&share| share > 0.0).then(|| GridPoint { index, values: space.element.values(at) })
    };
    (0..REACH.pow(3)).filter_map(|n| grid_point([n % REACH, n / REACH % REACH, n / REACH / REACH])).collect()
}

/// Transforms the lines of `[block][place on the line][stride]`.
fn transform(fft: &dyn Fft<f64>, values: &mut [Complex64], stride: usize) {
    let (mut line, mut scratch) =
        (vec![Complex64::ZERO; fft.len()], vec![Complex64::ZERO; fft.get_inplace_scratch_len()]);
    for block in values.chunks_mut(fft.len() * stride.max(1)) {
        for first in 0..stride {
            line.iter_mut().zip(block[first..].iter().step_by(stride)).for_each(|(to, from)| *to = *from);
            fft.process_with_scratch(&mut line, &mut scratch);
            line.iter().zip(block[first..].iter_mut().step_by(stride)).for_each(|(from, to)| *to = *from);
        }
    }
}

impl ShellSpectra {
    /// For a box that is uniform and periodic along all three axes.
    pub fn new(space: &Space, grid: &Grid) -> Self {
        let points = grid.boxes().map(|boxes| PER_BOX * boxes);
        let width = grid.axes.iter().map(|axis| TAU / axis.length()).fold(0.0, f64::max);
        let highest =
            (0..3).map(|a| (TAU / grid.axes[a].length() * (points[a] / 2) as f64).powi(2)).sum::<f64>().sqrt();
        Self {
            grid: grid.clone(),
            points,
            grid_points: space.shapes.iter().map(|cell| grid_points(space, grid, cell)).collect(),
            transforms: points.map(|count| FftPlanner::new().plan_fft_forward(count)),
            wavenumbers: (0..=(highest / width).ceil() as usize).map(|shell| shell as f64 * width).collect(),
        }
    }

    /// This rank's planes of z, as `[z][y][x]`, with one or two components as the real and the imaginary part.
    fn planes(&self, space: &Space, u: &Field, parts: fn(Point) -> [f64; 2]) -> Vec<Complex64> {
        let ([nx, ny, nz], comm) = (self.points, space.comm);
        let share = Distribution { items: nz, ranks: comm.size };
        let (mut reader, mut outgoing) = (CellReader::new(space, u), vec![Vec::new(); comm.size]);
        for (batch, lane) in space.own_cells() {
            let origin = self.grid.half_steps(space.cell_number(batch, lane))[0];
            let cell = reader.cell(batch, lane);
            for GridPoint { index, values } in &self.grid_points[space.batches[batch].shapes[lane] as usize] {
                let [i, j, k] =
                    [0, 1, 2].map(|a| (PER_BOX / 2 * origin[a] + index[a] + self.points[a] - PER_BOX) % self.points[a]);
                let [re, im] = parts(cell.value(values));
                outgoing[share.owner(k)].push([((k * ny + j) * nx + i) as f64, re, im]);
            }
        }

        let own = share.of(comm.rank);
        let mut planes = vec![Complex64::ZERO; own.len() * ny * nx];
        for [place, re, im] in comm.all_to_all(outgoing).into_iter().flatten() {
            planes[place as usize - own.start * ny * nx] = Complex64::new(re, im);
        }
        planes
    }

    /// From this rank's planes of z to all z of its planes of y.
    fn transposed(&self, comm: Comm, planes: Vec<Complex64>) -> Vec<Complex64> {
        let [nx, ny, _] = self.points;
        let (share, mut outgoing) = (Distribution { items: ny, ranks: comm.size }, vec![Vec::new(); comm.size]);
        for (row, values) in planes.chunks(nx).enumerate() {
            outgoing[share.owner(row % ny)].extend(values.iter().map(|value| [value.re, value.im]));
        }
        drop(planes);
        comm.all_to_all(outgoing).into_iter().flatten().map(|[re, im]| Complex64::new(re, im)).collect()
    }

    /// The energies sum to the mean of `u·u/2` over the samples.
    pub fn sample(&self, space: &Space, u: &Field, energies: &mut [f64]) {
        let ([nx, ny, nz], comm) = (self.points, space.comm);
        let own = Distribution { items: ny, ranks: comm.size }.of(comm.rank);
        energies.fill(0.0);
        // A shell holds both k and −k, so two real fields may share one transform.
        for parts in [|u: Point| [u[0], u[1]], |u: Point| [u[2], 0.0]] {
            let mut values = self.planes(space, u, parts);
            transform(&*self.transforms[0], &mut values, 1);
            transform(&*self.transforms[1], &mut values, nx);
            let mut values = self.transposed(comm, values);
            transform(&*self.transforms[2], &mut values, nx * own.len());
            for (place, value) in values.iter().enumerate() {
                let index = [place % nx, own.start + place / nx % own.len(), place / nx / own.len()];
                let along =
                    |a: usize| TAU / self.grid.axes[a].length() * index[a].min(self.points[a] - index[a]) as f64;
                let shell = ((0..3).map(|a| along(a).powi(2)).sum::<f64>().sqrt() / self.wavenumbers[1]).round();
                energies[shell as usize] += value.norm_sqr() / (2.0 * ((nx * ny * nz) as f64).powi(2));
            }
        }
        comm.sum_each(energies);
    }
}
