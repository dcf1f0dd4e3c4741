//! Growing tables thriftily, and counting the memory that they hold.

/// Pushes with growth by an eighth, as doubling could leave half of a large table unused.
#[inline]
pub(crate) fn push_sparingly<T>(rows: &mut Vec<T>, row: T) {
    if rows.len() == rows.capacity() {
        rows.reserve_exact(rows.len() / 8 + 16);
    }
    rows.push(row);
}

/// The memory that a vector holds, used or not.
pub(crate) fn bytes_of<T>(rows: &Vec<T>) -> usize {
    rows.capacity() * size_of::<T>()
}

/// The memory that a hash table holds: a power of two of buckets, with a control byte each.
pub(crate) fn bytes_of_table<K, V, S>(table: &std::collections::HashMap<K, V, S>) -> usize {
    usize::from(table.capacity() > 0) * table.capacity().next_power_of_two() * (size_of::<(K, V)>() + 1)
}
