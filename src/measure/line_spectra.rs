//! One-dimensional spectra, from samples of chosen planes on an even grid.

use std::collections::HashMap;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{RealFftPlanner, RealToComplex};

use super::flow_geometry::FlowGeometry;
use super::moments::{Batch, SPECTRUM_QUANTITIES, Slice, SpectrumGrid};
use super::recovery::Recovery;
use crate::mesh::Grid;
use crate::parallel::{Distribution, Scatter};
use crate::space::{CellReader, Field, Space};

/// Samples along each side of a box: twice what its cubics can carry.
const PER_BOX: usize = 6;
/// Points whose barycentric coordinates differ by less than this share one `BasisValues`.
const SAME_SPOT: f64 = 1e-11;
const QUANTITIES: usize = SPECTRUM_QUANTITIES.len();

/// u, v, w and p at a point.
type PointValues = [f64; QUANTITIES];

/// A sample point in one of this rank's cells.
struct LinePoint {
    batch: usize,
    lane: usize,
    basis: usize,
    height: usize,
    /// Along the stream and the span.
    index: [usize; 2],
}

/// A place within a cell, which many points share.
struct BasisValues {
    /// The basis functions of the velocity, and those of the recovered pressure.
    values: Vec<f64>,
    recovered: Vec<f64>,
}

/// Working memory for the transform of one line.
struct FftScratch {
    input: Vec<f64>,
    output: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

/// Every line, along x or z, goes whole to one rank.
pub struct LineSpectra {
    flow: FlowGeometry,
    sampling: SpectrumGrid,
    points: Vec<LinePoint>,
    bases: Vec<BasisValues>,
    /// One for each point.
    values: Vec<PointValues>,
    /// Sends each of `values` to the ranks of its two lines.
    to_lines: Scatter<PointValues>,
    /// The numbers of this rank's lines, and their samples, each padded to the longest.
    own: std::ops::Range<usize>,
    lines: Vec<PointValues>,
    transforms: [Arc<dyn RealToComplex<f64>>; 2],
    scratch: FftScratch,
}

impl LineSpectra {
    pub fn sampling(grid: &Grid, flow: &FlowGeometry, heights: &[f64]) -> SpectrumGrid {
        let axes = flow.plane_axes();
        let (lengths, points) = (axes.map(|a| grid.axes[a].length()), axes.map(|a| PER_BOX * grid.boxes()[a]));
        SpectrumGrid { heights: heights.to_vec(), lengths, points }
    }

    pub fn new(space: &Space, grid: &Grid, flow: &FlowGeometry, recovery: &Recovery, sampling: SpectrumGrid) -> Self {
        let (points, bases) = Self::locate(space, grid, flow, recovery, &sampling);

        // For each height, the lines along x come first, one for each z.
        let [nx, nz] = sampling.points;
        let (longest, share) =
            (nx.max(nz), Distribution { items: sampling.heights.len() * (nx + nz), ranks: space.comm.size });
        let mut routes = vec![Vec::new(); space.comm.size];
        for (source, &LinePoint { height, index: [i, k], .. }) in points.iter().enumerate() {
            for (line, place) in [(height * (nx + nz) + k, i), (height * (nx + nz) + nz + i, k)] {
                let rank = share.owner(line);
                routes[rank].push((source as u32, ((line - share.of(rank).start) * longest + place) as u32));
            }
        }

        let transforms = sampling.points.map(|n| RealFftPlanner::new().plan_fft_forward(n));
        let scratch = vec![Complex::default(); transforms[0].get_scratch_len().max(transforms[1].get_scratch_len())];
        let own = share.of(space.comm.rank);
        Self {
            values: vec![PointValues::default(); points.len()],
            lines: vec![PointValues::default(); own.len() * longest],
            scratch: FftScratch {
                input: vec![0.0; longest],
                output: vec![Complex::default(); longest / 2 + 1],
                scratch,
            },
            flow: flow.clone(),
            sampling,
            points,
            bases,
            to_lines: Scatter::new(space.comm, routes),
            own,
            transforms,
        }
    }

    fn locate(
        space: &Space,
        grid: &Grid,
        flow: &FlowGeometry,
        recovery: &Recovery,
        sampling: &SpectrumGrid,
    ) -> (Vec<LinePoint>, Vec<BasisValues>) {
        let own: HashMap<usize, _> =
            space.own_cells().map(|(batch, lane)| (space.cell_number(batch, lane), (batch, lane))).collect();
        let (mut points, mut bases, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        let [along, across] = sampling.points;
        for (height, &y) in sampling.heights.iter().enumerate() {
            for index in (0..along).flat_map(|i| (0..across).map(move |k| [i, k])) {
                let mut position = [y; 3];
                for (a, n) in flow.plane_axes().into_iter().zip(index) {
                    position[a] = grid.axes[a].points[0] + grid.axes[a].width(0) * (n as f64 + 0.5) / PER_BOX as f64;
                }
                let (cell, at) = grid.locate(position);
                let Some(&(batch, lane)) = own.get(&cell) else { continue };
                let basis = *known.entry(at.map(|share| (share / SAME_SPOT).round() as i64)).or_insert_with(|| {
                    let values = space.element.values(at);
                    bases.push(BasisValues { recovered: recovery.values(&values), values });
                    bases.len() - 1
                });
                points.push(LinePoint { batch, lane, basis, height, index });
            }
        }
        points.sort_by_key(|point| point.batch);
        (points, bases)
    }

    fn evaluate(&mut self, space: &Space, u: &Field, recovery: &Recovery) {
        let mut reader = CellReader::new(space, u);
        for (value, point) in self.values.iter_mut().zip(&self.points) {
            let basis = &self.bases[point.basis];
            let [u, v, w] = self.flow.components(reader.cell(point.batch, point.lane).value(&basis.values));
            *value = [u, v, w, recovery.pressure(space, point.batch, point.lane, &basis.recovered)];
        }
    }

    /// Writes one level's spectra into `sample`.
    pub fn sample(&mut self, space: &Space, u: &Field, recovery: &Recovery, sample: &mut Batch) {
        self.evaluate(space, u, recovery);
        self.to_lines.forward(&self.values).store_in(&mut self.lines);

        let Batch { spectra: [along_x, along_z], spectrum_means: means, .. } = sample;
        [&mut *along_x, &mut *along_z, &mut *means].into_iter().for_each(|sums| sums.fill(0.0));

        let [nx, nz] = self.sampling.points;
        let FftScratch { input, output, scratch } = &mut self.scratch;
        for (line, values) in self.own.clone().zip(self.lines.chunks(nx.max(nz))) {
            let (height, direction) = (line / (nx + nz), usize::from(line % (nx + nz) >= nz));
            let (length, modes) = (self.sampling.points[direction], self.sampling.modes(direction));
            let spectra = if direction == 0 { &mut *along_x } else { &mut *along_z };
            for quantity in 0..QUANTITIES {
                input.iter_mut().zip(values).for_each(|(input, value)| *input = value[quantity]);
                self.transforms[direction]
                    .process_with_scratch(&mut input[..length], &mut output[..modes], scratch)
                    .expect("the lengths are the planned ones");
                let (slot, scale) = (height * QUANTITIES + quantity, 1.0 / (nx * nz) as f64);
                for (mode, (sum, amplitude)) in spectra[slot * modes..][..modes].iter_mut().zip(&*output).enumerate() {
                    let copies = if mode == 0 || 2 * mode == length { 1.0 } else { 2.0 };
                    *sum += copies * amplitude.norm_sqr() * scale / length as f64;
                }
                means[slot] += f64::from(direction == 0) * output[0].re * scale;
            }
        }
        [along_x, along_z, means].into_iter().for_each(|sums| space.comm.sum_each(sums));
    }

    /// The streamwise velocity on the first plane, for the first rank.
    pub fn slice(&mut self, space: &Space, time: f64, u: &Field, recovery: &Recovery) -> Option<Slice> {
        self.evaluate(space, u, recovery);
        let SpectrumGrid { lengths, points, ref heights } = self.sampling;
        let own = self.points.iter().zip(&self.values).filter(|(point, _)| point.height == 0);
        let all = space.comm.gather(
            own.map(|(point, value)| [(point.index[1] * points[0] + point.index[0]) as f64, value[0]]).collect(),
        );
        space.comm.is_root().then(|| {
            let mut u = vec![0.0; points[0] * points[1]];
            all.iter().flatten().for_each(|&[place, value]| u[place as usize] = value);
            Slice { time, height: heights[0], lengths, points, u }
        })
    }
}
