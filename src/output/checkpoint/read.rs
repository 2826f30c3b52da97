//! Opens a checkpoint of any version. The first rank reads what HDF5 describes, and each rank its share of the fields.

use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::checksum::{self, Integrity, StoredFields};
use super::controls::StoredControls;
use super::means::StoredMeans;
use super::ordering::{self, Routes};
use super::write::{FORMAT_VERSION, Stage, State};
use super::{mesh, version1};
use crate::case::{has_stored_scalar, stored_number};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::output::atomic::open_shared;
use crate::output::folder::CHECKPOINT;
use crate::output::h5;
use crate::output::statistics::read_record;
use crate::parallel::{Comm, Distribution};
use crate::space::{Form, Nodes, Space};
use crate::statistics::Record;
use crate::stepping::{PastLevels, TimeSchedule, Timeline};

/// The numbers that are read at a time: 16 MiB.
const PIECE: usize = 1 << 21;

/// What a checkpoint is opened for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Resume,
    /// A new run, from the newest level.
    Start,
    /// Only to see that a start would succeed.
    Check,
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub case: String,
    pub stage: Stage,
    pub timeline: Timeline,
    pub fingerprint: u64,
    pub means: Option<StoredMeans>,
    pub controls: StoredControls,
    drives: Vec<f64>,
    steps: Vec<f64>,
}

/// This rank's share of the levels that are wanted.
struct Shares {
    length: usize,
    levels: Vec<Vec<f64>>,
}

pub struct Checkpoint {
    pub path: PathBuf,
    pub header: Header,
    /// Empty but on the first rank of a run that resumes.
    pub record: Record,
    /// None in version 1, whose levels are read when they are needed.
    shares: Option<Shares>,
}

fn read_header(path: &Path, record: Option<&mut Record>) -> Result<Header> {
    let file = h5::open_unsieved(path)?;
    let version: u32 = h5::read_scalar(&file, "format_version")?;
    if version > FORMAT_VERSION {
        return Err(Error::input(format!("its format_version is {version}; use the newer nschannel that wrote it")));
    }
    if let Some(record) = record {
        *record = read_record(&file.group("record")?)?;
    }
    let (case, drives) = (h5::read_text(&file, "case")?, h5::read_array::<f64>(&file, "drives")?);
    let (timeline, steps) = match h5::read_text(&file, "pace") {
        Ok(text) => {
            let timeline =
                serde_json::from_str(&text).map_err(|_| Error::input("the attribute `pace` is unreadable"))?;
            (timeline, h5::read_exactly(&file, "time_steps", drives.len())?)
        }
        // In a file without that attribute, all steps were of the case's own length.
        Err(_) => {
            let step = stored_number(&case, "time", "step").ok_or_else(|| Error::input("its case has no time step"))?;
            let schedule = TimeSchedule { step, adaptive: false, end: h5::read_scalar(&file, "time")? };
            (Timeline::new(schedule, h5::read_scalar(&file, "step")?), vec![step; drives.len()])
        }
    };
    let stage = h5::read_text(&file, "stage").map_or(Ok(Stage::default()), |text| serde_json::from_str(&text));
    let stage = stage.map_err(|_| Error::input("the attribute `stage` is unreadable"))?;
    let (fingerprint, means) = (h5::read_scalar(&file, "mesh_fingerprint")?, StoredMeans::find(&file)?);
    Ok(Header { case, stage, timeline, fingerprint, means, controls: StoredControls::find(&file)?, drives, steps })
}

/// This rank's share of the first `kept` levels, and what its share of all adds to their sum.
fn read_shares(comm: Comm, path: &Path, fields: StoredFields, kept: usize) -> io::Result<(Shares, u64)> {
    let (file, share) =
        (open_shared(path, false)?, Distribution { items: fields.length, ranks: comm.size }.of(comm.rank));
    let (mut levels, mut sum, mut buffer) = (vec![Vec::new(); kept], 0_u64, vec![0.0; PIECE.min(share.len())]);
    for level in 0..fields.levels {
        for start in share.clone().step_by(PIECE) {
            let (first, piece) = (level * fields.length + start, &mut buffer[..PIECE.min(share.end - start)]);
            file.read_exact_at(bytemuck::cast_slice_mut(piece), fields.offset + (first * size_of::<f64>()) as u64)?;
            sum = sum.wrapping_add(checksum::sum(first, piece));
            levels.get_mut(level).into_iter().for_each(|values| values.extend_from_slice(piece));
        }
    }
    Ok((Shares { length: fields.length, levels }, sum))
}

impl Checkpoint {
    fn open_for(purpose: Purpose, comm: Comm, path: &Path) -> Result<Option<Self>> {
        let unreadable = |error| {
            Error::input(format!("cannot read {}: {error}; check the path, which all ranks must see", path.display()))
        };
        let shares = match comm.on_root(|| checksum::check(path).map_err(unreadable))? {
            Integrity::Broken => return Ok(None),
            Integrity::Whole => None,
            Integrity::AllBut(fields) => {
                let kept = match purpose {
                    Purpose::Resume => fields.levels,
                    Purpose::Start => 1,
                    Purpose::Check => 0,
                };
                let (shares, sum) = comm.agree(read_shares(comm, path, fields, kept).map_err(unreadable))?;
                if checksum::total(comm, sum) != fields.sum {
                    return Ok(None);
                }
                Some(shares)
            }
        };

        let mut record = Record::default();
        let header = comm.on_root(|| read_header(path, (purpose == Purpose::Resume).then_some(&mut record)));
        let header = header.map_err(|error| error.at(path.display()))?;
        Ok(Some(Self { path: path.to_owned(), header, record, shares }))
    }

    /// To resume from. None if the file is damaged.
    pub fn open(comm: Comm, path: &Path) -> Result<Option<Self>> {
        Self::open_for(Purpose::Resume, comm, path)
    }

    fn open_named(purpose: Purpose, comm: Comm, path: &Path) -> Result<Self> {
        let path = if comm.on_root(|| Ok(path.is_dir()))? { path.join(CHECKPOINT) } else { path.to_owned() };
        Self::open_for(purpose, comm, &path)?.ok_or_else(|| {
            Error::input(format!("{} is damaged or no checkpoint; name a run's {CHECKPOINT}", path.display()))
        })
    }

    /// For `initial.from`, which names a checkpoint or the folder of one.
    pub fn open_start(comm: Comm, path: &Path) -> Result<Self> {
        Self::open_named(Purpose::Start, comm, path)
    }

    /// With all its levels and its record, by the same names.
    pub fn open_whole(comm: Comm, path: &Path) -> Result<Self> {
        Self::open_named(Purpose::Resume, comm, path)
    }

    /// What `open_start` would give if the state had been written.
    pub fn in_memory(space: &Space, state: &State) -> Self {
        let mut routes = Routes::of_level(space, &state.level(0), false);
        let mut share = vec![0.0; routes[0].share.len()];
        Routes::collect(&mut routes, state.level(0), &mut share);
        let (&State { stage, timeline, .. }, case, fingerprint) = (state, state.record.case.clone(), space.fingerprint);
        let (controls, drives, steps) = Default::default();
        let header = Header { case, stage, timeline, fingerprint, means: None, controls, drives, steps };
        let shares = Some(Shares { length: routes[0].length, levels: vec![share] });
        Self { path: PathBuf::new(), header, record: Record::default(), shares }
    }

    /// Fails where `open_start` would.
    pub fn check_start(path: &Path) -> Result<()> {
        Self::open_named(Purpose::Check, Comm::ALONE, path).map(drop)
    }

    /// That of its run's mesh file, unless that was a box or the checkpoint is from before checkpoints held theirs.
    pub fn mesh(&self, comm: Comm) -> Result<Option<Mesh>> {
        let read = || h5::open_unsieved(&self.path)?.group("mesh").ok().map(|group| mesh::read(&group)).transpose();
        let stored = comm.agree(if comm.is_root() { read() } else { Ok(None) })?;
        Mesh::broadcast(comm, stored.as_ref())
    }

    fn fits(&self, shares: &Shares, length: usize) -> Result<()> {
        let misfit = || Error::input(format!("{} holds fields of another mesh or element", self.path.display()));
        if shares.length == length { Ok(()) } else { Err(misfit()) }
    }

    /// The forms of the fields of a level.
    fn forms(&self) -> &'static [Form] {
        if has_stored_scalar(&self.header.case) { &[Form::Reduced, Form::Scalar] } else { &[Form::Reduced] }
    }

    /// For increasing cell numbers of the checkpoint's own mesh, one row after the other: three numbers for each outer
    /// node and then the private values, of the newest field of one form.
    pub fn rows(&self, comm: Comm, mesh: &Mesh, element: &Element, form: Form, cells: &[usize]) -> Result<Vec<f64>> {
        let Some(shares) = &self.shares else {
            return comm.agree(version1::rows(&self.path, 0, cells, Space::row_length(element)));
        };
        let (width, shared) = (3 * element.outer + form.inner(element), element.shared.len());

        // With a share of all cells besides, the ranks name every item between them.
        let own = Distribution { items: mesh.cells.len(), ranks: comm.size }.of(comm.rank);
        let named: Vec<usize> = cells.iter().copied().chain(own).collect();
        let nodes = Nodes::ids_of(mesh, element, &named);
        let of_cell = |(nodes, &cell): (&[u64], &usize)| [nodes, &[ordering::private_values(element, cell)]].concat();
        let items: Vec<u64> = nodes.chunks(shared).zip(&named).flat_map(of_cell).collect();
        let (mut places, mut length) = (Vec::new(), 0);
        for &stored in self.forms() {
            let (found, own) = ordering::places(comm, element, stored, mesh.cells.len(), &items);
            places.extend(found.into_iter().filter(|_| stored == form).map(|place| length + place));
            length += own;
        }
        self.fits(shares, length)?;

        let components = if form == Form::Scalar { 1 } else { element.dim };
        let pairs = places.chunks(shared + 1).take(cells.len()).enumerate().flat_map(|(row, places)| {
            let outer =
                (0..element.outer).flat_map(move |node| (0..components).map(move |c| (3 * node + c, places[node] + c)));
            let private = (0..form.inner(element)).map(move |i| (3 * element.outer + i, places[shared] + i));
            outer.chain(private).map(move |(column, place)| (row * width + column, place))
        });
        let mut rows = vec![0.0; cells.len() * width];
        Routes::new(comm, length, pairs).to_share.backward(&shares.levels[0]).store_in(&mut rows);
        Ok(rows)
    }

    /// Every time level, for a space on the same mesh with the same element. The checkpoint keeps no copy.
    pub fn take_past(&mut self, space: &Space) -> Result<PastLevels> {
        let mut levels = vec![space.zeros(Form::Reduced); self.header.drives.len()];
        let mut scalars = self.forms().get(1).map_or(Vec::new(), |&form| vec![space.zeros(form); levels.len()]);
        if let Some(shares) = self.shares.take() {
            let mut routes =
                Routes::of_level(space, &Vec::from_iter(levels.first().into_iter().chain(scalars.first())), true);
            self.fits(&shares, routes[0].length)?;
            for (index, share) in shares.levels.into_iter().enumerate() {
                let fields = levels.get_mut(index).into_iter().chain(scalars.get_mut(index));
                for (routes, field) in routes.iter_mut().zip(fields) {
                    routes.to_share.backward(&share).store_in(&mut field.data);
                }
            }
        } else {
            let read = |(index, level)| version1::read(&self.path, index, space, level);
            space.comm.agree(levels.iter_mut().enumerate().try_for_each(read))?;
        }
        levels.iter_mut().zip(&self.header.drives).for_each(|(level, &drive)| level.set_drive(drive));
        Ok(PastLevels { fields: levels, scalars, steps: self.header.steps.clone(), timeline: self.header.timeline })
    }
}
