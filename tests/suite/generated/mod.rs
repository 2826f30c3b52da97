//! Small random cases over all features, checked by what must hold whatever the answer. A new feature joins them in
//! `draw.rs` and `view.rs`.

mod arrays;
mod draw;
mod gmsh;
mod outcome;
mod view;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::results::distance;
use crate::support::{ALONE, Desk, has_petsc};
use draw::{Dice, Flow, MeshKind, STEP, Shape};
use outcome::{Outcome, start};
use view::View;

/// By how much figures may differ between two runs of the same discrete equations, whose quadrature may be turned; in
/// mixed precision, or with a jump inside cells; and between other steps or cells.
const SAME: f64 = 1e-5;
const ROUNDED: f64 = 1e-3;
const ALIKE: f64 = 0.03;

/// Seeds that have found faults. The plain ones did so without rotation or buoyancy, and stay without.
const PLAIN_FINDS: [u64; 10] = [
    1798150372,
    1798150530,
    1798150797,
    1798149775098,
    1798149775277,
    1798155932358,
    1798156565210,
    1798166001001,
    1798184125177,
    1798193300991,
];
const FINDS: [u64; 5] = [1798196517892, 1798214447139, 1798214447164, 1798584503582, 1798586002077];

/// The flow in another way, if it has that one. None of these changes the discrete equations.
type Symmetry = fn(View, &mut Dice) -> Option<View>;

const SYMMETRIES: [(&str, Symmetry); 8] = [
    ("units", |view, dice| {
        // How an extrusion cuts prisms that are alike is up to round-off, which powers of two leave as it is.
        let is_extruded = matches!(view.flow.mesh, MeshKind::Extrusion(..));
        let [length, speed] =
            [0; 2].map(|_| dice.between(-7.0, 7.0)).map(|power| if is_extruded { power.round() } else { power }.exp2());
        Some(View { length, speed, ..view })
    }),
    ("turned", |view, dice| {
        let orders = [[1, 0, 2], [2, 0, 1], [1, 2, 0], [2, 1, 0], [0, 2, 1]];
        let axes = dice.pick(&orders[..if view.flow.dim == 2 { 1 } else { 5 }]);
        // Without walls or a force, nothing tells the mesh which way to move.
        let is_lost = view.flow.shape == Shape::Unbounded && view.flow.frame != 0.0;
        (!is_lost && matches!(view.flow.mesh, MeshKind::Gmsh | MeshKind::Box("kuhn" | "alternating", _)))
            .then_some(View { axes, ..view })
    }),
    ("shifted", |view, dice| {
        let is_passive = view.flow.scalar.is_some() && view.flow.buoyancy.is_none();
        is_passive.then(|| View { shift: dice.pick(&[-300.0, 1e6]), ..view })
    }),
    ("moving", |view, _| {
        // The Coriolis force tells frames apart, unless they move along its axis.
        let is_alike = view.flow.rotation.is_none_or(|[_, y, z]| [y, z] == [0.0; 2]);
        (view.flow.frame != 0.0 && is_alike).then_some(View { boost: view.flow.frame, ..view })
    }),
    ("gmsh", |mut view, _| {
        let kind = std::mem::replace(&mut view.flow.mesh, MeshKind::Gmsh);
        (kind == MeshKind::Box("kuhn", 0) && !view.flow.spin_up).then_some(view)
    }),
    ("precision", |mut view, _| {
        view.flow.is_mixed = !view.flow.is_mixed;
        view.flow.element.contains("scott").then_some(view)
    }),
    ("solver", |mut view, dice| {
        let with_petsc = dice.one_in(4) && has_petsc();
        view.flow.method = if view.flow.method == "two-level" && !with_petsc { "auto" } else { "two-level" };
        view.flow.coarse = if with_petsc { "petsc" } else { "auto" };
        view.flow.element.contains("scott").then_some(view)
    }),
    ("keys", |mut view, _| {
        (view.flow.gives_rate, view.flow.joins_sides) = (!view.flow.gives_rate, !view.flow.joins_sides);
        let is_joined = view.flow.mesh == MeshKind::Gmsh && (0..3).any(|axis| view.flow.is_periodic(axis));
        // Under a hill, the rate is another than the bulk velocity.
        (if view.flow.held.is_some() { view.flow.hill == 0.0 } else { is_joined }).then_some(view)
    }),
];

/// The text of a Gmsh file with a few triangles, whose points `bend` may move.
pub fn unit_square(bend: Option<&dyn Fn([f64; 3]) -> [f64; 3]>) -> String {
    let line = |name| gmsh::Line { length: 1.0, cells: 2, is_periodic: false, name };
    gmsh::text(&[line('y'), line('z')], gmsh::Extras { has_links: false, bend })
}

struct Trial<'a> {
    desk: &'a Desk,
    dice: Dice,
    view: View,
    plain: Outcome,
}

impl Trial<'_> {
    /// An adaptive step may choose otherwise for the least of reasons.
    fn assert_same(&self, name: &str, view: &View, ranks: usize) {
        let (mut other, flow) = (Outcome::of(self.desk, name, view, ranks), &self.view.flow);
        let has_same_steps =
            self.plain.times.len() == other.times.len() && distance(&self.plain.times, &other.times) < 1e-9;
        match has_same_steps && !flow.spin_up {
            true => self.plain.assert_agrees(
                name,
                &other,
                if flow.is_mixed || view.flow.is_mixed || flow.has_cut_cells() { ROUNDED } else { SAME },
                true,
            ),
            false => {
                other.time_forces_as(&self.plain, flow);
                self.plain.assert_agrees(name, &other, ALIKE, false);
            }
        }
    }

    fn check_symmetries(&mut self) {
        for (name, symmetry) in SYMMETRIES {
            if let Some(view) = symmetry(self.view.clone(), &mut self.dice).filter(|_| self.dice.one_in(3)) {
                self.assert_same(name, &view, ALONE);
            }
        }
        if self.dice.one_in(10) {
            let ranks = 2 + self.dice.below(2);
            self.assert_same("ranks", &self.view, ranks);
        }
    }

    /// An extrusion cuts its cells otherwise than a box, which matters little to a flow along its walls. The conservative
    /// scheme has no vorticity at an inlet, which bends the flow there.
    fn check_extrusion(&self) {
        let flow = &self.view.flow;
        let is_straight =
            flow.shape == Shape::Channel || (flow.shape == Shape::Developing && !flow.scheme.contains("conservative"));
        let is_parallel = flow.wave < 0.01
            && (flow.shape == Shape::Channel || flow.rotation.or(flow.buoyancy).is_none())
            && flow.hill == 0.0
            && is_straight
            && flow.sides[4].is_none();
        if matches!(flow.mesh, MeshKind::Extrusion(..)) && is_parallel && flow.element.contains("scott") {
            let view = View::plain(Flow { mesh: MeshKind::Box("kuhn", 0), ..flow.clone() });
            let mut in_a_box = Outcome::of(self.desk, "box", &view, ALONE);
            // Next to a source that is far narrower than the cells, the value at a point depends on their shape.
            if flow.has_cut_cells() {
                in_a_box.last.insert("scalar".into(), self.plain.last["scalar"]);
            }
            in_a_box.assert_agrees("extrusion", &self.plain, ALIKE, flow.adaptive.is_none());
        }
    }

    /// The lagged control is tied to the case's step, and so is a spin-up.
    fn check_adaptive_step(&self) {
        let flow = &self.view.flow;
        let is_judged = flow.adaptive.is_some() && !self.plain.is_too_short();
        if is_judged && !flow.spin_up && flow.held.is_none_or(|held| held.1 == "exact") {
            let view = View { substeps: 8, ..View::plain(Flow { adaptive: None, ..flow.clone() }) };
            Outcome::of(self.desk, "fixed", &view, ALONE).assert_agrees("adaptive", &self.plain, ALIKE, false);
        }
    }

    fn check_split(&mut self) {
        if self.dice.one_in(5) {
            let end = STEP * (1 + self.dice.below(self.view.flow.steps - 1)) as f64;
            for settings in [format!("time.end={end}"), String::new()] {
                start(self.desk, "split", &self.view, ALONE, &settings).expect(0, &[]);
            }
            self.plain.results.assert_equals(&self.desk.results("split/out"), 0.0);
        }
    }

    /// Noise belongs to the nodes, so it stays as it is only under symmetries that leave the mesh alone.
    fn check_noise(mut self) {
        if self.view.flow.scalar.is_some() && self.dice.one_in(6) {
            self.view.noise = 0.01;
            let quiet = std::mem::replace(&mut self.plain, Outcome::of(self.desk, "noisy", &self.view, ALONE));
            let [quiet, noisy] = [&quiet, &self.plain].map(|run| run.results.get("history/scalar_variance")[0]);
            assert!(
                noisy != quiet && (noisy.sqrt() - quiet.sqrt()).abs() < 0.02,
                "a variance of {noisy}, from {quiet}"
            );
            let ranks = self.dice.pick(&[ALONE, ALONE, ALONE, 2]);
            let is_passive = self.view.flow.buoyancy.is_none();
            self.assert_same(
                "noisy-twin",
                &View { shift: if is_passive { -300.0 } else { 0.0 }, ..self.view.clone() },
                ranks,
            );
        }
    }
}

fn check(desk: &Desk, seed: u64) {
    let mut dice = Dice::new(seed);
    let mut flow = Flow::draw(&mut dice);
    if !PLAIN_FINDS.contains(&seed) {
        flow.draw_forces(seed);
    }
    if dice.one_in(40) {
        let cause = flow.spoil(&mut dice);
        start(desk, "refused", &View::plain(flow), dice.pick(&[ALONE, 2]), "").expect(2, &[cause]);
        return;
    }
    let view = View::plain(flow);
    let mut trial = Trial { plain: Outcome::of(desk, "plain", &view, ALONE), desk, dice, view };
    trial.check_symmetries();
    trial.check_extrusion();
    trial.check_adaptive_step();
    trial.check_split();
    arrays::check_samples(desk, &trial.view, &trial.plain);
    for check in [arrays::check_start, arrays::check_program] {
        trial.dice.one_in(6).then(|| check(desk, &trial.view, &trial.plain));
    }
    trial.check_noise();
}

/// The runs of a seed that fails stay in a folder.
fn check_all(seeds: Range<u64>, threads: usize) {
    let next = AtomicU64::new(seeds.start);
    let failure = |seed: u64| {
        let desk = Desk::new();
        catch_unwind(AssertUnwindSafe(|| check(&desk, seed))).err()?;
        eprintln!("seed {seed} fails; its runs are in {}", desk.keep().display());
        Some(seed)
    };
    let work = || {
        let own = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&seed| seed < seeds.end);
        own.filter_map(failure).collect::<Vec<_>>()
    };
    let failed: Vec<u64> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    assert!(failed.is_empty(), "of the seeds {seeds:?}, these fail: {failed:?}");
}

#[test]
fn a_sample_holds() {
    check_all(0..40, 1);
}

#[test]
fn seeds_that_have_found_faults_hold() {
    PLAIN_FINDS.into_iter().chain(FINDS).for_each(|seed| check_all(seed..seed + 1, 1));
}

#[test]
#[ignore = "scripts/generate.sh runs it"]
fn any_seeds_hold() {
    let [first, count] = ["FIRST_SEED", "SEEDS"].map(|name| std::env::var(name).unwrap().parse::<u64>().unwrap());
    check_all(first..first + count, std::thread::available_parallelism().map_or(1, usize::from) + 1);
}
