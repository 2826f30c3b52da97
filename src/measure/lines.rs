//! Samples chosen planes of a channel on an even grid, and takes the spectra of its lines.

use std::collections::HashMap;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{RealFftPlanner, RealToComplex};

use super::flow::Flow;
use super::recovery::Recovery;
use super::sample::{Batch, SPECTRUM_QUANTITIES, Slice, SpectrumLayout};
use crate::mesh::Grid;
use crate::parallel::{Exchange, Share};
use crate::space::{CellReader, Field, Space};

/// Samples along each side of a box: twice what its cubics can carry.
const PER_BOX: usize = 6;
/// Points whose barycentric coordinates differ by less than this share one `Spot`.
const SAME_SPOT: f64 = 1e-11;
const QUANTITIES: usize = SPECTRUM_QUANTITIES.len();

/// u, v, w and p at a point.
type Sample = [f64; QUANTITIES];

/// A sample point in one of this rank's cells.
struct Point {
    batch: usize,
    lane: usize,
    spot: usize,
    height: usize,
    /// Along the stream and the span.
    index: [usize; 2],
}

/// A place within a cell, which many points share.
struct Spot {
    /// The basis functions of the velocity, and those of the recovered pressure.
    values: Vec<f64>,
    recovered: Vec<f64>,
}

/// Working memory for the transform of one line.
struct Room {
    input: Vec<f64>,
    output: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

/// Every line, along x or z, goes whole to one rank.
pub struct Lines {
    flow: Flow,
    layout: SpectrumLayout,
    points: Vec<Point>,
    spots: Vec<Spot>,
    /// One for each point.
    values: Vec<Sample>,
    /// From `values` at the sources to `lines` at the addresses.
    exchange: Exchange<Sample>,
    sources: Vec<u32>,
    addresses: Vec<u32>,
    /// The numbers of this rank's lines, and their samples, each padded to the longest.
    own: std::ops::Range<usize>,
    lines: Vec<Sample>,
    transforms: [Arc<dyn RealToComplex<f64>>; 2],
    room: Room,
}

impl Lines {
    pub fn layout(grid: &Grid, flow: &Flow, heights: &[f64]) -> SpectrumLayout {
        let axes = flow.plane_axes();
        let (lengths, points) = (axes.map(|a| grid.axes[a].length()), axes.map(|a| PER_BOX * grid.boxes()[a]));
        SpectrumLayout { heights: heights.to_vec(), lengths, points }
    }

    pub fn new(space: &Space, grid: &Grid, flow: &Flow, recovery: &Recovery, layout: SpectrumLayout) -> Self {
        let (points, spots) = Self::locate(space, grid, flow, recovery, &layout);

        // For each height, the lines along x come first, one for each z.
        let [nx, nz] = layout.points;
        let (longest, share) = (nx.max(nz), Share { items: layout.heights.len() * (nx + nz), ranks: space.comm.size });
        let mut routes = vec![Vec::new(); space.comm.size];
        for (source, &Point { height, index: [i, k], .. }) in points.iter().enumerate() {
            for (line, place) in [(height * (nx + nz) + k, i), (height * (nx + nz) + nz + i, k)] {
                let rank = share.owner(line);
                routes[rank].push((source as u32, ((line - share.of(rank).start) * longest + place) as u32));
            }
        }
        let (exchange, sources, addresses) = Exchange::routed(space.comm, routes);

        let transforms = layout.points.map(|n| RealFftPlanner::new().plan_fft_forward(n));
        let scratch = vec![Complex::default(); transforms[0].get_scratch_len().max(transforms[1].get_scratch_len())];
        let own = share.of(space.comm.rank);
        Self {
            values: vec![Sample::default(); points.len()],
            lines: vec![Sample::default(); own.len() * longest],
            room: Room { input: vec![0.0; longest], output: vec![Complex::default(); longest / 2 + 1], scratch },
            flow: flow.clone(),
            layout,
            points,
            spots,
            exchange,
            sources,
            addresses,
            own,
            transforms,
        }
    }

    fn locate(
        space: &Space,
        grid: &Grid,
        flow: &Flow,
        recovery: &Recovery,
        layout: &SpectrumLayout,
    ) -> (Vec<Point>, Vec<Spot>) {
        let own: HashMap<usize, _> =
            space.own_cells().map(|(batch, lane)| (space.batches[batch].cells[lane] as usize, (batch, lane))).collect();
        let (mut points, mut spots, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        let [along, across] = layout.points;
        for (height, &y) in layout.heights.iter().enumerate() {
            for index in (0..along).flat_map(|i| (0..across).map(move |k| [i, k])) {
                let mut position = [y; 3];
                for (a, n) in flow.plane_axes().into_iter().zip(index) {
                    position[a] = grid.axes[a].points[0] + grid.axes[a].width(0) * (n as f64 + 0.5) / PER_BOX as f64;
                }
                let (cell, at) = grid.locate(position);
                let Some(&(batch, lane)) = own.get(&cell) else { continue };
                let spot = *known.entry(at.map(|share| (share / SAME_SPOT).round() as i64)).or_insert_with(|| {
                    let values = space.element.values(at);
                    spots.push(Spot { recovered: recovery.values(&values), values });
                    spots.len() - 1
                });
                points.push(Point { batch, lane, spot, height, index });
            }
        }
        points.sort_by_key(|point| point.batch);
        (points, spots)
    }

    fn evaluate(&mut self, space: &Space, u: &Field, recovery: &Recovery) {
        let mut reader = CellReader::new(space, u);
        for (value, point) in self.values.iter_mut().zip(&self.points) {
            let spot = &self.spots[point.spot];
            let [u, v, w] = self.flow.components(reader.cell(point.batch, point.lane).value(&spot.values));
            *value = [u, v, w, recovery.pressure(space, point.batch, point.lane, &spot.recovered)];
        }
    }

    /// Sends each value to the ranks of its two lines.
    fn fill_lines(&mut self) {
        let Self { values, exchange, sources, addresses, lines, .. } = self;
        exchange.near().iter_mut().zip(&*sources).for_each(|(item, &source)| *item = values[source as usize]);
        exchange.forward().iter().zip(&*addresses).for_each(|(&item, &address)| lines[address as usize] = item);
    }

    /// Writes one level's spectra into `sample`.
    pub fn sample(&mut self, space: &Space, u: &Field, recovery: &Recovery, sample: &mut Batch) {
        self.evaluate(space, u, recovery);
        self.fill_lines();

        let Batch { spectra: [along_x, along_z], spectrum_means: means, .. } = sample;
        [&mut *along_x, &mut *along_z, &mut *means].into_iter().for_each(|sums| sums.fill(0.0));

        let [nx, nz] = self.layout.points;
        let Room { input, output, scratch } = &mut self.room;
        for (line, values) in self.own.clone().zip(self.lines.chunks(nx.max(nz))) {
            let (height, direction) = (line / (nx + nz), usize::from(line % (nx + nz) >= nz));
            let (length, modes) = (self.layout.points[direction], self.layout.modes(direction));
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
        let SpectrumLayout { lengths, points, ref heights } = self.layout;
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
