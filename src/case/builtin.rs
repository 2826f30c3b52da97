//! The files of `cases/`, which are compiled into the program.

use include_dir::{Dir, include_dir};
use itertools::Itertools;

static CASES: Dir = include_dir!("$CARGO_MANIFEST_DIR/cases");

pub const DEFAULT: &str = "channel180";

/// The cases by purpose, with the best of each first.
pub const PURPOSES: [(&str, &[&str]); 10] = [
    ("channel", &["channel180-fast", "channel180-fine", "channel180-quick", "channel180-resolved"]),
    ("high Re", &["channel395-quick", "channel590-quick"]),
    ("cluster", &["channel180-dns", "channel395", "channel590"]),
    ("turbulence", &["pipe", "duct", "heated-channel", "couette", "open-channel180", "taylor-green-3d"]),
    ("obstacle", &["cylinder", "cylinder-coarse", "cylinder-omega", "cylinder-3d", "step-alpha", "step-omega"]),
    ("separation", &["periodic-hill", "sphere"]),
    ("rotation", &["rotating-channel"]),
    ("buoyancy", &["heated-cavity", "rayleigh-benard", "stratified-couette"]),
    ("alpha model", &["channel180", "channel180-imex", "conservation"]),
    (
        "exact flow",
        &["ethier-steinman", "manufactured", "pressure", "taylor-green", "vortex", "vortex-mini", "square", "disc"],
    ),
];

/// The name and the text of every case, by name.
pub fn all() -> Vec<(&'static str, &'static str)> {
    let case =
        |file: &'static include_dir::File| Some((file.path().to_str()?.strip_suffix(".toml")?, file.contents_utf8()?));
    CASES.files().filter_map(case).sorted_unstable().collect()
}

pub fn case(name: &str) -> Option<(&'static str, &'static str)> {
    let name = crate::text::canonical(name);
    all().into_iter().find(|case| case.0 == name.strip_suffix(".toml").unwrap_or(&name))
}

/// A file that the cases refer to, such as `meshes/step.msh`.
pub fn file(path: &str) -> Option<&'static [u8]> {
    CASES.get_file(path).map(include_dir::File::contents)
}
