//! How two shapes lie to each other, and the set operations on shapes.

/// How a first shape lies to a second. Shapes are closed sets.
///
/// The interior of a filled shape is what its rings enclose, that of a polyline is all but its
/// loose ends, and that of a point is the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "the six cases leave no other")]
pub enum Relation {
    /// They have no point in common.
    Apart,
    /// They have points in common, but their interiors have none.
    Touching,
    /// Their interiors meet, and each has points outside the other.
    Overlapping,
    /// Their interiors meet, and the first holds all of the second.
    Contains,
    /// Their interiors meet, and the second holds all of the first.
    Inside,
    /// They are the same set of points.
    Equal,
}

impl Relation {
    /// How the second lies to the first.
    pub(crate) fn reversed(self) -> Self {
        match self {
            Self::Contains => Self::Inside,
            Self::Inside => Self::Contains,
            other => other,
        }
    }

    /// For two shapes whose interiors meet.
    pub(crate) fn of_overlap(contains: bool, is_inside: bool) -> Self {
        match (contains, is_inside) {
            (true, true) => Self::Equal,
            (true, false) => Self::Contains,
            (false, true) => Self::Inside,
            (false, false) => Self::Overlapping,
        }
    }
}

/// Which points of a list of shapes make up a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegionOp {
    /// Those in any of them.
    Union,
    /// Those in all of them.
    Intersection,
    /// Those in the first and in no other.
    Difference,
    /// Those in an odd number of them.
    Xor,
    /// Those in at least this many of them, which must be one or more.
    Covered(usize),
}
