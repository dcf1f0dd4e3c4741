//! What the property tests share.

use std::ops::Range;

use glam::{Mat3, Vec3};

/// The seeds that a property test tries. Set `SEEDS=5000` or `SEEDS=100..200` for others.
pub fn seeds(default: u64) -> Range<u64> {
    let text = std::env::var("SEEDS").unwrap_or(default.to_string());
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}

/// The 48 ways to swap and mirror the axes. The first changes nothing.
#[allow(dead_code, reason = "not every test crate turns its scenes")]
pub fn symmetries() -> impl Iterator<Item = Mat3> {
    let orders = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [1, 0, 2], [0, 2, 1], [2, 1, 0]];
    orders.into_iter().flat_map(|order| {
        (0..8).map(move |bits| {
            let [x, y, z] = order.map(|axis| Vec3::AXES[axis] * if bits >> axis & 1 == 1 { -1.0 } else { 1.0 });
            Mat3::from_cols(x, y, z)
        })
    })
}
