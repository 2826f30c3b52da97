//! What a site's compiler wrappers and launchers do to the build and the job scripts, with mocks of them.

#[path = "../../build/library_folders.rs"]
mod library_folders;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{ALONE, Desk, Job, file};

#[test]
fn the_run_path_has_each_library_folder_however_it_is_quoted() {
    let flags = r#"icx -I"/opt/mpi/include" -L"/opt/intel mpi/lib" -L'/opt/b' -L /opt/c -L/opt/d\ e -lmpi"#;
    let folders = library_folders::printed_by(Command::new("printf").args(["%s\n", flags]));
    assert_eq!(folders, ["/opt/intel mpi/lib", "/opt/b", "/opt/c", "/opt/d e"].map(PathBuf::from));
    assert!(library_folders::printed_by(&mut Command::new("./no-such-wrapper")).is_empty());
    let standard = ["/usr/lib/x86_64-linux-gnu", "/usr/lib/x86_64-linux-gnu/openmpi/lib"];
    assert_eq!(standard.map(|folder| library_folders::is_standard(Path::new(folder))), [true, false]);
}

/// Open MPI chooses its way of summing by the layout of the nodes, which these settings stand in for.
#[test]
fn no_bit_depends_on_the_order_in_which_mpi_would_sum() {
    let settings = "mesh.x.cells=2 mesh.y.cells=3 mesh.z.cells=3 initial.spin_up.time=0 time={step=1e-3,end=6e-3} statistics={every=2}";
    let desks = ["1", "3", "4"].map(|way| {
        Desk::new()
            .with("OMPI_MCA_coll_tuned_use_dynamic_rules", "1")
            .with("OMPI_MCA_coll_tuned_allreduce_algorithm", way)
    });
    let [first, others @ ..] = desks.each_ref().map(|desk| desk.run(5, "out", "duct", settings));
    others.iter().for_each(|other| first.assert_equals(other, 0.0));
}

#[test]
fn only_srun_is_told_the_cpus_of_a_task() {
    let desk = Desk::new().with("SLURM_JOB_ID", "1").with("SLURM_CPUS_PER_TASK", "2").with("SRUN_CPUS_PER_TASK", "7");
    for (launcher, options, told) in [("srun", "--mpi=pmix", "2"), ("mpirun", "", ""), ("mpiexec", "--map-by core", "")]
    {
        desk.write(launcher, "#!/bin/sh\necho \"cpus=$SRUN_CPUS_PER_TASK\"\n");
        fs::set_permissions(desk.path(launcher), Permissions::from_mode(0o755)).unwrap();
        let mut shell = desk.command(ALONE, "bash");
        shell.env("NSCHANNEL_LAUNCHER", format!("./{launcher} {options}"));
        shell.args(["-c", "source \"$0\" && launch 8 run", &file("slurm/common.sh")]);
        assert_eq!(Job::start(&mut shell).wait().expect(0, &[]).out, format!("cpus={told}\n"), "{launcher}");
    }
}
