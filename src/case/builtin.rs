//! The files of `cases/`, which are compiled into the program.

use include_dir::{Dir, include_dir};

static CASES: Dir = include_dir!("$CARGO_MANIFEST_DIR/cases");

pub const DEFAULT: &str = "channel180";

/// The name and the text of every case, by name.
pub fn all() -> Vec<(&'static str, &'static str)> {
    let case =
        |file: &'static include_dir::File| Some((file.path().to_str()?.strip_suffix(".toml")?, file.contents_utf8()?));
    let mut cases: Vec<_> = CASES.files().filter_map(case).collect();
    cases.sort_unstable();
    cases
}

pub fn case(name: &str) -> Option<(&'static str, &'static str)> {
    let name = crate::text::canonical(name);
    all().into_iter().find(|case| case.0 == name.strip_suffix(".toml").unwrap_or(&name))
}

/// A file that the cases refer to, such as `meshes/step.msh`.
pub fn file(path: &str) -> Option<&'static [u8]> {
    CASES.get_file(path).map(include_dir::File::contents)
}
