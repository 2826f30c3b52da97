//! The choice among the solvers, by estimates of their time and memory.
//!
//! It depends neither on the machine, nor on the ranks, nor on the end time, so that every part of a run makes the same.

use super::compatibility::stored_text;
use super::definition::Case;
use crate::element::Family;
use crate::solver::{Coarse, Method, Options, condition_number};
use crate::text::bytes;

/// An iteration takes as long as reading this many bytes for each unknown on the nodes: beside substructuring's
/// factor, and in all with two levels.
const BESIDE_FACTOR: f64 = 2500.0;
const WITH_TWO_LEVELS: f64 = 4000.0;
/// The digits that an iteration gains with an exact inverse, and with two levels. The second are halved by a viscous
/// flow, and by the condition number `SLOW`.
const DIGITS: [f64; 2] = [1.5, 0.38];
const SLOW: f64 = 100.0;
/// The error of a usual guess.
const GUESS: f64 = 2e-4;
/// Substructuring may take this much memory beyond that of two levels, for each time that it is as fast.
const SPARE_BYTES: f64 = 2e9;

/// A step's time in no particular unit, and the memory on one rank.
struct Estimate {
    time: f64,
    memory: f64,
}

impl Case {
    /// Of substructuring, and of two levels.
    fn estimates(&self) -> [Estimate; 2] {
        let (unknowns, cells) = (self.shared_unknowns(), self.source.cells() as f64);
        let digits = (GUESS / self.solver.tolerance).log10().max(1.0);
        let factor = self.factor_bytes(Method::Substructuring, unknowns, cells) / unknowns;
        let diffusion = self.scalar.iter().map(|scalar| scalar.diffusivity).fold(self.model.nu, f64::max);
        let condition = self.source.worst(|extents| condition_number([self.model.dt.recip(), diffusion], extents));
        let slowing = if self.is_viscous() { 2.0 } else { 1.0 } * (1.0 + ((condition - 1.0) / SLOW).sqrt());
        let two_level = (Method::TwoLevel(Coarse::Builtin), WITH_TWO_LEVELS, DIGITS[1] / slowing);
        [(Method::Substructuring, BESIDE_FACTOR + factor, DIGITS[0]), two_level].map(|(method, bytes, gain)| Estimate {
            time: bytes * (1.0 + digits / gain),
            memory: self.size_with(method, 1).memory,
        })
    }

    /// Whether its cells repeat so that the Fourier solver pays. A single unit cell is the whole mesh again, in complex numbers.
    fn repeats(&self) -> bool {
        let repeats = self.source.repeats();
        repeats.len() > 1 || repeats.iter().any(|repeat| repeat.count > 1)
    }

    /// What "auto" chooses, and why.
    pub(crate) fn best_method(&self, coarse: Coarse) -> (Method, String) {
        if self.repeats() {
            return (Method::Fourier, "the mesh repeats, which saves both time and memory".to_owned());
        }
        if self.element.family != Family::ScottVogelius {
            return (
                Method::Substructuring,
                "fourier needs a uniform periodic direction, and two-level Scott-Vogelius elements".to_owned(),
            );
        }
        let [exact, two_level] = self.estimates();
        let speed_up = two_level.time / exact.time;
        let is_exact = speed_up >= 1.0 && exact.memory <= two_level.memory + speed_up * SPARE_BYTES;
        let (method, chosen, (name, other)) = match is_exact {
            true => (Method::Substructuring, exact, ("two-level", two_level)),
            false => (Method::TwoLevel(coarse), two_level, ("substructuring", exact)),
        };
        let (time, memory) = (other.time / chosen.time, bytes(other.memory));
        (
            method,
            format!(
                "fourier needs a uniform periodic direction, and {name} would take about {time:.1} times the time, and {memory}"
            ),
        )
    }

    pub(crate) fn chooses_method(&self) -> bool {
        self.resolved["solver"]["method"].as_str() == Some("auto")
    }

    /// The solver of a run that goes on from a stored case. Under "auto" a run that had substructuring keeps it, as
    /// every run had that was stored without `solver.coarse`.
    pub(crate) fn solver_after(&self, stored: &str) -> Options {
        let [method, coarse] = ["method", "coarse"].map(|key| stored_text(stored, "solver", key));
        let was_exact = method.as_deref() == Some("auto") && coarse.is_none();
        match self.chooses_method() && was_exact && !self.solver.method.is_exact() {
            true => Options { method: Method::Substructuring, ..self.solver },
            false => self.solver,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cube(cells: usize, settings: &[&str]) -> Case {
        Case::load("ethier-steinman", &[&[&format!("constants.n={cells}")[..]], settings].concat()).unwrap()
    }

    #[test]
    fn two_levels_are_for_large_meshes_of_good_cells() {
        let thin = "mesh.y={range=[-1,1],cells=12,spacing='tanh',stretch=7}";
        let cases = [cube(3, &[]), cube(12, &[]), cube(12, &[thin]), cube(12, &["element.family=taylor-hood"])];
        let names = cases.map(|case| case.solver.method.name());
        assert_eq!(names, ["substructuring", "two-level", "substructuring", "substructuring"]);
    }

    #[test]
    fn a_run_from_before_there_were_two_levels_keeps_its_solver_through_every_resume() {
        let case = cube(12, &[]);
        assert_eq!(case.solver_after(&case.to_toml()).method, case.solver.method);
        let mut stored = case.to_toml().replace("coarse = \"auto\"\n", "");
        for _ in 0..2 {
            assert_eq!(case.solver_after(&stored).method, Method::Substructuring);
            stored = case.to_toml_after(&stored);
        }
        assert!(!cube(12, &["solver.method=two-level"]).solver_after(&stored).method.is_exact());
    }
}
