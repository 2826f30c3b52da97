//! Tests of the program as its users run it, alone and under a real `mpirun`.

mod boundaries;
mod cases;
mod command_line;
mod convergence;
mod failures;
mod fetch_dns;
mod flows;
mod forces;
mod formats;
mod history;
mod launchers;
mod meshes;
mod oracle;
mod periodic;
mod precision;
mod ranks;
mod restarts;
mod results;
mod sections;
mod slip;
mod slurm;
mod statistics;
mod stops;
mod support;
mod time_steps;
