//! The curve of one joint on one leg.

use smallvec::SmallVec;

/// A polynomial on 0 to 1, as the evenly spaced control points of a Bézier curve, which it stays between.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Bezier(pub SmallVec<[f64; 6]>);

impl Bezier {
    /// The part before `share`, by de Casteljau's steps.
    fn before(mut self, share: f64) -> Self {
        for settled in 1..self.0.len() {
            for index in (settled..self.0.len()).rev() {
                self.0[index] = self.0[index - 1] + (self.0[index] - self.0[index - 1]) * share;
            }
        }
        self
    }

    fn reversed(mut self) -> Self {
        self.0.reverse();
        self
    }

    pub fn between(self, [from, to]: [f64; 2]) -> Self {
        if from == 0.0 { self.before(to) } else { self.before(to).reversed().before(1.0 - from / to).reversed() }
    }

    pub fn at(self, share: f64) -> f64 {
        self.before(share).reversed().0[0]
    }

    /// A bound on how far it is from the straight line between two values.
    pub fn deviation(&self, [from, to]: [f64; 2]) -> f64 {
        let step = (to - from) / (self.0.len() - 1) as f64;
        self.0.iter().enumerate().map(|(index, point)| (point - from - step * index as f64).abs()).fold(0.0, f64::max)
    }
}
