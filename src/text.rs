//! Text files in any editor's encoding, and the wording of messages and numbers.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// The bytes of a file of at most `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| {
        let remedy =
            if error.kind() == ErrorKind::OutOfMemory { "it does not fit in memory" } else { "check the path" };
        Error::input(format!("cannot read {}: {error}; {remedy}", path.display()))
    };
    let file = File::open(path).map_err(unreadable)?;
    // A pipe tells no size, so the reading is bounded as well.
    let (size, mut bytes) = (file.metadata().map_err(unreadable)?.len(), Vec::new());
    if size <= limit {
        file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if size.max(bytes.len() as u64) > limit {
        let message = format!("larger than the limit of {} MiB; is it the right file?", limit >> 20);
        return Err(Error::input(message).at(path.display()));
    }
    Ok(bytes)
}

/// The text of a file of at most `limit` bytes, as `decode` gives it.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    decode(&read_bytes(path, limit)?).map_err(|error| error.at(path.display()))
}

/// Decodes UTF-8, UTF-16 or Latin-1, with or without a byte-order mark. Lines end in `\n` afterwards.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding.decode(bytes).0,
        (None, [1..=255, 0, ..]) => UTF_16LE.decode(bytes).0,
        (None, [0, 1..=255, ..]) => UTF_16BE.decode(bytes).0,
        _ => std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Into::into),
    };
    if text.contains('\0') {
        return Err(Error::input("not a text file; save it as plain text in UTF-8"));
    }
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    Ok(text.replace(['\u{a0}', '\u{202f}'], " ").replace('\u{2212}', "-").replace(['\u{feff}', '\u{200b}'], ""))
}

/// The spelling under which names are compared: lower case, with `-` for `_`.
pub fn canonical(name: &str) -> String {
    name.trim().to_lowercase().replace('_', "-")
}

/// "did you mean `x`?" if one of `known` is near `name`, and otherwise the list of them.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |other: &str| strsim::normalized_damerau_levenshtein(&canonical(name), &canonical(other));
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) >= 0.5 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("use one of `{}`", known.join("`, `")),
        None => "remove it".to_owned(),
    }
}

/// An amount of memory, for people.
pub fn bytes(count: f64) -> String {
    let (size, unit) = [(1e12, "TB"), (1e9, "GB")].into_iter().find(|unit| count >= unit.0).unwrap_or((1e6, "MB"));
    format!("{:.*} {unit}", usize::from(count < 10.0 * size), count / size)
}

/// How to print numbers of the size of `value`, which is in the case's units: with `decimals`, or with as many more as
/// keep three digits, or with an exponent.
pub fn spelling(value: f64, decimals: usize) -> impl Fn(f64) -> String {
    let power = if value.is_normal() { value.abs().log10().floor() as i32 } else { 0 };
    move |number| match power {
        -5..=6 => format!("{number:.*}", decimals.max((2 - power).max(0) as usize)),
        _ => format!("{number:.3e}"),
    }
}

/// A number in the case's units, by `spelling`.
pub fn figure(value: f64, decimals: usize) -> String {
    spelling(value, decimals)(value)
}

/// A number with four digits, for a label.
pub fn short(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// Prints a line. A reader that has gone away is no reason to stop.
pub fn say(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// Prints a warning, likewise.
pub fn warn(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "warning: {message}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_give_the_same_text() {
        let clean = "# é\na = 1\n";
        let windows = clean.replace('\n', "\r\n");
        let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xef\xbb\xbf", windows.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            little,
            big,
            b"# \xe9\ra = 1\r".to_vec(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), clean);
        }
        assert!(decode(b"\x89HDF\r\n\x1a\n\0\0").is_err());
    }

    #[test]
    fn small_and_large_figures_keep_their_digits() {
        let figures = [0.0, 1.00246, 4.06e-3, -2.5e-9, 3e11].map(|value| figure(value, 3));
        assert_eq!(figures, ["0.000", "1.002", "0.00406", "-2.500e-9", "3.000e11"]);
    }

    #[test]
    fn suggests_the_nearest_name() {
        assert_eq!(suggest("deconvoluton", ["alpha", "deconvolution"]), "did you mean `deconvolution`?");
        assert_eq!(suggest("q", ["alpha", "name"]), "use one of `alpha`, `name`");
    }
}
