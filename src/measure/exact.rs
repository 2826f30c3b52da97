//! Errors against a known solution.

use super::pressure::Pressure;
use crate::parallel::threads;
use crate::space::{CellReader, Field, Function, GRAIN, Space};

/// The L² norms of the error in the velocity and in its gradient.
pub fn velocity_errors(space: &Space, u: &Field, exact: &Function, time: f64) -> [f64; 2] {
    // Central differences over this distance are good to about ten digits.
    let step = 1e-5 * space.length;
    let mut sums = threads::sum(space.batches.len(), GRAIN, |batches| {
        let (mut reader, mut sums) = (CellReader::new(space, u), [0.0; 2]);
        for batch in batches {
            for lane in 0..space.batches[batch].real {
                let (cell, velocity) = (space.shape(batch, lane), reader.cell(batch, lane));
                for point in &space.element.quadrature {
                    let (x, weight) = (space.position(batch, lane, point.at), point.weight * cell.volume);
                    let (value, truth) = (velocity.value(&point.values), exact(x, time));
                    sums[0] += weight * (0..3).map(|c| (value[c] - truth[c]).powi(2)).sum::<f64>();
                    let gradient = velocity.gradient(cell, &point.gradients);
                    for a in 0..space.element.dim {
                        let [ahead, behind] =
                            [step, -step].map(|by| exact([0, 1, 2].map(|b| x[b] + by * f64::from(a == b)), time));
                        let error = |c: usize| gradient[c][a] - (ahead[c] - behind[c]) / (2.0 * step);
                        sums[1] += weight * (0..3).map(|c| error(c).powi(2)).sum::<f64>();
                    }
                }
            }
        }
        sums
    });
    space.comm.sum_each(&mut sums);
    sums.map(f64::sqrt)
}

/// The L² norm of the error in the pressure, which is the function's first component. Without an outflow, the
/// mean of the error is left out.
pub fn pressure_error(space: &Space, pressure: &Pressure, exact: &Function, time: f64) -> f64 {
    // The integrals of the error about a mean, and of its square.
    let moments = |mean: f64| {
        let mut sums = [0.0; 2];
        for (batch, lane) in space.own_cells() {
            for point in &space.element.quadrature {
                let truth = exact(space.position(batch, lane, point.at), time)[0];
                let error = pressure.value(space, batch, lane, point.piece, point.in_piece) - truth - mean;
                let weight = point.weight * space.shape(batch, lane).volume;
                sums = [sums[0] + weight * error, sums[1] + weight * error * error];
            }
        }
        space.comm.sum_each(&mut sums);
        sums
    };
    let mean = if space.is_open() { 0.0 } else { moments(0.0)[0] / space.volume };
    let [_, squares] = moments(mean);
    squares.sqrt()
}
