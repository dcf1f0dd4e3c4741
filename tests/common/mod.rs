//! What the property tests share.

use std::ops::Range;

/// The seeds that a property test tries. Set `SEEDS=5000` or `SEEDS=100..200` for others.
pub fn seeds(default: u64) -> Range<u64> {
    let text = std::env::var("SEEDS").unwrap_or(default.to_string());
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}
