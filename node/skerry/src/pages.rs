//! When the allocator gives freed pages back to the system.
//!
//! By default it keeps them for some seconds, which saves a busy node about a seventh of its CPU. A quiet node only
//! loses by that: no later work comes to release them, and small objects settle in pages that are already resident.

use std::{ffi::c_long, io, ptr::null_mut, thread, time::Duration};

use libmimalloc_sys::{
    mi_collect, mi_option_get, mi_option_purge_delay, mi_option_set, mi_process_info, mi_thread_init,
};

/// Under bulks the allocator keeps about 100 MB of freed pages. With a budget up to this there is no room for them.
const SMALL_BUDGET: u64 = 256 << 20;
/// Short, since a load runs slower until it is noticed.
const TICK: Duration = Duration::from_millis(200);
/// A tick that takes this much CPU is a busy one.
const BUSY: Duration = Duration::from_millis(50);
/// So that a pause between two bulks costs no pages.
const GRACE_TICKS: u32 = 5;

/// Tells a busy node from a quiet one. It starts as busy, since a node starts by opening its shards.
#[derive(Default)]
pub struct Pace {
    cpu_time: Duration,
    quiet_ticks: u32,
}

impl Pace {
    /// Takes in the CPU time of the process after another tick, and says whether it counts as busy.
    pub fn is_busy(&mut self, cpu_time: Duration) -> bool {
        let used = cpu_time.saturating_sub(self.cpu_time);
        self.cpu_time = cpu_time;
        self.quiet_ticks = if used >= BUSY { 0 } else { self.quiet_ticks.saturating_add(1) };
        self.quiet_ticks < GRACE_TICKS
    }
}

/// Lets the allocator keep freed pages only while the node is busy, and has a memory budget with room for them.
pub fn manage(budget_bytes: u64) -> io::Result<()> {
    if budget_bytes <= SMALL_BUDGET {
        keep_for(0);
    } else {
        // A thread of its own, so that giving many pages back holds up no connection.
        thread::Builder::new().name("pages".into()).spawn(follow_the_pace)?;
    }
    Ok(())
}

fn follow_the_pace() {
    // `mi_collect` does nothing on a thread that has not allocated yet.
    // SAFETY: a thread may call it more than once.
    unsafe { mi_thread_init() };
    // SAFETY: mimalloc's options are atomic, in the version that Cargo.toml asks for.
    let usual_millis = unsafe { mi_option_get(mi_option_purge_delay) };
    let (mut pace, mut was_busy) = (Pace::default(), true);
    loop {
        thread::sleep(TICK);
        let is_busy = pace.is_busy(cpu_time());
        keep_for(if is_busy { usual_millis } else { 0 });
        if !is_busy {
            // The forced call does nothing while another thread purges, so the later ones take what it left.
            // SAFETY: any thread may call it at any time.
            unsafe { mi_collect(was_busy) };
        }
        was_busy = is_busy;
    }
}

fn keep_for(millis: c_long) {
    // SAFETY: mimalloc's options are atomic, in the version that Cargo.toml asks for.
    unsafe { mi_option_set(mi_option_purge_delay, millis) };
}

fn cpu_time() -> Duration {
    let (mut user, mut system, none) = (0, 0, null_mut());
    // SAFETY: it writes only through the pointers that are not null.
    unsafe { mi_process_info(none, &raw mut user, &raw mut system, none, none, none, none, none) };
    Duration::from_millis((user + system) as u64)
}
