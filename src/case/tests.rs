use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::error::{ErrorKind, Result};

fn default_text() -> &'static str {
    builtin::case(builtin::DEFAULT).unwrap().1
}

fn with(overrides: &[&str]) -> Result<Case> {
    Case::load(builtin::DEFAULT, overrides)
}

#[test]
fn the_resolved_case_is_a_case_and_resolves_to_itself() {
    for (name, _) in builtin::all() {
        let resolved = Case::load(name, &[]).unwrap().to_toml();
        let again = Case::from_toml(&resolved, &[]).unwrap();
        assert!(again.differences(&resolved).unwrap().is_empty() && again.warnings().is_empty(), "{name}");
    }
}

#[test]
fn a_constant_in_capitals_leaves_the_velocity_to_the_resolved_case() {
    let resolved = with(&["constants.U=2", "scalar={diffusivity=1,source='U*u'}"]).unwrap().to_toml();
    let again = Case::from_toml(&resolved, &[]).unwrap();
    assert!(resolved.contains("U = 2.0") && again.warnings().is_empty(), "{:?}", again.warnings());
    assert!(again.differences(&resolved.replace("U = 2.0", "u = 2.0")).unwrap().is_empty());
}

#[test]
fn every_built_in_case_takes_another_step() {
    for (name, _) in builtin::all() {
        let step = format!("time.step={}", 0.7 * Case::load(name, &[]).unwrap().model.dt);
        assert_eq!(Case::load(name, &[&step]).err().map(|error| error.to_string()), None, "{name}");
    }
}

#[test]
fn spellings_of_one_setting_agree() {
    let clean = with(&[]).unwrap().to_toml();
    let spellings = [
        ("step = 0.002", "Step = 2.0D-3"),
        ("step = 0.002", "step = .002"),
        ("\"1/180\"", "1/180"),
        ("\"rns-alpha\"", "'RNS_Alpha'"),
        ("deconvolution = 2", "deconvolution = 2.0"),
        ("periodic = true", "periodic = True"),
        ("bulk_velocity", "bulk-velocity"),
    ];
    for (from, to) in spellings {
        assert_eq!(Case::from_toml(&default_text().replace(from, to), &[]).unwrap().to_toml(), clean, "{to}");
    }
}

#[test]
fn mistakes_are_named_with_their_remedy() {
    let long = format!("time.end={}1", "1+".repeat(expression::MAX_LENGTH));
    let mistakes = [
        ("modle.alpha=1", "did you mean `model`?"),
        ("model.name=ns-omgea", "did you mean `ns-omega`?"),
        ("time.step=0,002", "with a point"),
        ("time.step=0", "above zero"),
        ("time.step=nan", "finite"),
        ("mesh.x.cells=2.5", "whole number"),
        ("mesh.split=reflected", "even number"),
        ("mesh.y.extra=[1]", "two planes at"),
        ("forcing.body=[1, 0]", "needs 3"),
        ("boundary.xmin.kind=outflow", "periodic"),
        ("element.family=mini", "needs triangles"),
        ("checkpoint.every=soon", "\"10m\""),
        (&long, "limit"),
    ];
    for (setting, remedy) in mistakes {
        let error = with(&[setting]).err().unwrap();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(remedy), "{error}");
    }
}

#[test]
fn settings_without_an_effect_are_reported() {
    for setting in ["model.eddy_constant=0.1", "element.grad_div=1", "mesh.x.stretch=2"] {
        let key = setting.split('=').next().unwrap();
        assert!(with(&[setting]).unwrap().warnings()[0].contains(&format!("`{key}` has no effect")), "{setting}");
    }
}

#[test]
fn a_constant_that_hides_a_variable_wins_and_is_reported() {
    let case = with(&["constants.Delta=0.25", "model.alpha=2*delta"]).unwrap();
    assert_eq!(case.resolved["model"]["alpha"].as_float(), Some(0.5));
    assert!(case.warnings()[0].contains("`model.alpha` has `delta`, which is read as your constant"));

    assert!(with(&["constants.delta=0.25"]).unwrap().warnings().is_empty());
    assert!(with(&["constants.U=2", "scalar={diffusivity=1,source='u/U'}"]).unwrap().warnings().is_empty());
}

#[test]
fn a_moving_mesh_is_reported_if_an_exact_solution_varies_along_it() {
    for exact in ["exact.velocity=['x',0,0]", "exact.pressure=x", "exact.scalar=x"] {
        let case = with(&["model.frame_velocity=1", "scalar.diffusivity=1", exact]).unwrap();
        assert!(case.warnings().iter().any(|warning| warning.contains("moves the mesh")), "{exact}");
    }
}

const WORDS: &[&str] = &[
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "inf",
    "1e18",
    "0.5",
    "true",
    "\"\"",
    "\"x\"",
    "\"1/0\"",
    "[]",
    "[[]]",
    "[0, 0]",
    "{}",
    "1979-05-27",
    "\"",
    "[",
    "]",
    "=",
    ",",
    "\n",
    "é",
    "\u{0}",
    "[mesh]",
    "'''",
];

/// The built-in cases but those with large mesh files, which would be read again for each edit.
fn small_cases() -> Vec<(&'static str, &'static str)> {
    builtin::all().into_iter().filter(|(name, _)| !["cylinder-3d", "sphere", "periodic-hill"].contains(name)).collect()
}

fn is_sound(outcome: Result<Case>) -> bool {
    outcome.map_or_else(|error| error.kind() == ErrorKind::Input, |case| case.size(64).memory > 0.0)
}

proptest! {
    #![proptest_config(crate::testing::seeded(600))]

    #[test]
    fn no_edit_of_a_case_panics(
        case in any::<Index>(),
        edits in prop::collection::vec((any::<Index>(), 0..6_usize, select(WORDS)), 1..4),
    ) {
        let mut text: Vec<char> = case.get(&small_cases()).1.chars().collect();
        for (place, removed, word) in edits {
            let start = place.index(text.len() - removed);
            text.splice(start..start + removed, word.chars());
        }
        prop_assert!(is_sound(Case::from_toml(&String::from_iter(text), &[])));
    }

    #[test]
    fn no_value_of_a_key_panics(case in any::<Index>(), line in any::<Index>(), word in select(WORDS)) {
        static RESOLVED: LazyLock<Vec<String>> =
            LazyLock::new(|| small_cases().iter().map(|(name, _)| Case::load(name, &[]).unwrap().to_toml()).collect());
        let resolved = case.get(&RESOLVED);
        let lines: Vec<&str> = resolved.lines().filter(|line| line.contains(" = ")).collect();
        let line = line.get(&lines);
        let changed = format!("{} = {word}", line.split(" = ").next().unwrap());
        prop_assert!(is_sound(Case::from_toml(&resolved.replace(line, &changed), &[])));
    }

    #[test]
    fn no_text_panics(text in "([\\[\\]{}=\"'.,#\\\\\n ]|mesh|x|1d3|\\PC){0,40}") {
        prop_assert!(is_sound(Case::from_toml(&text, &[])) && is_sound(with(&[&text])));
    }
}
