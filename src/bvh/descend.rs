//! The branch-and-bound search of a binary tree, whose nodes are boxes or pairs of boxes.

use smallvec::SmallVec;

/// What a search sets its limit to when it has found enough.
pub(crate) const STOP: f64 = f64::NEG_INFINITY;

/// The key of a box for a search that only asks whether it is wanted. The limit is then 0.
#[inline(always)]
pub(crate) fn wanted(is_wanted: bool) -> f64 {
    if is_wanted { 0.0 } else { f64::INFINITY }
}

/// Calls `visit` with each leaf whose `key` is finite and at most `limit`, going into the half with
/// the lesser key first. It gets that key too, and may lower the limit. A node's key must be no
/// greater than that of any leaf under it.
#[inline(always)]
pub(crate) fn search<N: Copy>(
    root: N,
    key: impl Fn(N) -> f64,
    halves: impl Fn(N) -> Option<[N; 2]>,
    limit: &mut f64,
    mut visit: impl FnMut(N, f64, &mut f64),
) {
    let mut stack: SmallVec<[(N, f64); 64]> = SmallVec::new();
    let (mut node, mut node_key) = (root, key(root));
    *limit = limit.min(f64::MAX);
    // Each leaf that is still wanted is under `node`, or under a node on the stack.
    loop {
        if node_key <= *limit {
            if let Some([a, b]) = halves(node) {
                let (first, second) = ((a, key(a)), (b, key(b)));
                let [near, far] = if first.1 <= second.1 { [first, second] } else { [second, first] };
                if far.1 <= *limit {
                    stack.push(far);
                }
                (node, node_key) = near;
                continue;
            }
            visit(node, node_key, limit);
        }
        let Some(next) = stack.pop() else { return };
        (node, node_key) = next;
    }
}
