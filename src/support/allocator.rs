//! Makes glibc's allocator give memory back. Other C libraries need no such help.
//!
//! By itself, glibc keeps what is freed for the thread that used it (mallopt(3)). A record with very
//! many files passes several threads, and would leave a copy's worth of memory with each.

#![allow(unsafe_code, reason = "these two calls have no safe interface")]

/// From now on, each large block goes back to the system as soon as it is freed.
pub fn return_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use nix::libc::{M_MMAP_THRESHOLD, M_TRIM_THRESHOLD, mallopt};

        /// Pages of lists and batches of downloads are smaller, and are worth keeping for reuse.
        const LARGE_BLOCK: i32 = 2 << 20;
        /// Each of glibc's heaps, about one for each thread, keeps at most this much free at its end.
        const KEPT_PER_THREAD: i32 = 512 << 10;

        // SAFETY: mallopt takes no pointer, and sets these numbers under the allocator's lock.
        unsafe {
            mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK);
            mallopt(M_TRIM_THRESHOLD, KEPT_PER_THREAD);
        }
    }
}

/// Gives back all pages that are free now. This takes milliseconds.
pub fn return_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: malloc_trim takes no pointer, and any thread may call it (malloc_trim(3)).
    unsafe {
        nix::libc::malloc_trim(0);
    }
}
