//! The layout of a job: how to divide its cores among ranks and threads.

use super::definition::Case;
use crate::parallel::threads::CELLS_PER_THREAD;
use crate::parallel::{BANDWIDTH, LATENCY};
use crate::solver::{Method, Precision};

// The model of an iteration. Its figures are near those that `bench` gives for channel180-dns on 64 ranks.
/// The work for a cell in mixed precision, the share of it that lies in the factors, and the critical path of the rest.
const CELL_SECONDS: f64 = 1.55e-6;
const FACTOR_SHARE: f64 = 0.15;
const IMBALANCE: f64 = 1.15;
/// What the four exchanges send for a cell in mixed precision, the messages between nodes and slabs, and the sums.
const CELL_BYTES: f64 = 230.0;
const NEAR_MESSAGES: usize = 4;
const SUMS: f64 = 5.0;

// With two levels, near those for the middle cylinder of the benchmarks.
/// An iteration's work over that of the Fourier solver, the coarse solve's share of it, and the critical path of the rest.
const TWO_LEVEL_COST: f64 = 2.9;
const COARSE_SHARE: f64 = 0.1;
const STAR_IMBALANCE: f64 = 1.25;
const STAR_MESSAGES: f64 = 47.0;
/// The fronts at the top of the coarse problem's tree, for the square of the cells in a cut through the mesh.
const TOP_SECONDS: f64 = 8.6e-10;

/// Below this efficiency a case is too small for its cores.
const LEAST_EFFICIENCY: f64 = 0.4;
/// Twice the threads give a little less than twice the ranks would, as 2 to the minus this power.
const THREAD_HANDICAP: f64 = 0.1;
const THREADS: [usize; 4] = [1, 2, 4, 8];
/// By dimension, the ranks at which the front at the top of substructuring's tree, which one rank holds, takes over.
const MOST_SUBSTRUCTURES: [usize; 2] = [64, 16];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub ranks: usize,
    pub threads: usize,
}

impl Case {
    /// How many pieces of work the Fourier solver's factors are. Each is one thread's, but the ranks can cut a factor
    /// that is no band.
    fn fourier_factors(&self, ranks: usize) -> usize {
        // Real data needs half of the modes, and under a split that is its own mirror image in z, ±kz share a band.
        let half = |modes: usize| modes / 2 + 1;
        match (self.source.grid().filter(|grid| grid.layered_along().is_some()), &self.source.repeats()[..]) {
            (Some(grid), [x, z]) if grid.stagger().is_some() => {
                [x, z].map(|repeat| half(grid.axes[repeat.axis].cells())).iter().product()
            }
            (Some(grid), [x, z]) => half(x.count) * if grid.period(2) == 2 { half(z.count) } else { z.count },
            (_, repeats) => half(repeats.iter().map(|repeat| repeat.count).product()).max(ranks),
        }
    }

    /// The mean work of a core over the time of a step, by the model.
    pub(crate) fn efficiency(&self, Layout { ranks, threads }: Layout) -> f64 {
        let (cells, cores) = (self.source.cells() as f64, ranks * threads);
        let cost = cells * if self.solver.precision == Precision::Mixed { 1.0 } else { 2.0 };
        let work = CELL_SECONDS * cost / cores as f64;
        let sums = SUMS * LATENCY * (ranks as f64).log2();
        if self.solver.method == Method::Substructuring {
            let top = (ranks - 1) as f64 / MOST_SUBSTRUCTURES[self.source.dim() - 2] as f64;
            return work / (work * (IMBALANCE + top + FACTOR_SHARE * (threads - 1) as f64) + 2.0 * sums);
        }

        if !self.solver.method.is_exact() {
            let (work, cut) = (TWO_LEVEL_COST * work, cells.powf(1.0 - (self.source.dim() as f64).recip()));
            let serial = (TOP_SECONDS * cut * cut + LATENCY * STAR_MESSAGES) * (1.0 - (ranks as f64).recip());
            return work / (work * (STAR_IMBALANCE + COARSE_SHARE * (threads - 1) as f64) + serial + sums);
        }

        let factors = self.fourier_factors(ranks);
        let slowest = (factors.div_ceil(cores) * cores) as f64 / factors as f64;
        let messages = 2 * ((ranks - 1) + (ranks - 1).min(NEAR_MESSAGES));
        let bytes = CELL_BYTES * cost * (ranks - 1) as f64 / (ranks * ranks) as f64;
        let network = LATENCY * messages as f64 + bytes / BANDWIDTH + sums;
        work / (work * ((1.0 - FACTOR_SHARE) * IMBALANCE + FACTOR_SHARE * slowest) + network)
    }

    /// The most efficient layout of these cores, or of fewer if the case is too small for them. Threads save messages,
    /// but do not help a rank to send; they are advised only where they gain clearly.
    pub(crate) fn layout(&self, cores: usize) -> Layout {
        let layouts = THREADS.into_iter().filter(|&threads| cores.is_multiple_of(threads));
        let score = |layout: &Layout| self.efficiency(*layout) / (layout.threads as f64).powf(THREAD_HANDICAP);
        let best = layouts
            .map(|threads| Layout { ranks: cores / threads, threads })
            .max_by(|a, b| score(a).total_cmp(&score(b)));
        let best = best.expect("one thread is always possible");
        let pays = self.efficiency(best) >= LEAST_EFFICIENCY && self.source.cells() >= cores * CELLS_PER_THREAD;
        if pays || cores == 1 { best } else { self.layout(cores / 2) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_job_scripts_use_the_advised_layout() {
        for name in ["channel180-dns", "channel395", "channel590"] {
            let script =
                std::fs::read_to_string(format!("{}/slurm/{name}.sbatch", env!("CARGO_MANIFEST_DIR"))).unwrap();
            let option = |key: &str| script.lines().find_map(|line| line.strip_prefix(key)?.parse().ok()).unwrap_or(1);
            let layout = Layout { ranks: option("#SBATCH --ntasks="), threads: option("#SBATCH --cpus-per-task=") };
            assert_eq!(Case::load(name, &[]).unwrap().layout(layout.ranks * layout.threads), layout, "{name}");
        }
    }

    #[test]
    fn a_small_case_leaves_cores_out() {
        let Layout { ranks, threads } = Case::load("channel180", &[]).unwrap().layout(64);
        assert!((2..=8).contains(&(ranks * threads)));
    }
}
