//! Settings of the C library's allocator.

/// Makes the memory of very large blocks go back to the system as soon as they are freed.
///
/// By itself, glibc keeps freed blocks of up to 32 MB for the thread that used them (mallopt(3)).
/// A record of many megabytes passes several threads, and would leave a copy's worth with each.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "no safe interface to mallopt exists")]
pub fn return_large_blocks() {
    use nix::libc::{M_MMAP_THRESHOLD, M_TRIM_THRESHOLD, mallopt};

    /// Pages of lists and batches of downloads are smaller, and are worth keeping for reuse.
    const LARGE_BLOCK: i32 = 2 << 20;

    // SAFETY: mallopt takes no pointer, and sets these two numbers under the allocator's lock.
    unsafe {
        mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK);
        mallopt(M_TRIM_THRESHOLD, LARGE_BLOCK);
    }
}

/// Other C libraries return large blocks by themselves.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn return_large_blocks() {}
