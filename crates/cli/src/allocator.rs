//! The allocator. A large round fills one buffer of many megabytes after another, and the system's
//! allocator would have the kernel map and clear fresh pages for each.
#![allow(unsafe_code)]

use libmimalloc_sys::{mi_option_set_default, mi_option_t};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay`, which the bindings do not name.
const PURGE_DELAY: mi_option_t = 15;

/// Keeps freed pages for ten seconds, which spans the steps of a large round. Call it before any
/// other thread starts.
pub fn keep_pages() {
    // SAFETY: it stores an integer, and no other thread reads the options yet.
    unsafe { mi_option_set_default(PURGE_DELAY, 10_000) };
}
