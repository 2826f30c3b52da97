//! Finding, checking and starting PETSc's shared library.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::path::PathBuf;
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use libloading::Library;
use mpi::ffi::{self, MPI_Comm};

use crate::error::{Error, Result};
use crate::parallel::signals;
use crate::text;

/// The minor versions of PETSc 3 that are looked for. The oldest is the first with today's assembly from coordinates.
const VERSIONS: std::ops::RangeInclusive<c_int> = 18..=40;

/// The user's own replace these. For tetrahedra, they make hypre three to five times as fast as PETSc's defaults do.
const OPTIONS: [(&CStr, &CStr); 7] = [
    (c"-no_signal_handler", c"true"),
    (c"-pc_hypre_boomeramg_coarsen_type", c"HMIS"),
    (c"-pc_hypre_boomeramg_interp_type", c"ext+i"),
    (c"-pc_hypre_boomeramg_P_max", c"4"),
    (c"-pc_hypre_boomeramg_no_CF", c"true"),
    (c"-pc_hypre_boomeramg_relax_type_down", c"l1-Gauss-Seidel"),
    (c"-pc_hypre_boomeramg_relax_type_up", c"backward-l1-Gauss-Seidel"),
];

/// Any of PETSc's objects.
pub type Handle = *mut c_void;

macro_rules! functions {
    ($($name:ident($($argument:ty),*);)*) => {
        /// For a PETSc with 32-bit indices and real numbers in double precision. Each returns an error code.
        #[allow(non_snake_case)]
        pub struct Functions {
            $(pub $name: unsafe extern "C" fn($($argument),*) -> c_int,)*
        }

        impl Functions {
            fn find(library: &'static Library) -> std::result::Result<Self, libloading::Error> {
                // SAFETY: the types are those of PETSc's headers, and the library stays loaded.
                Ok(unsafe { Self { $($name: *library.get(stringify!($name).as_bytes())?,)* } })
            }
        }
    };
}

functions! {
    PetscGetVersionNumber(*mut c_int, *mut c_int, *mut c_int, *mut c_int);
    PetscDataTypeGetSize(c_int, *mut usize);
    PetscDataTypeFromString(*const c_char, *mut c_int, *mut c_int);
    PetscOptionsSetValue(Handle, *const c_char, *const c_char);
    PetscOptionsLeftGet(Handle, *mut c_int, *mut *const *const c_char, *mut *const *const c_char);
    PetscInitializeNoArguments();
    PetscFinalize();
    PetscPushErrorHandler(*const c_void, *const c_void);
    PetscReturnErrorHandler();
    PetscErrorMessage(c_int, *mut *const c_char, *mut *const c_char);
    PetscHasExternalPackage(*const c_char, *mut c_int);
    MatCreate(MPI_Comm, *mut Handle);
    MatSetSizes(Handle, c_int, c_int, c_int, c_int);
    MatSetType(Handle, *const c_char);
    MatSetPreallocationCOO(Handle, isize, *mut c_int, *mut c_int);
    MatSetValuesCOO(Handle, *const f64, c_int);
    MatSetOption(Handle, c_int, c_int);
    MatCreateVecs(Handle, *mut Handle, *mut Handle);
    MatResidual(Handle, Handle, Handle, Handle);
    MatDestroy(*mut Handle);
    VecGetArray(Handle, *mut *mut f64);
    VecRestoreArray(Handle, *mut *mut f64);
    VecDuplicate(Handle, *mut Handle);
    VecNorm(Handle, c_int, *mut f64);
    VecDestroy(*mut Handle);
    KSPCreate(MPI_Comm, *mut Handle);
    KSPSetOperators(Handle, Handle, Handle);
    KSPSetType(Handle, *const c_char);
    KSPSetNormType(Handle, c_int);
    KSPSetTolerances(Handle, f64, f64, f64, c_int);
    KSPSetOptionsPrefix(Handle, *const c_char);
    KSPSetFromOptions(Handle);
    KSPGetPC(Handle, *mut Handle);
    KSPSolve(Handle, Handle, Handle);
    KSPGetConvergedReason(Handle, *mut c_int);
    KSPDestroy(*mut Handle);
    PCSetType(Handle, *const c_char);
    PCFactorSetMatSolverType(Handle, *const c_char);
}

struct Loaded {
    functions: Functions,
    version: String,
}

/// Those under `$PETSC_DIR` if that is set, and otherwise whatever the system's loader finds.
fn candidates() -> Vec<PathBuf> {
    let variable = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let folders = variable("PETSC_DIR").map_or(vec![PathBuf::new()], |root| {
        vec![root.join(variable("PETSC_ARCH").unwrap_or_default()).join("lib"), root.join("lib"), root.join("lib64")]
    });
    let endings = [String::new()].into_iter().chain(VERSIONS.rev().map(|minor| format!(".3.{minor}")));
    let names = itertools::iproduct!(endings, ["petsc_real", "petsc"], &folders);
    names.map(|(ending, stem, folder)| folder.join(format!("lib{stem}.so{ending}"))).collect()
}

/// Or else why there is none.
fn load() -> std::result::Result<Loaded, String> {
    let mut fault = match candidates()[0].parent().filter(|folder| !folder.as_os_str().is_empty()) {
        Some(folder) => format!("no `libpetsc.so` is in {}, where `$PETSC_DIR` points", folder.display()),
        None => "no `libpetsc.so` is on the library path, and `$PETSC_DIR` is not set".to_owned(),
    };
    // SAFETY: loading runs the initialisers of PETSc and its dependencies, which ask nothing of their caller.
    let open = |path: PathBuf| match signals::blocked(|| unsafe { Library::new(&path) }) {
        Err(error) if path.is_absolute() && path.exists() => {
            fault = error.to_string();
            None
        }
        opened => opened.ok(),
    };
    let library = &*Box::leak(Box::new(candidates().into_iter().find_map(open).ok_or(fault)?));
    let functions = Functions::find(library).map_err(|_| format!("it is older than 3.{}", VERSIONS.start()))?;
    let [mut major, mut minor, mut patch] = [0; 3];
    // SAFETY: the first function needs no initialisation, and writes three integers. The symbol is only compared.
    let its_mpi = unsafe {
        (functions.PetscGetVersionNumber)(&mut major, &mut minor, &mut patch, null_mut());
        library.get::<*const ()>(b"MPI_Comm_dup").ok().map(|symbol| *symbol)
    };
    let version = format!("{major}.{minor}.{patch}");
    if (major, minor) < (3, *VERSIONS.start()) {
        return Err(format!("version {version} is older than 3.{}", VERSIONS.start()));
    }
    if its_mpi != Some(ffi::MPI_Comm_dup as *const ()) {
        return Err(format!("version {version} was built with another MPI library than nschannel"));
    }
    let size = |name: &CStr| {
        let (mut kind, mut found, mut size) = (0, 0, 0);
        // SAFETY: both only look a type up in a constant table, and write through live pointers.
        unsafe {
            (functions.PetscDataTypeFromString)(name.as_ptr(), &mut kind, &mut found);
            (functions.PetscDataTypeGetSize)(kind, &mut size);
        }
        size
    };
    match [c"int", c"real", c"scalar"].map(size) {
        [4, 8, 8] => Ok(Loaded { functions, version }),
        _ => Err(format!("version {version} lacks real numbers in double precision, or 32-bit indices")),
    }
}

fn loaded() -> Result<&'static Loaded> {
    static LOADED: OnceLock<std::result::Result<Loaded, String>> = OnceLock::new();
    LOADED.get_or_init(load).as_ref().map_err(|fault| Error::input(format!("PETSc cannot be used: {fault}")))
}

/// That of the PETSc which would be used.
pub fn version() -> Result<&'static str> {
    Ok(&loaded()?.version)
}

static STARTED: OnceLock<Result<&'static Functions>> = OnceLock::new();

/// Starts PETSc once for the process, with the options in `PETSC_OPTIONS`. All ranks must call it.
pub fn start() -> Result<&'static Functions> {
    extern "C" fn at_exit() {
        finalize();
    }
    let start = || {
        let (functions, mut has_mpi) = (&loaded()?.functions, 0);
        // SAFETY: the strings are constants, null stands for the global options, and the handler is PETSc's own.
        signals::blocked(|| unsafe {
            ffi::MPI_Initialized(&mut has_mpi);
            for (name, value) in OPTIONS {
                (functions.PetscOptionsSetValue)(null_mut(), name.as_ptr(), value.as_ptr());
            }
            (functions.PetscPushErrorHandler)(functions.PetscReturnErrorHandler as *const c_void, null());
            functions.check((functions.PetscInitializeNoArguments)())?;
            // One rank has no MPI until PETSc starts it, and then nobody else would end it.
            if has_mpi == 0 {
                libc::atexit(at_exit);
            }
            Ok(functions)
        })
    };
    STARTED.get_or_init(start).clone()
}

/// Ends PETSc if it runs, and names the options that it has not used. That must come before the end of MPI, and after that of its solvers.
pub fn finalize() {
    if let Some(Ok(functions)) = STARTED.get() {
        let given = std::env::var("PETSC_OPTIONS").unwrap_or_default();
        let (mut count, mut names, mut values, mut rank) = (0, null(), null(), 0);
        // SAFETY: PETSc and MPI run, and this is called once: by whoever ends MPI. PETSc lists `count` strings of its own.
        unsafe {
            ffi::MPI_Comm_rank(ffi::RSMPI_COMM_WORLD, &mut rank);
            (functions.PetscOptionsLeftGet)(null_mut(), &mut count, &mut names, &mut values);
            let unused =
                (0..count as usize).map(|index| format!("-{}", CStr::from_ptr(*names.add(index)).to_string_lossy()));
            for name in unused.filter(|name| rank == 0 && given.split_whitespace().any(|word| word == name)) {
                text::warn(format!("`{name}` of `PETSC_OPTIONS` has had no effect"));
            }
            (functions.PetscFinalize)();
        }
    }
}

impl Functions {
    /// Turns an error code into PETSc's message.
    pub fn check(&self, code: c_int) -> Result<()> {
        if code == 0 {
            return Ok(());
        }
        let (mut general, mut specific) = (null(), null());
        // SAFETY: PETSc points both at strings of its own, or leaves them null.
        let text = unsafe {
            (self.PetscErrorMessage)(code, &mut general, &mut specific);
            [specific, general].into_iter().find(|text| !text.is_null() && **text != 0).map(|text| CStr::from_ptr(text))
        };
        let text = text.map_or(format!("error {code}"), |text| text.to_string_lossy().replace('\n', " "));
        Err(Error::input(format!("PETSc failed: {}; check `PETSC_OPTIONS`", text.trim())))
    }
}
