//! The two lines of a crossing, packed. They are read only to settle a near tie.

use glam::DVec2;

use super::grid::SHIFT;
use super::point::Line;

/// Two lines, with 40 bits for each coordinate. A map's sentinels, at ±2³⁸, need all of them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LinePair {
    low: [u32; 8],
    high: [i8; 8],
}

impl LinePair {
    #[inline(always)]
    pub fn new(a: &Line, b: &Line) -> Self {
        let coordinates = [a.from.x, a.from.y, a.to.x, a.to.y, b.from.x, b.from.y, b.to.x, b.to.y];
        // The sum has the whole number in its low bits, in two's complement.
        let bits = coordinates.map(|steps| (steps + SHIFT).to_bits());
        let pair = Self { low: bits.map(|bits| bits as u32), high: bits.map(|bits| (bits >> 32) as i8) };
        debug_assert!(pair.unpack() == [*a, *b], "a line is off the grid");
        pair
    }

    #[inline]
    pub fn unpack(&self) -> [Line; 2] {
        let steps = |index: usize| (i64::from(self.high[index]) << 32 | i64::from(self.low[index])) as f64;
        let point = |index: usize| DVec2::new(steps(index), steps(index + 1));
        [Line { from: point(0), to: point(2) }, Line { from: point(4), to: point(6) }]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::MAX_STEPS;

    #[test]
    fn lines_come_back_whole_out_to_the_frame() {
        let sizes = [0.0, 1.0, 2f64.powi(31), 2f64.powi(32) - 1.0, 2f64.powi(32), MAX_STEPS - 1.0, 2.0 * MAX_STEPS];
        for (x, y) in sizes.into_iter().flat_map(|x| sizes.map(|y| (x, y))) {
            let a = Line { from: DVec2::new(x, y), to: DVec2::new(-y, x) };
            let b = Line { from: DVec2::new(-x, -y), to: DVec2::new(y, -x) };
            assert_eq!(LinePair::new(&a, &b).unpack(), [a, b]);
        }
    }
}
