//! Hints that make the processor start loading memory. This is the crate's only `unsafe`.

/// Asks the processor to start loading `row`. A walk waits on one load after another, and this
/// lets the loads overlap.
#[inline(always)]
pub(crate) fn prefetch_row<T>(row: *const T) {
    let first = row.cast::<i8>();
    prefetch_line(first);
    prefetch_line(first.wrapping_add(size_of::<T>() - 1));
}

/// As [`prefetch_row`], for a run of rows.
#[inline(always)]
pub(crate) fn prefetch<T>(rows: &[T]) {
    prefetch_bytes(rows.as_ptr().cast(), size_of_val(rows));
}

#[inline(always)]
pub(super) fn prefetch_bytes(first: *const i8, count: usize) {
    (0..count + 63).step_by(64).for_each(|offset| prefetch_line(first.wrapping_add(offset)));
}

#[inline(always)]
fn prefetch_line(address: *const i8) {
    // SAFETY: SSE is part of x86-64, and a prefetch of any address reads nothing and cannot fault.
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "a measured gain; see `prefetch_row`")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
