//! Finds the DNS that suits a run: in a file, in a folder, or among the published figures.

use std::env;
use std::path::{Path, PathBuf};

use super::columns::Quantity;
use super::data_set::{Reference, Reynolds};
use super::file::Data;
use super::hill::HillProfile;
use super::published::{EL_KHOURY, MOSER_KIM_MANSOUR, PIPE, SUMMARIES};
use crate::error::{Error, Result};
use crate::statistics::Curve;

/// Data sets whose Reynolds numbers differ by less than this share are equally fit for a run.
const NEAR: f64 = 0.05;

/// The endings of the files that make up one data set, after a common stem.
const FAMILIES: [&[&str]; 4] = [
    &[".means", ".reystress", ".velp", ".vortvar", ".skew", ".flat", ".kbal", ".xspec.", ".zspec."],
    &["_mean_prof.dat", "_vel_fluc_prof.dat"],
    &["_basic_u.txt", "_basic_v.txt", "_basic_w.txt"],
    &["moy1.csv", "fluct1.csv"],
];
/// The endings of the files that hold a mean profile.
const LEADERS: [&str; 5] = [".means", ".prof", "_mean_prof.dat", "_basic_u.txt", "moy1.csv"];
/// Moser, Kim and Mansour spread a data set over these folders, which lie side by side.
const BRANCHES: [&str; 4] = ["profiles", "spectra", "balances", "correlations"];
/// A folder is searched this many levels down.
const DEPTH: usize = 4;

/// One or more data sets.
pub struct Library {
    references: Vec<Reference>,
    pub hills: Vec<HillProfile>,
    /// Where the user said to look.
    given: Option<PathBuf>,
    /// Files that were passed over, and why.
    pub warnings: Vec<String>,
}

impl Library {
    /// The data sets at `path`, or else in the default folder.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let library = match (path, default_folder()) {
            (Some(path), _) if !path.is_dir() => {
                let mut library = Self::published();
                library.add(path)?;
                library
            }
            (Some(folder), _) => Self::scan(folder)?,
            (None, Some(folder)) if folder.is_dir() => Self::scan(&folder)?,
            (None, _) => Self::published(),
        };
        if let Some(folder) = path
            .filter(|_| library.hills.is_empty() && library.references.iter().all(|reference| reference.path.is_none()))
        {
            let cause = library.warnings.first().map_or(String::new(), |warning| format!(" ({warning})"));
            let message = format!("holds no DNS mean profile{cause}; run scripts/fetch-dns.sh, or name a file");
            return Err(Error::input(message).at(folder.display()));
        }
        Ok(Self { given: path.map(Path::to_owned), ..library })
    }

    /// Only the figures that serve where there is no file.
    pub fn published() -> Self {
        let reference = |summary, authors, is_pipe| Reference {
            path: None,
            summary,
            data: Data { authors: Some(authors), is_pipe, ..Data::default() },
        };
        let channels = SUMMARIES.map(|summary| reference(summary, MOSER_KIM_MANSOUR, false));
        let references = channels.into_iter().chain([reference(PIPE, EL_KHOURY, true)]).collect();
        Self { references, hills: Vec::new(), given: None, warnings: Vec::new() }
    }

    fn add(&mut self, path: &Path) -> Result<()> {
        match HillProfile::read(path) {
            Some(hill) => self.hills.push(hill?),
            None => self.references.push(with_siblings(path, &mut self.warnings)?.plausible()?),
        }
        Ok(())
    }

    fn scan(folder: &Path) -> Result<Self> {
        let mut library = Self::published();
        for path in files(folder, DEPTH)? {
            let ends_in = |endings: &[&str]| endings.iter().any(|ending| lower_name(&path).ends_with(ending));
            let is_profile = ends_in(&LEADERS);
            if is_profile || ends_in(&[".csv", ".tsv", ".dat", ".txt"]) && family(&path).is_none() {
                let skipped = library.add(&path).err();
                library.warnings.extend(skipped.map(|error| format!("skipped {error}")));
            }
        }
        Ok(library)
    }

    /// Of the data sets of a channel or a pipe that are nearest the run's Reynolds number: that of Moser, Kim and
    /// Mansour, or else one with stresses.
    pub fn choose(&self, reynolds: Reynolds, is_pipe: bool) -> Result<&Reference> {
        let alike = || self.references.iter().filter(|reference| reference.data.is_pipe == is_pipe);
        let has_files = alike().any(|reference| reference.path.is_some());
        // A folder of channels may be given for every run, and a pipe then has its published figures.
        if let Some(given) = self.given.as_ref().filter(|given| !has_files && (!is_pipe || given.is_file())) {
            let [held, run] = if is_pipe { ["channel", "pipe"] } else { ["pipe", "plane channel"] };
            let held = if self.hills.is_empty() { held } else { "a hill's" };
            return Err(Error::input(format!("{} holds {held} flow, and this run is of a {run}", given.display())));
        }

        let candidates = || alike().filter(|reference| reference.path.is_some() == has_files);
        let distance =
            |reference: &Reference| reference.mismatch(reynolds).map_or(f64::INFINITY, |ratio| ratio.ln().abs());
        let drawbacks = |reference: &Reference| {
            (reference.data.authors != Some(MOSER_KIM_MANSOUR), reference.curve(Quantity::Variance(0)).is_none())
        };
        let nearest = candidates().map(distance).fold(f64::INFINITY, f64::min);
        let fit = candidates().filter(|reference| distance(reference) <= nearest + NEAR);
        let best = fit.min_by(|a, b| drawbacks(a).cmp(&drawbacks(b)).then(distance(a).total_cmp(&distance(b))));
        Ok(best.or(candidates().next()).expect("there are published figures"))
    }
}

/// Where `scripts/fetch-dns.sh` puts the files.
fn default_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let data_home = || variable("XDG_DATA_HOME").or_else(|| Some(variable("HOME")?.join(".local/share")));
    variable("NSCHANNEL_DNS").or_else(|| Some(data_home()?.join("nschannel/dns")))
}

/// The files in a folder, and in those up to `depth` levels below it.
fn files(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| Error::input(format!("cannot list {}: {error}", folder.display())));
    let paths = entries?.flatten().map(|entry| entry.path()).filter(|path| !lower_name(path).starts_with('.'));
    let within = |path: PathBuf| match (path.is_file(), depth.checked_sub(1)) {
        (true, _) => vec![path],
        (false, below) => below.and_then(|below| files(&path, below).ok()).unwrap_or_default(),
    };
    let mut found: Vec<PathBuf> = paths.flat_map(within).collect();
    found.sort();
    Ok(found)
}

fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The family that a file belongs to and the stem of its name. The names of spectra go on with their height.
fn family(path: &Path) -> Option<(usize, String)> {
    let name = lower_name(path);
    let stem = |ending: &&str| {
        let (stem, rest) = name.rsplit_once(ending)?;
        rest.bytes().all(|byte| byte.is_ascii_digit()).then(|| stem.to_owned())
    };
    FAMILIES.iter().enumerate().find_map(|(index, endings)| Some((index, endings.iter().find_map(stem)?)))
}

/// The data set of a file and of those of its family beside it, or in the folders beside its own.
pub fn with_siblings(path: &Path, warnings: &mut Vec<String>) -> Result<Reference> {
    let mut data = Data::read(path)?;
    if let Some(own) = family(path) {
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let is_sibling =
            |other: &PathBuf| other.file_name() != path.file_name() && family(other).as_ref() == Some(&own);
        let is_branch = folder.canonicalize().is_ok_and(|folder| BRANCHES.contains(&&lower_name(&folder)[..]));
        let folders =
            if is_branch { BRANCHES.map(|name| folder.join("..").join(name)).into() } else { vec![folder.to_owned()] };
        for sibling in folders.iter().flat_map(|folder| files(folder, 0).unwrap_or_default()).filter(is_sibling) {
            match Data::read(&sibling) {
                Ok(more) => data.add(more),
                Err(error) => warnings.push(format!("skipped {error}")),
            }
        }
    }
    Reference::new(path, data)
}

/// The rows (y/h, U⁺) of a DNS file, from the wall to the centre, both included.
pub fn mean_profile(path: &Path) -> Result<Vec<[f64; 2]>> {
    let reference = with_siblings(path, &mut Vec::new())?;
    let rows = reference.curve(Quantity::Mean).into_iter().flat_map(Curve::half);
    let inner = rows.filter(|[y, _]| (1e-9..1.0 - 1e-9).contains(y));
    Ok([[0.0, 0.0]].into_iter().chain(inner).chain([[1.0, reference.summary.centre]]).collect())
}
