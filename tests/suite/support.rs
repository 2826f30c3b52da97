//! Starts the program, and waits for it no longer than a hang would make it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use rustix::thread::{CpuSet, sched_getaffinity};
use tempfile::TempDir;

use crate::results::Results;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_nschannel");
const PATIENCE: Duration = Duration::from_secs(300);

/// The keys of `[model]` that choose each scheme. The first five have a filter.
pub const SCHEMES: [&str; 8] = [
    "name='rns-alpha'",
    "name='ns-omega'",
    "name='ns-alpha',scheme='crank-nicolson'",
    "name='ns-alpha',scheme='conservative'",
    "name='ns-alpha',scheme='imex'",
    "name='navier-stokes',scheme='bdf2'",
    "name='navier-stokes',scheme='bdf3'",
    "name='navier-stokes',scheme='crank-nicolson'",
];

/// A file of this project.
pub fn file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// One of the small inputs that are easy to get wrong.
pub fn fault(name: &str) -> String {
    file(&format!("tests/data/faults/{name}"))
}

/// One of the folders of other people's files, which the project does not hold.
pub fn outside(folder: &str) -> Option<PathBuf> {
    let data = std::env::var_os("NSCHANNEL_TEST_DATA");
    data.is_none().then(|| println!("skipped: NSCHANNEL_TEST_DATA is not set"));
    data.map(|data| Path::new(&data).join(folder).canonicalize().unwrap())
}

/// Whether the program can load a PETSc. Where that is missing, what needs it is skipped.
pub fn has_petsc() -> bool {
    static CHECK: LazyLock<Ended> =
        LazyLock::new(|| Desk::new().nschannel(ALONE, "check vortex --set solver={method='two-level',coarse='petsc'}"));
    let is_missing = ["no `libpetsc.so`", "older than", "another MPI"].iter().any(|words| CHECK.err.contains(words));
    is_missing.then(|| println!("skipped: {}", CHECK.err));
    !is_missing
}

/// The settings of the two-level solver with each coarse solver that is there.
pub fn coarse_solvers() -> impl Iterator<Item = String> {
    let names = ["builtin"].into_iter().chain(has_petsc().then_some("petsc"));
    names.map(|name| format!("solver.method=two-level solver.coarse={name}"))
}

pub fn succeeds(command: &mut Command) -> bool {
    command.stderr(Stdio::null()).status().is_ok_and(|status| status.success())
}

/// `mpirun` listens on every interface, so it runs where there is only the loopback one, if that is allowed.
fn launcher(ranks: usize, core: usize) -> Command {
    const ISOLATED: [&str; 5] = ["-n", "sh", "-c", "ip link set lo up && exec \"$@\"", "sh"];
    static ALLOWED: LazyLock<bool> = LazyLock::new(|| succeeds(Command::new("unshare").args(ISOLATED).arg("true")));
    let mut command = Command::new(if *ALLOWED { "unshare" } else { "env" });
    command.args(ISOLATED.iter().filter(|_| *ALLOWED));
    // Linux shares a core among sessions first. Outside one of their own, ranks that yield would starve beside a compiler.
    command.args(["setpriv", "--pdeathsig=TERM", "setsid", "taskset", "--cpu-list", &core.to_string()]);
    command.arg(std::env::var("MPIRUN").unwrap_or_else(|_| "mpirun".to_owned())).args(["-n", &ranks.to_string()]);
    command.envs(include_str!("../mpi.env").lines().filter_map(|line| line.split_once('=')));
    command
}

/// The core that one test's ranks share. A rank that waits then yields to the one that it waits for, and does not spin
/// while that is queued on another core.
struct Core(usize);

/// Once for each test that holds it.
static HELD: Mutex<Vec<usize>> = Mutex::new(Vec::new());

impl Core {
    fn least_busy() -> Self {
        let (allowed, mut held) = (sched_getaffinity(None).unwrap(), HELD.lock().unwrap());
        let cores = (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core));
        let core = cores.min_by_key(|&core| held.iter().filter(|&&other| other == core).count()).unwrap();
        held.push(core);
        Self(core)
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        let mut held = HELD.lock().unwrap();
        let place = held.iter().position(|&core| core == self.0).unwrap();
        held.swap_remove(place);
    }
}

/// A folder to work in. Programs start in it, and see no DNS files unless they are given some.
pub struct Desk {
    folder: TempDir,
    core: Core,
    variables: Vec<(&'static str, String)>,
}

/// No launcher at all.
pub const ALONE: usize = 0;

impl Desk {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), core: Core::least_busy(), variables: Vec::new() }
    }

    /// Sets an environment variable for all programs.
    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.variables.push((name, value.to_owned()));
        self
    }

    /// Leaves the folder in place.
    pub fn keep(self) -> PathBuf {
        self.folder.keep()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn command(&self, ranks: usize, program: impl AsRef<Path>) -> Command {
        let mut command = if ranks == ALONE { Command::new("env") } else { launcher(ranks, self.core.0) };
        command.arg(program.as_ref()).current_dir(self.path("")).env("NSCHANNEL_DNS", self.path("no-dns"));
        command.env("TMPDIR", self.path("")).env("OMPI_MCA_btl_vader_backing_directory", self.path(""));
        command.envs(self.variables.iter().cloned());
        command
    }

    /// Starts `nschannel` with arguments that are separated by spaces.
    pub fn start(&self, ranks: usize, arguments: &str) -> Job {
        Job::start(self.command(ranks, PROGRAM).args(arguments.split_whitespace()))
    }

    pub fn nschannel(&self, ranks: usize, arguments: &str) -> Ended {
        self.start(ranks, arguments).wait()
    }

    /// Runs a case to its end in the folder `output`. Each setting is `KEY=VALUE`, or a flag.
    pub fn run(&self, ranks: usize, output: &str, case: &str, settings: &str) -> Results {
        self.start_run(ranks, output, case, settings).wait().expect(0, &[]);
        self.results(output)
    }

    pub fn start_run(&self, ranks: usize, output: &str, case: &str, settings: &str) -> Job {
        let flag = |word: &str| if word.starts_with("--") { word.to_owned() } else { format!("--set={word}") };
        let mut command = self.command(ranks, PROGRAM);
        command.args(["run", case, "--output", output]).args(settings.split_whitespace().map(flag));
        Job::start(command.args((!settings.contains("--threads")).then_some("--threads=1")))
    }

    pub fn results(&self, output: &str) -> Results {
        Results(self.path(output))
    }
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep((began.elapsed() / 100).clamp(Duration::from_micros(200), Duration::from_millis(10)));
    }
}

/// A process and all that it started.
fn family(pid: u32) -> Vec<u32> {
    let tasks = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let children: String = tasks.filter_map(|task| fs::read_to_string(task.path().join("children")).ok()).collect();
    children.split_whitespace().flat_map(|child| family(child.parse().unwrap())).chain([pid]).collect()
}

fn send(pid: u32, signal: Signal) {
    let _ = kill_process(Pid::from_raw(pid as i32).unwrap(), signal);
}

/// A running program, which is killed if the test leaves it behind.
pub struct Job {
    child: Child,
    logs: TempDir,
    began: Instant,
}

impl Job {
    pub fn start(command: &mut Command) -> Self {
        let logs = tempfile::tempdir().unwrap();
        let [out, err] = ["out", "err"].map(|name| File::create(logs.path().join(name)).unwrap());
        Self {
            child: command.stdin(Stdio::null()).stdout(out).stderr(err).spawn().unwrap(),
            logs,
            began: Instant::now(),
        }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    fn log(&self, name: &str) -> String {
        fs::read_to_string(self.logs.path().join(name)).unwrap()
    }

    pub fn wait_for_a_step(&mut self) {
        wait_until("a step", || {
            assert!(self.child.try_wait().unwrap().is_none(), "the run has ended: {}", self.log("err"));
            self.log("out").contains("\nstep ")
        });
    }

    pub fn has_said(&self, words: &str) -> bool {
        self.log("out").contains(words)
    }

    pub fn has_warned(&self, words: &str) -> bool {
        self.log("err").contains(words)
    }

    fn ranks(&self) -> Vec<u32> {
        let is_rank = |pid: &u32| fs::read_link(format!("/proc/{pid}/exe")).is_ok_and(|exe| exe.ends_with("nschannel"));
        family(self.id()).into_iter().filter(is_rank).collect()
    }

    /// Signals the last rank alone.
    pub fn signal(&self, signal: Signal) {
        send(*self.ranks().last().unwrap(), signal);
    }

    /// Signals every rank that has got far enough to catch SIGXFSZ, its last handler. Returns how many those are.
    pub fn signal_all(&self, signal: Signal) -> usize {
        let caught = |pid: u32| {
            let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
            u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigCgt:"))?.trim(), 16).ok()
        };
        let listens = |&pid: &u32| caught(pid).is_some_and(|mask| mask >> (Signal::XFSZ.as_raw() - 1) & 1 == 1);
        self.ranks().into_iter().filter(listens).map(|pid| send(pid, signal)).count()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn wait(mut self) -> Ended {
        wait_until("the program's end", || self.has_ended());
        let status = self.child.wait().unwrap().code();
        Ended { status, out: self.log("out"), err: self.log("err"), seconds: self.began.elapsed().as_secs_f64() }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            let all = family(self.id());
            all.iter().for_each(|&pid| send(pid, Signal::KILL));
            self.child.wait().unwrap();
            let holds_files =
                |pid: &u32| fs::read_dir(format!("/proc/{pid}/fd")).is_ok_and(|mut fds| fds.next().is_some());
            wait_until("the ranks' end", || !all.iter().any(holds_files));
        }
    }
}

#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
    pub seconds: f64,
}

impl Ended {
    /// Checks the status, that a failure has exactly one message, and that all of `words` were printed.
    #[track_caller]
    pub fn expect(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{self:#?}");
        let errors = self.err.lines().filter(|line| line.starts_with("error: ")).count();
        assert_eq!(errors, usize::from(![0, 75].contains(&status)), "{self:#?}");
        for word in words {
            assert!(self.out.contains(word) || self.err.contains(word), "no `{word}` in {self:#?}");
        }
        self
    }

    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.expect(0, &[]).out).unwrap()
    }
}
