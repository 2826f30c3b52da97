//! A time step allocates nothing. This runs without the test harness, whose threads would be counted too.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use nschannel::{Case, Simulation, World};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn main() -> nschannel::Result<()> {
    let world = World::join()?;
    let mixed = ["solver.tolerance=1e-5", "history.every=3"];
    let scalar = [
        "mesh.x.cells=3",
        "mesh.z.cells=2",
        "model.eddy_viscosity=wale",
        "scalar.source=abs(u)/bulk",
        "time.adaptive=false",
    ];
    for (name, settings) in [
        ("channel180", &[][..]),
        ("channel180", &mixed),
        ("cylinder-omega", &[]),
        ("cylinder-omega", &["solver.method=two-level", "scalar.diffusivity=1e-3", "scalar.initial=y"]),
        ("conservation", &[]),
        ("heated-channel", &scalar),
    ] {
        let case = Case::load(name, settings)?;
        let mut simulation = Simulation::new(&world, &case)?;
        (0..5).try_for_each(|_| simulation.step())?;
        // A thread allocates when it starts, which on a busy machine may be late.
        rayon::broadcast(|_| ());
        let before = ALLOCATIONS.load(Ordering::Relaxed);
        (0..20).try_for_each(|_| simulation.step())?;
        assert_eq!(ALLOCATIONS.load(Ordering::Relaxed) - before, 0, "{name}");
        println!("test steps of {name} allocate nothing ... ok");
    }
    Ok(())
}
